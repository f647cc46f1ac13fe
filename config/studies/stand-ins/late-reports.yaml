# Local files for ../late-reports.yaml. docs/reproducing.md says where each comes from.
datasets:
  asf-poland:
    download: null
    files: [data/raw/trials/asf_poland.csv*]
    stand_in: a copy of the same record with fewer columns
    source: table
