# cascade, with its default settings, against the classical models.
# Downloads 930 MB, and takes about 15 CPU minutes. See docs/reproducing.md.
name: cascade
datasets:
  san-jacinto:  # EarthquakeNPP's SanJac_10
    source: table
    download:
      url: https://raw.githubusercontent.com/ss15859/EarthquakeNPP/8d70bcb11cb096e5e5f1cd02ae4d9593842a4cc5/Datasets/QTM/SanJac_catalog.csv
      checksum: sha256:447e78bdb19ffa7cf3ba70f6fc1369b101fd8cd83e27800a4cafa1d374468aa5
      megabytes: 2
    columns: {lon: longitude, lat: latitude}
    place_radius_km: 0.001
    time_resolution: 0.001
    region: [-117, 33, -116, 34]
    period: [2009-01-01, 2018-01-01]
    split: {val: 2014-01-01, test: 2016-01-01}
  ucdp-africa:
    source: ucdp
    download: {version: "21.1", megabytes: 20}
    regions: [Africa]
  empres-i:
    source: empres-i
    download: {megabytes: 3}
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
  covid-nj:
    source: nyt-covid
    download: {megabytes: 47}
    states: New Jersey
    falls: drop
    recipe: covid-nj
  citibike:
    source: citibike
    download: {megabytes: 858}
    recipe: citibike
models: [cascade, hawkes+gmm, hawkes+kde, st-hawkes, etas]
paper:
  title: "`cascade` on other data"
  notes: Every model has its default settings. `san-jacinto` is EarthquakeNPP's SanJac_10.
