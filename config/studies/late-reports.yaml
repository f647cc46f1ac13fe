# Weekly backtests of swine fever in Poland, each on the file as it stood at its origin.
# Downloads 2.6 MB, and takes about 5 CPU minutes. See docs/reproducing.md.
name: late-reports
datasets:
  asf-poland:
    source: empres-i
    download:
      url: https://raw.githubusercontent.com/machado-lab/VMP-991-Transboundary-animal-disease-spatial-epidemiology/3e41b235302d0b003528439be22a9e36409a0f0c/data/asf_pol.csv
      megabytes: 2.6
    forecast: {days: 7}
models: [cascade]
