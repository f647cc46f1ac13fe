# Local files for ../conv-hawkes.yaml. docs/reproducing.md says where each comes from.
datasets:
  africa:
    download: null
    files: [data/raw/ucdp/africa*]
    stand_in: UCDP's precisely placed conflict events in Africa in place of ACLED's
    regions: null
    images: &images
      nightlight:
        download: null
        files: [data/raw/rasters/nightlight.tif]
        stand_in: NASA's Black Marble in place of DMSP's night lights
      landcover:
        download: null
        files: [data/raw/rasters/landcover_relief.tif]
        stand_in: a coarser picture of relief in place of Natural Earth's
      weather: {download: null, files: [data/raw/rasters/climate_classes.tif], kind: classes}
      population: &population
        download: null
        files: [data/raw/rasters/population.tif]
        stand_in: GPW's population at 15' in place of FAO's
        log: true
      shuffled: *population
      roads:
        download: null
        files: [data/raw/rasters/roads.geojson.gz]
        stand_in: Natural Earth's main roads in place of gROADS
  middle-east:
    download: null
    files: [data/raw/ucdp/middle_east*]
    stand_in: UCDP's precisely placed conflict events in the Middle East in place of ACLED's protests
    regions: null
    images: *images
  europe:
    download: null
    files: [data/raw/empres-i/Outbreak*]
    stand_in: EMPRES-i's outbreaks of 2015 to 2017 in place of those of 2020
    period: [2015-09-01, 2017-08-01]
    recipe: null  # Its split is the default, so the sequences are those of the other studies.
    images: *images
paper:
  near_copies: []
