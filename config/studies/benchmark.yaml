# Every model on the Earthquakes benchmark, as the GSTPP paper published it. See docs/results.md.
# docs/reproducing.md says where its files come from.
name: benchmark
datasets:
  earthquakes:
    source: sequences
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
    horizon: 30
    region: [122, 22, 150, 46]
    geographic: true
    images:
      relief: {files: [data/raw/rasters/elevation.tif], size: [48, 56]}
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
  - diffusion-stpp
  - jump-sde
  - {model: cascade, images: []}
  # A fit of these takes over five minutes.
  - {model: tv-cnf, seeds: 0, settings: {learning_rate: 0.01}} # The default can diverge in 3,000 steps.
  - {model: jump-cnf, seeds: 0}
  - {model: attentive-cnf, seeds: 0}
  - {model: gstpp, seeds: 0}
  # GSTPP's figure 6, trained for long enough that the graphs can matter.
  - {model: gstpp, label: gstpp without distance, settings: {graphs: latent}, seeds: 0}
  - {model: gstpp, label: gstpp without latent, settings: {graphs: distance}, seeds: 0}
  - {model: gstpp, label: gstpp without graph, settings: {graphs: none}, seeds: 0}
metrics: [other-history]
seeds: [0, 1, 2]
budget: cpu
