# Every model on one catalogue with images and one set of windows. See docs/results.md.
# At `quick` the neural models are far from converged: use `cpu` to compare them.
# docs/reproducing.md says where its files come from.
name: every-model
datasets:
  empres-i:
    source: empres-i
    files: [data/raw/empres-i/Outbreak*]
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    images:
      population: {files: [data/raw/rasters/population.tif], log: true, size: [120, 127]}
  covid-nj:
    source: nyt-covid
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
    falls: drop
    recipe: covid-nj
    images:
      population: {files: [data/raw/rasters/population.tif], log: true, size: [20, 16]}
models:
  - poisson
  - self-correcting
  - hawkes
  - neural-hawkes
  - rmtpp
  - lognormmix
  - ctpp
  - rlpp
  - uniform
  - gmm
  - kde
  - tv-cnf
  - st-hawkes
  - st-self-correcting
  - etas
  - diffusion-etas
  - rmtpp-grid
  - dmpp
  - conv-hawkes
  - nest
  - nest-imitation
  - deep-stpp
  - jump-sde
  - jump-cnf
  - attentive-cnf
  - gstpp
  - diffusion-stpp
  - cascade
seeds: [0]
budget: quick
