# cascade, with its default settings, against the classical models; docs/results.md has the figures.
# docs/reproducing.md says where its files come from.
name: cascade
datasets:
  san-jacinto:  # EarthquakeNPP's SanJac_10
    source: table
    files: [data/raw/scedc/san_jacinto.csv*]
    region: [-117, 33, -116, 34]
    period: [2009-01-01, 2018-01-01]
    split: {val: 2014-01-01, test: 2016-01-01}
  ucdp-africa:
    source: ucdp
    files: [data/raw/ucdp/africa_1989_2020.csv*]
  empres-i:
    source: empres-i
    files: [data/raw/empres-i/Outbreak*]
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
  covid-nj:
    source: nyt-covid
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    falls: drop
    recipe: covid-nj
  citibike:
    source: citibike
    files: [data/raw/citibike/JC-2019*]
    recipe: citibike
    thin: 0.1  # Jersey City has fewer trips than New York
    windows: {copies: 4}
models: [cascade, hawkes+gmm, hawkes+kde, st-hawkes, etas]
