# Every model on the Earthquakes benchmark, as the GSTPP paper published it.
# Downloads 2.5 MB, and takes about 2 CPU hours. See docs/reproducing.md.
name: benchmark
datasets:
  earthquakes:
    source: sequences
    download:
      url: https://raw.githubusercontent.com/AnthonyChouGit/GSTPP/0a6870abc6a07f6e7c6534947ad395068cad1a9c/datasets/earthquakes
      files:
        train.pkl: sha256:89ecbbfd8372a6cefa50dea2088347213dbb15dc7053f3f78223d89089faeaaf
        validate.pkl: sha256:e38498f0b799f705c2639767e92e76b29fe60c3508e915e1e9655cc629573b60
        test.pkl: sha256:79757dc7705eb52d637acc3188420cd8306e17a984fe5c8b3918ff023a543513
      megabytes: 2.5
    horizon: 30
    region: [122, 22, 150, 46]
    geographic: true
    images:
      relief: {files: [data/demo/relief.tif], size: [48, 56]}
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
  - tv-cnf
  - jump-cnf
  - attentive-cnf
  - gstpp
  - {model: cascade, images: [], seeds: [0, 1, 2]}
metrics: [other-history]
seeds: [0]
budget: cpu
