# Local files for ../every-model.yaml. docs/reproducing.md says where each comes from.
datasets:
  empres-i:
    download: null
    files: [data/raw/empres-i/Outbreak*]
    stand_in: an EMPRES-i export of August 2017 in place of the same months as the provider has them now
    images: &images
      population:
        download: null
        files: [data/raw/rasters/population.tif]
        stand_in: GPW's population at 15' in place of GHS-POP's
        log: true
  covid-nj:
    download: null
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    stand_in: a copy of the same New York Times counts, with coarser county outlines
    images: *images
