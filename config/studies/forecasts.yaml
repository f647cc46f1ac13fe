# Weekly backtests on eleven real records; docs/findings.md has the figures.
# docs/reproducing.md says where the files come from. Report dates are ignored here, so that every
# forecaster sees the same file; late-reports.yaml uses them.
name: forecasts
datasets:
  usgs:
    source: usgs
    files: [data/raw/usgs/japan_1970_1999.csv*, data/raw/usgs/japan_2000_2023.csv*]
    region: [128, 24, 153, 44]
    period: [1970-01-20, 2023-10-08]
    split: {val: 2014-08-16, test: 2018-11-16}
    forecast: {days: 7}
  scedc:
    source: table
    files: [data/raw/earthquakenpp/SCEDC_25.csv*]
    place_radius_km: 0.001 # the places as recorded
    forecast: {days: 7}
  ucdp:
    source: ucdp
    files: [data/raw/ucdp/africa_1989_2020.csv*]
    forecast: {days: 7}
  ucdp-afghanistan:
    source: table
    files: [data/raw/trials/ucdp_afghanistan.csv*]
    forecast: {days: 7}
  empres-i:
    source: empres-i
    files: [data/raw/empres-i/Outbreak*]
    columns: {reported: null}
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    forecast: {days: 7}
  asf-poland:
    source: table
    files: [data/raw/trials/asf_poland.csv*]
    columns: {reported: null}
    forecast: {days: 7}
  nyc-shootings:
    source: table
    files: [data/raw/trials/nyc_shootings.csv*]
    forecast: {days: 7}
  portland-nij:
    source: table
    files: [data/raw/trials/portland_nij.csv*]
    forecast: {days: 7}
  chicago-assaults:
    source: table
    files: [data/raw/trials/chicago_assaults.csv*]
    timezone: America/Chicago
    forecast: {days: 7}
  us-tornadoes:
    source: table
    files: [data/raw/trials/us_tornadoes.csv*]
    forecast: {days: 7}
  clm-wildfires:
    source: table
    files: [data/raw/trials/clm_wildfires.csv*]
    forecast: {days: 7}
models: [cascade]
