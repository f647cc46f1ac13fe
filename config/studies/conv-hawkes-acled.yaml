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
paper:
  title: ConvHawkes on ACLED
  reference: Okawa et al. (2022), Machine Learning 111, 2929-2950, tables 2 to 4.
  notes: The paper's likelihoods state no unit, so only their orderings and gaps compare.
  columns: [ll, ll_val, nmae]
  other_units: [ll]
  near_copies: [conflict, protest]  # The events are the paper's, and three maps are of the same kind.
  published:
    conflict:
      poisson+uniform: {ll: 8.872, nmae: 1.144}
      rmtpp-grid: {nmae: 0.876}
      st-hawkes: {ll: 10.156, nmae: 0.464}
      dmpp: {ll: 9.531, nmae: 0.685}
      conv-hawkes: {ll: 11.548, nmae: 0.344}
      conv-hawkes nightlight: {ll: 11.207}
      conv-hawkes landcover: {ll: 11.021}
      conv-hawkes weather: {ll: 11.111}
      conv-hawkes population: {ll: 11.548}
      conv-hawkes roads: {ll: 10.937}
    protest:
      poisson+uniform: {ll: 9.130, nmae: 1.116}
      rmtpp-grid: {nmae: 0.925}
      st-hawkes: {ll: 10.525, nmae: 0.520}
      dmpp: {ll: 9.465, nmae: 0.867}
      conv-hawkes: {ll: 11.583, nmae: 0.466}
      conv-hawkes nightlight: {ll: 11.379}
      conv-hawkes landcover: {ll: 10.814}
      conv-hawkes weather: {ll: 11.336}
      conv-hawkes population: {ll: 10.918}
      conv-hawkes roads: {ll: 11.050}
  claims:
    - {says: Images raise a Hawkes process's likelihood, by: ll, model: conv-hawkes, against: st-hawkes}
    - {says: They raise it by more than 1 nat an event, by: ll, at_least: 1, model: conv-hawkes, against: st-hawkes}
    - {says: They improve its forecast of counts, by: nmae, model: conv-hawkes, against: st-hawkes}
    - {says: A Hawkes process beats DMPP, by: ll, model: st-hawkes, against: dmpp}
    - {says: DMPP beats a constant intensity, by: ll, model: dmpp, against: poisson+uniform}
