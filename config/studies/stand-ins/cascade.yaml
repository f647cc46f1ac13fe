# Local files for ../cascade.yaml. docs/reproducing.md says where each comes from.
datasets:
  san-jacinto:  # The benchmark's own file.
    download: null
    files: [data/raw/scedc/san_jacinto.csv*]
  ucdp-africa:
    download: null
    files: [data/raw/ucdp/africa_1989_2020.csv*]
    stand_in: the precisely placed events of the same UCDP release, in place of all its events
    regions: null
  empres-i:
    download: null
    files: [data/raw/empres-i/Outbreak*]
    stand_in: an EMPRES-i export of August 2017 in place of the same months as the provider has them now
  covid-nj:
    download: null
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    stand_in: a copy of the same New York Times counts, with coarser county outlines
  citibike:
    download: null
    files: [data/raw/citibike/JC-2019*.zip]
    stand_in: Jersey City's Citi Bike trips in place of New York's
    thin: 0.1  # Jersey City has fewer trips.
