# Local files for ../benchmark.yaml. docs/reproducing.md says where each comes from.
datasets:
  earthquakes:  # The same events as the download's.
    download: null
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
