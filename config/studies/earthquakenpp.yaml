# EarthquakeNPP (Stockman et al. 2026): seven Californian catalogues, from the benchmark's repository.
# Downloads 32 MB, and takes about 1 CPU hour. See docs/reproducing.md.
name: earthquakenpp
datasets:
  # Events before `period` are history. Where the benchmark's region is a polygon, ours is the box
  # round it, which can only lower a score.
  ComCat_25:
    <<: &as-recorded
      source: table
      columns: {lon: longitude, lat: latitude}
      # The benchmark has already spread repeated places, so events stay as its ETAS saw them.
      place_radius_km: 0.001
      time_resolution: 0.001
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/26d18048e1ca8ff2b02c7016b993de48ed0760f5/Datasets/ComCat/ComCat_catalog.csv
      megabytes: 8.6
    region: [-125.9, 31, -112.6, 43.5]
    period: [1981-01-01, 2020-01-17]
    split: {val: 1998-01-01, test: 2007-01-01}
  SCEDC_20: &scedc
    <<: *as-recorded
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/26d18048e1ca8ff2b02c7016b993de48ed0760f5/Datasets/SCEDC/SCEDC_catalog.csv
      megabytes: 11.6
    region: [-122, 32, -114, 37]
    period: [1985-01-01, 2020-01-01]
    split: {val: 2005-01-01, test: 2014-01-01}
  # The benchmark's ETAS rounds magnitudes to 0.1 before it cuts them, so it scores these events.
  SCEDC_25: {<<: *scedc, min_magnitude: 2.45}
  SCEDC_30: {<<: *scedc, min_magnitude: 2.95}
  SanJac_10:
    <<: *as-recorded
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/8d70bcb11cb096e5e5f1cd02ae4d9593842a4cc5/Datasets/QTM/SanJac_catalog.csv
      checksum: sha256:447e78bdb19ffa7cf3ba70f6fc1369b101fd8cd83e27800a4cafa1d374468aa5
      megabytes: 2
    region: [-117, 33, -116, 34]
    period: [2009-01-01, 2018-01-01]
    split: {val: 2014-01-01, test: 2016-01-01}
  SaltonSea_10:
    <<: *as-recorded
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/26d18048e1ca8ff2b02c7016b993de48ed0760f5/Datasets/QTM/SaltonSea_catalog.csv
      megabytes: 4.3
    region: [-116, 32.5, -115, 33.3]
    period: [2009-01-01, 2018-01-01]
    split: {val: 2014-01-01, test: 2016-01-01}
  WHITE_06:
    <<: *as-recorded
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/26d18048e1ca8ff2b02c7016b993de48ed0760f5/Datasets/WHITE/WHITE_catalog.csv
      megabytes: 5.5
    region: [-117.133, 33.182, -116.119, 33.966]
    period: [2009-01-01, 2021-01-01]
    split: {val: 2014-01-01, test: 2017-01-01}
models:
  - {model: etas, seeds: 0}
  - cascade
seeds: [0, 1, 2]
budget: cpu
paper:
  title: EarthquakeNPP
  reference: Stockman et al. (2026), with the figures in the benchmark's repository at 273dcd2.
  notes: |
    The benchmark's authors found no neural model that beats their ETAS. The claims here are ours.

    A published figure has no scores for single events here, so its interval cannot be paired. It mostly shows how much
    any model's score varies between quiet and busy months, and so decides little. The paired intervals against our own
    `etas`, which scores much as theirs does, are the better guide.

    Their ETAS is fitted on the training and validation periods, and our models on the training period alone.
    It sees magnitudes rounded to 0.1, and ours see them as recorded. Its score in time leaves out the wait after
    the last test event, which ours pay for. Its kernels are not cut off at the region's edge. It measures distances
    on a sphere of 6,378 km, which costs it at most 0.002 in place against ours of 6,371 km. Where its region is
    a polygon, ours is the box round it.
  columns: [ll_time, ll_space_km2]
  published_only: [published ETAS]
  published:
    ComCat_25: {published ETAS: {ll_time: 1.43434, ll_space_km2: -8.68977}}
    SCEDC_20: {published ETAS: {ll_time: 2.54098, ll_space_km2: -7.53422}}
    SCEDC_25: {published ETAS: {ll_time: 2.13942, ll_space_km2: -7.53800}}
    SCEDC_30: {published ETAS: {ll_time: 1.84032, ll_space_km2: -7.62064}}
    SanJac_10: {published ETAS: {ll_time: 1.13253, ll_space_km2: -5.39812}}
    SaltonSea_10: {published ETAS: {ll_time: 2.33204, ll_space_km2: -2.31508}}
    WHITE_06: {published ETAS: {ll_time: 2.02110, ll_space_km2: -4.26107}}
  claims:
    - {says: Cascade is ahead of the published ETAS in time, by: ll_time, model: cascade, against: published ETAS}
    - {says: Cascade is ahead of the published ETAS in place, by: ll_space_km2, model: cascade, against: published ETAS}
    - {says: Cascade is ahead of our own ETAS in time, by: ll_time, model: cascade, against: etas}
    - {says: Cascade is ahead of our own ETAS in place, by: ll_space_km2, model: cascade, against: etas}
