# ConvHawkes (Okawa et al. 2022) on open data; conv-hawkes-acled.yaml has its licensed datasets.
# Downloads 1.4 GB, and takes about 45 CPU minutes. See docs/reproducing.md.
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
paper:
  title: ConvHawkes
  reference: Okawa et al. (2022), Machine Learning 111, 2929-2950, tables 2 to 4.
  notes: |
    The paper's likelihoods state no unit, so only their orderings and gaps compare. Its images gain 1.06 to 1.39.

    The last three comparisons are ours, and use the population image. A row with a width holds the kernel's deviation
    at that many degrees, and the others fit it. A shuffled image has the same pixels in a random order, so its gain
    does not come from what the map shows.
  columns: [ll, ll_val, nmae]
  other_units: [ll]
  near_copies: [europe]  # The events are the paper's, and three maps are of the same kind.
  published:
    europe:
      poisson+uniform: {ll: 9.081, nmae: 1.277}
      rmtpp-grid: {nmae: 0.940}
      st-hawkes: {ll: 10.806, nmae: 0.481}
      dmpp: {ll: 9.902, nmae: 0.865}
      conv-hawkes: {ll: 11.988, nmae: 0.423}
      conv-hawkes nightlight: {ll: 11.272}
      conv-hawkes landcover: {ll: 11.115}
      conv-hawkes weather: {ll: 11.149}
      conv-hawkes population: {ll: 10.959}
      conv-hawkes roads: {ll: 11.088}
  claims:
    - {says: Images raise a Hawkes process's likelihood, by: ll, model: conv-hawkes, against: st-hawkes}
    - {says: They raise it by more than 1 nat an event, by: ll, at_least: 1, model: conv-hawkes, against: st-hawkes}
    - {says: They improve its forecast of counts, by: nmae, model: conv-hawkes, against: st-hawkes}
    - {says: A Hawkes process beats DMPP, by: ll, model: st-hawkes, against: dmpp}
    - {says: DMPP beats a constant intensity, by: ll, model: dmpp, against: poisson+uniform}
    # Our own comparisons.
    - &width
      says: An image raises the likelihood at a given width of the kernel
      by: ll
      in_summary: false
      model: conv-hawkes population
      against: st-hawkes
    - {<<: *width, model: conv-hawkes shuffled}
    - {<<: *width, model: "conv-hawkes, width 0.5", against: "st-hawkes, width 0.5"}
    - {<<: *width, model: "conv-hawkes shuffled, width 0.5", against: "st-hawkes, width 0.5"}
    - {<<: *width, model: "conv-hawkes, width 1", against: "st-hawkes, width 1"}
    - {<<: *width, model: "conv-hawkes shuffled, width 1", against: "st-hawkes, width 1"}
    - {<<: *width, model: "conv-hawkes, width 2", against: "st-hawkes, width 2"}
    - {<<: *width, model: "conv-hawkes shuffled, width 2", against: "st-hawkes, width 2"}
    - &real {<<: *width, says: The real image beats its shuffled pixels, against: conv-hawkes shuffled}
    - {<<: *real, model: "conv-hawkes, width 0.5", against: "conv-hawkes shuffled, width 0.5"}
    - {<<: *real, model: "conv-hawkes, width 1", against: "conv-hawkes shuffled, width 1"}
    - {<<: *real, model: "conv-hawkes, width 2", against: "conv-hawkes shuffled, width 2"}
    - {<<: *real, model: conv-hawkes background, against: conv-hawkes background shuffled}
    - &background {<<: *width, says: An image in the background raises the likelihood, model: conv-hawkes background}
    - {<<: *background, model: conv-hawkes background shuffled}
