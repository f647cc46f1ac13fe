# Weekly backtests of swine fever in Poland, each on the file as it stood at its origin.
# docs/findings.md has the figures, and docs/reproducing.md says where the file comes from.
name: late-reports
datasets:
  asf-poland:
    source: table
    files: [data/raw/trials/asf_poland.csv*]
    forecast: {days: 7}
models: [cascade]
