# Weekly backtests on three kinds of events; docs/forecasts.md has the figures.
# docs/reproducing.md says where its files come from.
name: forecasts
datasets:
  usgs:
    source: usgs
    files: [data/raw/usgs/japan_1970_1999.csv*, data/raw/usgs/japan_2000_2023.csv*]
    region: [128, 24, 153, 44]
    period: [1970-01-20, 2023-10-08]
    split: {val: 2014-08-16, test: 2018-11-16}
    forecast: {days: 7}
  ucdp:
    source: ucdp
    files: [data/raw/ucdp/africa_1989_2020.csv*]
    forecast: {days: 7}
  empres-i:
    source: empres-i
    files: [data/raw/empres-i/Outbreak*]
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    forecast: {days: 7}
models: [cascade]
