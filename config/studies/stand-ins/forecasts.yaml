# Local files for ../forecasts.yaml. docs/reproducing.md says where each comes from.
datasets:
  usgs:
    download: null
    files: [data/raw/usgs/japan_1970_1999.csv*, data/raw/usgs/japan_2000_2023.csv*]
    stand_in: USGS exports of 2023 in place of the same years as the provider has them now
  scedc:
    download: null
    files: [data/raw/earthquakenpp/SCEDC_25.csv*]
    stand_in: a rebuilt copy of EarthquakeNPP's catalogue, with repeated places spread by other draws
    min_magnitude: null
  ucdp:
    download: null
    files: [data/raw/ucdp/africa_1989_2020.csv*]
    stand_in: the precisely placed events of the same UCDP release, in place of all its events
    regions: null
  ucdp-afghanistan:
    download: null
    files: [data/raw/trials/ucdp_afghanistan.csv*]
    stand_in: a copy of UCDP's record with fewer rows and columns
    source: table
    countries: null
  empres-i:
    download: null
    files: [data/raw/empres-i/Outbreak*]
    stand_in: an EMPRES-i export of August 2017 in place of the same months as the provider has them now
  asf-poland:
    download: null
    files: [data/raw/trials/asf_poland.csv*]
    stand_in: a copy of the same record with fewer columns
    source: table
  nyc-shootings:
    download: null
    files: [data/raw/trials/nyc_shootings.csv*]
    stand_in: a copy of the same record with fewer columns
    columns: {id: null}
  chicago-assaults:
    download: null
    files: [data/raw/trials/chicago_assaults.csv*]
    stand_in: a copy of the same record with fewer columns
    timezone: America/Chicago
  us-tornadoes:
    download: null
    files: [data/raw/trials/us_tornadoes.csv*]
    stand_in: a copy of the same record with fewer columns
    columns: {lon: longitude, lat: latitude}
  # These two have no download: they were converted from shapefiles and from an R package.
  portland-nij:
    source: table
    files: [data/raw/trials/portland_nij.csv*]
    forecast: {days: 7}
  clm-wildfires:
    source: table
    files: [data/raw/trials/clm_wildfires.csv*]
    forecast: {days: 7}
