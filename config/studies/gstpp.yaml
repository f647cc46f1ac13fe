# GSTPP (Zhou et al. 2025), tables 1 and 2 and figures 5 and 6.
# Downloads 908 MB, and takes about 30 CPU minutes. See docs/reproducing.md.
name: gstpp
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
  covid-nj:
    source: nyt-covid
    download: {megabytes: 47}
    states: New Jersey
    falls: drop
    recipe: covid-nj
  citibike:
    source: citibike
    download: {megabytes: 858}
    recipe: citibike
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
  # Figure 6.
  - {model: gstpp, label: gstpp without distance, settings: {graphs: latent}, datasets: [earthquakes]}
  - {model: gstpp, label: gstpp without latent, settings: {graphs: distance}, datasets: [earthquakes]}
  - {model: gstpp, label: gstpp without graph, settings: {graphs: none}, datasets: [earthquakes]}
metrics: [sampling-error, snapshots]
seeds: [0]
budget: cpu
