# Local copies for ../earthquakenpp.yaml. docs/reproducing.md says how they differ from the originals.
datasets:
  ComCat_25:
    download: null
    files: [data/raw/earthquakenpp/ComCat_25.csv*]
    stand_in: a rebuilt copy of the benchmark's catalogue, which lacks 8 of its 21,889 test events
  SCEDC_20: &scedc
    download: null
    files: [data/raw/earthquakenpp/SCEDC_20.csv*]
    stand_in: a rebuilt copy of the benchmark's catalogue, with up to 4 more test events and repeated places spread by other draws
  SCEDC_25: *scedc
  SCEDC_30: *scedc
  SanJac_10:  # The benchmark's own file.
    download: null
    files: [data/raw/scedc/san_jacinto.csv*]
  SaltonSea_10:
    download: null
    files: [data/raw/earthquakenpp/SaltonSea_10.csv*]
    stand_in: a rebuilt copy of the benchmark's catalogue, which lacks 1 training event
  WHITE_06:
    download: null
    files: [data/raw/earthquakenpp/WHITE_06.csv*]
    stand_in: a rebuilt copy of the benchmark's catalogue, with the same number of events
paper:
  near_copies: [ComCat_25, SCEDC_20, SCEDC_25, SCEDC_30, SaltonSea_10, WHITE_06]
