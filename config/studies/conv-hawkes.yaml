# ConvHawkes (Okawa et al. 2022) on open data: UCDP stands in for ACLED. See docs/conv-hawkes.md.
# Any image may be a download in place of a file, as in {download: population, size: [120, 114]}.
# docs/reproducing.md says where its files come from.
name: conv-hawkes
datasets:
  africa:
    source: ucdp
    files: [data/raw/ucdp/africa*]
    region: [-18, -35, 52, 38]
    period: [2018-03-01, 2020-04-01]
    recipe: conv-hawkes
    images:
      nightlight: {files: [data/raw/rasters/nightlight.tif], size: [120, 114]}
      landcover: {files: [data/raw/rasters/landcover_relief.tif], size: [120, 114]}
      weather: {files: [data/raw/rasters/climate_classes.tif], kind: classes, size: [120, 114]}
      population: {files: [data/raw/rasters/population.tif], log: true, size: [120, 114]}
      roads: {files: [data/raw/rasters/roads.geojson.gz], size: [120, 114]}
  middle-east:
    source: ucdp
    files: [data/raw/ucdp/middle_east*]
    region: [26, 12, 63, 42]
    period: [2018-03-01, 2020-04-01]
    recipe: conv-hawkes
    images:
      nightlight: {files: [data/raw/rasters/nightlight.tif], size: [120, 147]}
      landcover: {files: [data/raw/rasters/landcover_relief.tif], size: [120, 147]}
      weather: {files: [data/raw/rasters/climate_classes.tif], kind: classes, size: [120, 147]}
      population: {files: [data/raw/rasters/population.tif], log: true, size: [120, 147]}
      roads: {files: [data/raw/rasters/roads.geojson.gz], size: [120, 147]}
  europe:
    source: empres-i
    files: [data/raw/empres-i/Outbreak*]
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    recipe: conv-hawkes
    images:
      nightlight: {files: [data/raw/rasters/nightlight.tif], size: [120, 127]}
      landcover: {files: [data/raw/rasters/landcover_relief.tif], size: [120, 127]}
      weather: {files: [data/raw/rasters/climate_classes.tif], kind: classes, size: [120, 127]}
      population: {files: [data/raw/rasters/population.tif], log: true, size: [120, 127]}
      roads: {files: [data/raw/rasters/roads.geojson.gz], size: [120, 127]}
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
