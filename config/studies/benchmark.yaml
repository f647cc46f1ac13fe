# Every model on the Earthquakes benchmark, as the GSTPP paper published it.
# Downloads 2.5 MB, and takes about 80 CPU minutes. See docs/reproducing.md.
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
paper:
  title: Every model on the Earthquakes benchmark
  reference: The published figures are from table 1 of Zhou et al. (2025), the GSTPP paper, on the same file.
  notes: |
    Of the 3,965 test events, 540 are also in a training or validation window. Three rows of the paper's table are
    left out, since it copies them from the Neural STPP paper, whose test set differs. `dmpp` and `conv-hawkes` read
    a map of elevation.
  columns: [ll_time, ll_space_std, ll, ll_unleaked, history_gain_time, history_gain_space]
  published:
    earthquakes:
      rmtpp: {ll_time: 0.210}
      lognormmix: {ll_time: 0.260}
      ctpp: {ll_time: 0.234}
      jump-cnf: {ll_time: 0.245, ll_space_std: -1.213, ll: -4.568}
      attentive-cnf: {ll_time: 0.264, ll_space_std: -1.145, ll: -4.481}
      diffusion-stpp: {ll_time: -0.306, ll_space_std: -2.040, ll: -5.946}
      gstpp: {ll_time: 0.265, ll_space_std: -0.168, ll: -3.503}
