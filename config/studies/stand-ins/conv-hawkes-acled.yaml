# Local files for ../conv-hawkes-acled.yaml. docs/reproducing.md says where each comes from.
datasets:
  # Your own exports from ACLED's site. The images are still downloaded.
  conflict: {download: null, files: [data/raw/acled/*.csv]}
  protest: {download: null, files: [data/raw/acled/*.csv]}
