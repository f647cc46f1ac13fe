# Weekly backtests on nine real records. Report dates are ignored here, so that every forecaster
# sees the same file; late-reports.yaml uses them.
# Downloads 48 MB, and takes about 35 CPU minutes. See docs/reproducing.md.
name: forecasts
datasets:
  usgs:
    source: usgs
    download: {min_magnitude: 4.5, megabytes: 4}
    region: [128, 24, 153, 44]
    period: [1970-01-20, 2023-10-08]
    split: {val: 2014-08-16, test: 2018-11-16}
    forecast: {days: 7}
  scedc:
    source: table
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/26d18048e1ca8ff2b02c7016b993de48ed0760f5/Datasets/SCEDC/SCEDC_catalog.csv
      megabytes: 11.6
    columns: {lon: longitude, lat: latitude}
    min_magnitude: 2.5
    place_radius_km: 0.001 # the places as recorded
    forecast: {days: 7}
  ucdp:
    source: ucdp
    download: {version: "21.1", megabytes: 20}
    regions: [Africa]
    forecast: {days: 7}
  ucdp-afghanistan:
    source: ucdp
    download: {version: "21.1", megabytes: 20}
    countries: [Afghanistan]
    forecast: {days: 7}
  empres-i:
    source: empres-i
    download: {megabytes: 3}
    columns: {reported: null}
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    forecast: {days: 7}
  asf-poland:
    source: empres-i
    download:
      url: https://raw.githubusercontent.com/machado-lab/VMP-991-Transboundary-animal-disease-spatial-epidemiology/3e41b235302d0b003528439be22a9e36409a0f0c/data/asf_pol.csv
      megabytes: 2.6
    columns: {reported: null}
    forecast: {days: 7}
  nyc-shootings:
    source: table
    download:
      url: https://raw.githubusercontent.com/TZstatsADS/fall2019-proj2--sec2-grp10/7e1e18da24893a16f08b3559df981f7e72888a7b/data/NYPD_Shooting_Incident_Data__Historic_.csv
      megabytes: 2.8
    columns: {id: INCIDENT_KEY}  # It has a row for each victim.
    forecast: {days: 7}
  chicago-assaults:
    source: table
    download:
      url: https://raw.githubusercontent.com/mpjashby/crimemappingdata/4060a38df4194a22c9faa519106c3bfbb2754e48/inst/extdata/chicago_aggravated_assaults.csv.gz
      megabytes: 2
    forecast: {days: 7}
  us-tornadoes:
    source: table
    download:
      url: https://raw.githubusercontent.com/simonaesriro08/tornadoes-dashboard/06dba2ff886bc89cb98a7bc1a1c25a8fbbfe4f61/data/1950-2012_torn_scrubbed.csv
      megabytes: 2.1
    columns: {lon: Starting_Long, lat: Starting_Lat}
    forecast: {days: 7}
models: [cascade]
