# Local files for ../nest.yaml. docs/reproducing.md says where each comes from.
datasets:
  california:
    download: null
    files: [data/raw/ncedc/*]
    stand_in: 24 years of the same catalogue in place of the paper's 41
    period: [1978-01-01, 2010-01-01]
    windows:
      skip: [[1984-01-01, 1987-01-01], [1997-01-01, 1999-01-01], [2004-01-01, 2007-01-01]]
  atlanta:
    download: null
    files: [data/raw/atlanta/*.csv]
    stand_in: Atlanta's public robbery reports of 2019 to 2021 in place of its private 911 calls
    period: [2019-01-01, 2021-08-01]
    # Each yearly export stops in late summer.
    windows: {skip: [[2019-08-01, 2020-01-01], [2020-09-01, 2021-01-01]]}
