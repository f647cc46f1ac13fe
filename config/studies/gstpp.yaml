# GSTPP (Zhou et al. 2025), tables 1 and 2 and figures 4 to 6. See docs/neural-odes.md.
# At `quick` the neural models are far from converged: use `cpu` to compare.
# docs/reproducing.md says where its files come from.
name: gstpp
datasets:
  earthquakes:
    source: sequences
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
    horizon: 30
    region: [122, 22, 150, 46]
    geographic: true
  covid-nj:
    source: nyt-covid
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    falls: drop
    recipe: covid-nj
  # Jersey City stands in for New York. With New York's files, remove `thin`.
  citibike:
    source: citibike
    files: [data/raw/citibike/JC-2019*.zip]
    recipe: citibike
    thin: 0.1
models:
  - rmtpp
  - neural-hawkes
  - lognormmix
  - ctpp
  - kde
  - jump-sde
  - jump-cnf
  - attentive-cnf
  - diffusion-stpp
  - gstpp
  # Figure 4.
  - {model: gstpp, label: gstpp best anchors, grid: {anchors: [20, 40, 60, 80, 100]}, datasets: [earthquakes]}
  # Figure 6. Citi Bike's 320 test windows are slow to score; remove `datasets` to include it.
  - {model: gstpp, label: gstpp without distance, settings: {graphs: latent}, datasets: [earthquakes, covid-nj]}
  - {model: gstpp, label: gstpp without latent, settings: {graphs: distance}, datasets: [earthquakes, covid-nj]}
  - {model: gstpp, label: gstpp without graph, settings: {graphs: none}, datasets: [earthquakes, covid-nj]}
metrics: [sampling-error, snapshots]
seeds: [0]
budget: quick
