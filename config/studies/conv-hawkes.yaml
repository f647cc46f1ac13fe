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
      shuffled: {<<: *population, shuffle: true}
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
      shuffled: {<<: *population, shuffle: true, size: [120, 147]}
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
      shuffled: {<<: *population, shuffle: true, size: [120, 127]}
models:
  - poisson+uniform  # the paper's HPP
  - rmtpp-grid
  - st-hawkes
  - {model: dmpp, images: [nightlight, landcover, weather, population, roads]}
  - {model: conv-hawkes, images: [nightlight, landcover, weather, population, roads]}
  # Table 4: one image at a time.
  - {model: conv-hawkes, label: conv-hawkes nightlight, images: [nightlight]}
  - {model: conv-hawkes, label: conv-hawkes landcover, images: [landcover]}
  - {model: conv-hawkes, label: conv-hawkes weather, images: [weather]}
  - {model: conv-hawkes, label: conv-hawkes population, images: [population]}
  - {model: conv-hawkes, label: conv-hawkes roads, images: [roads]}
  # Not in the paper: the population image beside its shuffled pixels, at the fitted width of the
  # kernel and at widths held in degrees, and then in the background.
  - {model: conv-hawkes, label: conv-hawkes shuffled, images: [shuffled]}
  - {model: st-hawkes, label: "st-hawkes, width 0.5", settings: {width: 0.5}, datasets: &conflict [africa, middle-east]}
  - {model: conv-hawkes, label: "conv-hawkes, width 0.5", settings: {width: 0.5}, images: [population], datasets: *conflict}
  - {model: conv-hawkes, label: "conv-hawkes shuffled, width 0.5", settings: {width: 0.5}, images: [shuffled], datasets: *conflict}
  - {model: st-hawkes, label: "st-hawkes, width 1", settings: {width: 1}, datasets: *conflict}
  - {model: conv-hawkes, label: "conv-hawkes, width 1", settings: {width: 1}, images: [population], datasets: *conflict}
  - {model: conv-hawkes, label: "conv-hawkes shuffled, width 1", settings: {width: 1}, images: [shuffled], datasets: *conflict}
  - {model: st-hawkes, label: "st-hawkes, width 2", settings: {width: 2}, datasets: *conflict}
  - {model: conv-hawkes, label: "conv-hawkes, width 2", settings: {width: 2}, images: [population], datasets: *conflict}
  - {model: conv-hawkes, label: "conv-hawkes shuffled, width 2", settings: {width: 2}, images: [shuffled], datasets: *conflict}
  - {model: conv-hawkes, label: conv-hawkes background, settings: {map_in: background}, images: [population]}
  - {model: conv-hawkes, label: conv-hawkes background shuffled, settings: {map_in: background}, images: [shuffled]}
metrics: [nmae]
seeds: [0]
budget: cpu
