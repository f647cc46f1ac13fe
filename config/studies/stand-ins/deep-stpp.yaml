# Local files for ../deep-stpp.yaml. docs/reproducing.md says where each comes from.
datasets:
  earthquakes:  # The same events as the download's.
    download: null
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
  covid-nj:
    download: null
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    stand_in: a copy of the same New York Times counts, with coarser county outlines
paper:
  near_copies: [covid-nj]
