# Local files for ../neural-stpp.yaml. docs/reproducing.md says where each comes from.
datasets:
  earthquakes:  # The same events as the download's.
    download: null
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
  covid-nj:
    download: null
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    stand_in: a copy of the same New York Times counts, with coarser county outlines
  citibike: null  # We have only Jersey City's trips, on whose few stations the flows turn stiff and slow.
  bold: null  # We have no copy of BOLD5000, and our two small fMRI runs are too short for a flow.
paper:
  near_copies: [covid-nj]
