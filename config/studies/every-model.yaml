# Every model on one catalogue with images and one set of windows.
# At `quick` the neural models are far from converged: use `cpu` to compare them.
# Downloads 532 MB, and takes about 35 CPU minutes. See docs/reproducing.md.
name: every-model
datasets:
  empres-i:
    source: empres-i
    download: {megabytes: 3}
    regions: [Europe]
    region: [-10, 34, 45, 70]
    period: [2015-09-01, 2017-08-01]
    images:
      population: {download: population, size: [120, 127]}
  covid-nj:
    source: nyt-covid
    download: {megabytes: 47}
    states: New Jersey
    falls: drop
    recipe: covid-nj
    images:
      population: {download: population, size: [20, 16]}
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
paper:
  title: Every model on two more datasets
  notes: |
    EMPRES-i's outbreaks in Europe are one catalogue, whose test period is the end of a wave of bird flu. COVID-NJ is
    cut into windows. Every model has its default settings, and those that read images get a map of population.
