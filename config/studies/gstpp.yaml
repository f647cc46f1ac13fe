# GSTPP (Zhou et al. 2025), tables 1 and 2 and figures 5 and 6.
# Downloads 908 MB, and takes about 3 CPU hours, plus one or more for `citibike`, which we have not timed.
# See docs/reproducing.md.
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
paper:
  title: GSTPP
  reference: Zhou et al. (2025), Fine-grained Spatio-temporal Event Prediction with Self-adaptive Anchor Graph, tables 1 and 2.
  notes: |
    The earthquakes are the paper's own file. COVID-NJ is rebuilt from today's county counts, and tests on the weeks from
    30 March and 19 June. To judge by its daily counts, the paper's copy tests on those from 5 April and 10 June, so only
    orderings compare there. Three rows of its table 1 are left out, since it copies them from the Neural STPP paper.
    `diffusion-stpp` is no rival in likelihood, because its score is only a lower bound.
  columns: [ll_time, ll_space, t_rmse, s_dist]
  published:
    earthquakes:
      rmtpp: {ll_time: 0.210}
      lognormmix: {ll_time: 0.260, t_rmse: 0.703}
      ctpp: {ll_time: 0.234, t_rmse: 0.668}
      kde: {s_dist: 11.315}
      jump-cnf: {ll_time: 0.245, ll_space: -4.813}
      attentive-cnf: {ll_time: 0.264, ll_space: -4.745, t_rmse: 0.647, s_dist: 8.971}
      diffusion-stpp: {ll_time: -0.306, ll_space: -5.640, t_rmse: 0.659, s_dist: 8.668}
      gstpp: {ll_time: 0.265, ll_space: -3.768, t_rmse: 0.652, s_dist: 6.970}
    covid-nj:
      rmtpp: {ll_time: 2.426}
      lognormmix: {ll_time: 2.430, t_rmse: 0.132}
      ctpp: {ll_time: 2.431, t_rmse: 0.124}
      kde: {s_dist: 0.688}
      jump-cnf: {ll_time: 2.431, ll_space: -0.017}
      attentive-cnf: {ll_time: 2.432, ll_space: 0.013, t_rmse: 0.110, s_dist: 0.581}
      diffusion-stpp: {ll_time: 2.084, ll_space: -0.699, t_rmse: 0.109, s_dist: 0.567}
      gstpp: {ll_time: 2.432, ll_space: 0.034, t_rmse: 0.116, s_dist: 0.416}
    citibike:
      rmtpp: {ll_time: 1.107}
      lognormmix: {ll_time: 1.114, t_rmse: 0.581}
      ctpp: {ll_time: 1.118, t_rmse: 0.590}
      kde: {s_dist: 0.718}
      jump-cnf: {ll_time: 1.113, ll_space: 4.981}
      attentive-cnf: {ll_time: 1.118, ll_space: 5.171, t_rmse: 0.301, s_dist: 0.045}
      diffusion-stpp: {ll_time: 0.785, ll_space: 4.353, t_rmse: 0.296, s_dist: 0.045}
      gstpp: {ll_time: 1.119, ll_space: 5.321, t_rmse: 0.497, s_dist: 0.034}
  claims:
    - {says: GSTPP has the best likelihood in place, by: ll_space, model: gstpp, against: [jump-sde, jump-cnf, attentive-cnf, kde]}
    - says: GSTPP has the best likelihood in time, by a little
      by: ll_time
      model: gstpp
      against: [rmtpp, neural-hawkes, lognormmix, ctpp, jump-sde, jump-cnf, attentive-cnf]
    - {says: Its sampled places are the nearest, by: s_dist, model: gstpp, against: [kde, attentive-cnf, diffusion-stpp]}
    - {says: Passing messages between anchors helps, by: ll_space, model: gstpp, against: gstpp without graph}
    - {says: Both graphs beat either one, by: ll_space, model: gstpp, against: [gstpp without distance, gstpp without latent]}
