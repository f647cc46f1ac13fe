# Local files for ../neural-stpp.yaml. docs/reproducing.md says where each comes from.
datasets:
  earthquakes:  # The same events as the download's.
    download: null
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
  covid-nj:
    download: null
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    stand_in: a copy of the same New York Times counts, with coarser county outlines
  citibike:
    download: null
    files: [data/raw/citibike/JC-2019*.zip]
    stand_in: Jersey City's Citi Bike trips in place of New York's
    thin: 0.1  # Jersey City has fewer trips.
  bold: null  # We have no copy of BOLD5000, and our two small fMRI runs are too short for a flow.
paper:
  near_copies: [covid-nj]
