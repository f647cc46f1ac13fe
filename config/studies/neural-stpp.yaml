# Neural STPP (Chen et al. 2021), tables 1 and 2. The paper averages three seeds.
# Downloads 23 GB, and takes about 1 CPU hour. See docs/reproducing.md.
name: neural-stpp
datasets:
  pinwheel: {source: synthetic, process: pinwheel}
  earthquakes:
    source: sequences
    download:
      url: https://raw.githubusercontent.com/AnthonyChouGit/GSTPP/0a6870abc6a07f6e7c6534947ad395068cad1a9c/datasets/earthquakes
      files:
        train.pkl: sha256:89ecbbfd8372a6cefa50dea2088347213dbb15dc7053f3f78223d89089faeaaf
        validate.pkl: sha256:e38498f0b799f705c2639767e92e76b29fe60c3508e915e1e9655cc629573b60
        test.pkl: sha256:79757dc7705eb52d637acc3188420cd8306e17a984fe5c8b3918ff023a543513
      megabytes: 2.5
    stand_in: the GSTPP paper's copy of the Japanese earthquakes, made by the same recipe, in place of the paper's own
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
  bold:
    source: bold
    download: {sessions: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], megabytes: 22300}
    stand_in: OpenNeuro's copy of the same BOLD5000 runs, which the scanner has normalised
    recipe: bold5000
models:
  - poisson
  - self-correcting
  - hawkes
  - neural-hawkes
  - kde
  - tv-cnf
  - jump-sde
  - jump-cnf
  - attentive-cnf
  # Figure 3.
  - {model: attentive-cnf, label: attentive-cnf low-variance, settings: {trace: hutchinson}, datasets: [pinwheel]}
  - {model: attentive-cnf, label: attentive-cnf plain Hutchinson, settings: {trace: hutchinson-plain}, datasets: [pinwheel]}
metrics: [other-history, snapshots]
seeds: [0]
budget: cpu
