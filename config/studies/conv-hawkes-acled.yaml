# The Conflict and Protest datasets of ConvHawkes (Okawa et al. 2022). They need an ACLED account,
# in ACLED_USERNAME and ACLED_PASSWORD, and training a model on them needs ACLED's written consent.
# Downloads 1.5 GB, and takes about 30 CPU minutes. See docs/reproducing.md.
name: conv-hawkes-acled
datasets:
  conflict:
    source: acled
    download:
      regions: [Africa]
      event_types: &violence [Battles, Explosions/Remote violence, Violence against civilians]
      megabytes: 15
    regions: [Africa]
    event_types: *violence
    region: [-18, -35, 52, 38]
    period: [2018-03-01, 2020-04-01]
    recipe: conv-hawkes
    images:
      nightlight: {download: night-lights-dmsp, size: [120, 114]}
      landcover: {download: land-cover, size: [120, 114]}
      weather: &weather
        download: weather
        stand_in: Köppen-Geiger classes in place of FAO's climate map
        size: [120, 114]
      population: &population
        download: population
        stand_in: GHS-POP's population in place of FAO's
        size: [120, 114]
      roads: &roads
        download: roads
        stand_in: Natural Earth's roads in place of gROADS
        size: [120, 114]
  protest:
    source: acled
    download: {regions: [Middle East], event_types: [Protests, Riots], megabytes: 25}
    regions: [Middle East]
    event_types: [Protests, Riots]
    region: [26, 12, 63, 42]
    period: [2018-03-01, 2020-04-01]
    recipe: conv-hawkes
    images:
      nightlight: {download: night-lights-dmsp, size: [120, 147]}
      landcover: {download: land-cover, size: [120, 147]}
      weather: {<<: *weather, size: [120, 147]}
      population: {<<: *population, size: [120, 147]}
      roads: {<<: *roads, size: [120, 147]}
models:
  - poisson+uniform  # the paper's HPP
  - rmtpp-grid
  - st-hawkes
  - dmpp
  - conv-hawkes  # with all five images
  # Table 4: one image at a time.
  - {model: conv-hawkes, label: conv-hawkes nightlight, images: [nightlight]}
  - {model: conv-hawkes, label: conv-hawkes landcover, images: [landcover]}
  - {model: conv-hawkes, label: conv-hawkes weather, images: [weather]}
  - {model: conv-hawkes, label: conv-hawkes population, images: [population]}
  - {model: conv-hawkes, label: conv-hawkes roads, images: [roads]}
  # Figure 4: one setting at a time.
  - {model: conv-hawkes, label: conv-hawkes by layers, images: [population], grid: {layers: [1, 2, 3, 4, 5]}}
  - {model: conv-hawkes, label: conv-hawkes by units, images: [population], grid: {units: [1, 3, 5, 8]}}
  - {model: conv-hawkes, label: conv-hawkes by filter, images: [population], grid: {filter_size: [1, 3, 5]}}
metrics: [nmae]
seeds: [0]
budget: cpu
