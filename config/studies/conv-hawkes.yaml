# ConvHawkes (Okawa et al. 2022) on open data; conv-hawkes-acled.yaml has its licensed datasets.
# Downloads 1.4 GB, and takes about 15 CPU minutes. See docs/reproducing.md.
name: conv-hawkes
datasets:
  africa:
    source: ucdp
    download: {version: "21.1", megabytes: 20}
    stand_in: UCDP's conflict events in Africa in place of ACLED's
    regions: [Africa]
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
  middle-east:
    source: ucdp
    download: {version: "21.1", megabytes: 20}
    stand_in: UCDP's conflict events in the Middle East in place of ACLED's protests
    regions: [Middle East]
    region: [26, 12, 63, 42]
    period: [2018-03-01, 2020-04-01]
    recipe: conv-hawkes
    images:
      nightlight: {download: night-lights-dmsp, size: [120, 147]}
      landcover: {download: land-cover, size: [120, 147]}
      weather: {<<: *weather, size: [120, 147]}
      population: {<<: *population, size: [120, 147]}
      roads: {<<: *roads, size: [120, 147]}
  europe:
    source: empres-i
    download: {megabytes: 5}
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2020-03-01, 2020-09-01]
    recipe: conv-hawkes
    images:
      nightlight: {download: night-lights-dmsp, size: [120, 127]}
      landcover: {download: land-cover, size: [120, 127]}
      weather: {<<: *weather, size: [120, 127]}
      population: {<<: *population, size: [120, 127]}
      roads: {<<: *roads, size: [120, 127]}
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
  # Figure 4: one setting at a time. Remove `datasets` to draw it for all three.
  - model: conv-hawkes
    label: conv-hawkes by layers
    images: [population]
    grid: {layers: [1, 2, 3, 4, 5]}
    datasets: [europe]
  - model: conv-hawkes
    label: conv-hawkes by units
    images: [population]
    grid: {units: [1, 3, 5, 8]}
    datasets: [europe]
  - model: conv-hawkes
    label: conv-hawkes by filter
    images: [population]
    grid: {filter_size: [1, 3, 5]}
    datasets: [europe]
metrics: [nmae]
seeds: [0]
budget: cpu
