# Neural STPP (Chen et al. 2021), tables 1 and 2. The paper averages three seeds.
# Downloads 23 GB, and takes about 2 CPU hours, plus several for `citibike` and `bold`, which we have not timed.
# See docs/reproducing.md.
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
  # Figure 3. A head start has no attention, so it would be the same for both. With more steps at `cpu`, both
  # overfit the solver's grid; the `paper` budget has no grid.
  - model: attentive-cnf
    label: attentive-cnf low-variance
    settings: {trace: hutchinson, head_start: false}
    datasets: [pinwheel]
  - model: attentive-cnf
    label: attentive-cnf plain Hutchinson
    settings: {trace: hutchinson-plain, head_start: false}
    datasets: [pinwheel]
metrics: [other-history, snapshots]
seeds: [0]
budget: cpu
paper:
  title: Neural STPP
  reference: Chen, Amos and Nickel (2021), Neural Spatio-Temporal Point Processes, tables 1 and 2.
  notes: |
    Pinwheel is drawn anew by the paper's recipe. In time it is exactly a Hawkes process, so `hawkes` is the ceiling
    on our draw. On the paper's own copy of the earthquakes, the same baselines score about 0.08 lower in time and 0.10
    in place. COVID-NJ is rebuilt from today's county counts, and its test events differ from the paper's, so only
    orderings compare there. The paper's classical baselines had not converged.

    In the paper's own tables, the Jump CNF trails the flow without history on Citi Bike, and trails the Jump SDE in time
    on the earthquakes, COVID-NJ and BOLD5000.
  columns: [ll_time, ll_space_std, history_gain_space]
  near_copies: [bold]
  published:
    pinwheel:
      poisson: {ll_time: -0.784}
      self-correcting: {ll_time: -2.117}
      hawkes: {ll_time: -0.276}
      neural-hawkes: {ll_time: -0.023}
      kde: {ll_space_std: -2.958}
      tv-cnf: {ll_space_std: -2.185}
      jump-sde: {ll_time: -0.006, ll_space_std: -2.077}
      jump-cnf: {ll_time: 0.027, ll_space_std: -1.562}
      attentive-cnf: {ll_time: 0.034, ll_space_std: -1.572}
    earthquakes:
      poisson: {ll_time: -0.111}
      self-correcting: {ll_time: -7.051}
      hawkes: {ll_time: 0.114}
      neural-hawkes: {ll_time: 0.198}
      kde: {ll_space_std: -2.259}
      tv-cnf: {ll_space_std: -1.459}
      jump-sde: {ll_time: 0.186, ll_space_std: -1.652}
      jump-cnf: {ll_time: 0.166, ll_space_std: -1.007}
      attentive-cnf: {ll_time: 0.204, ll_space_std: -1.237}
    covid-nj:
      poisson: {ll_time: 0.878}
      self-correcting: {ll_time: -10.053}
      hawkes: {ll_time: 2.092}
      neural-hawkes: {ll_time: 2.229}
      kde: {ll_space_std: -2.583}
      tv-cnf: {ll_space_std: -2.002}
      jump-sde: {ll_time: 2.251, ll_space_std: -2.214}
      jump-cnf: {ll_time: 2.242, ll_space_std: -1.904}
      attentive-cnf: {ll_time: 2.258, ll_space_std: -1.864}
    citibike:
      poisson: {ll_time: 0.609}
      self-correcting: {ll_time: -5.649}
      hawkes: {ll_time: 1.062}
      neural-hawkes: {ll_time: 1.030}
      kde: {ll_space_std: -2.856}
      tv-cnf: {ll_space_std: -2.132}
      jump-sde: {ll_time: 1.092, ll_space_std: -2.731}
      jump-cnf: {ll_time: 1.105, ll_space_std: -2.155}
      attentive-cnf: {ll_time: 1.112, ll_space_std: -2.095}
    bold:
      poisson: {ll_time: 0.862}
      self-correcting: {ll_time: -6.470}
      hawkes: {ll_time: 2.860}
      neural-hawkes: {ll_time: 3.080}
      kde: {ll_space_std: -3.467}
      tv-cnf: {ll_space_std: -1.846}
      jump-sde: {ll_time: 5.675, ll_space_std: 0.743}
      jump-cnf: {ll_time: 5.536, ll_space_std: 1.246}
      attentive-cnf: {ll_time: 5.842, ll_space_std: 1.252}
  claims:
    - {says: A flow that ignores the history beats the conditional KDE, by: ll_space, model: tv-cnf, against: kde}
    - {says: The Jump CNF beats the flow that ignores the history, by: ll_space, model: jump-cnf, against: tv-cnf}
    - {says: The Attentive CNF beats the flow that ignores the history, by: ll_space, model: attentive-cnf, against: tv-cnf}
    - {says: The Jump CNF beats the Jump SDE in place, by: ll_space, model: jump-cnf, against: jump-sde}
    - {says: The Attentive CNF beats the Jump SDE in place, by: ll_space, model: attentive-cnf, against: jump-sde}
    - {says: The Jump CNF beats the Jump SDE in time, by: ll_time, model: jump-cnf, against: jump-sde}
    - {says: The Attentive CNF beats the Jump SDE in time, by: ll_time, model: attentive-cnf, against: jump-sde}
    - says: The low-variance estimate of the trace trains better than Hutchinson's plain one
      by: ll_space
      model: attentive-cnf low-variance
      against: attentive-cnf plain Hutchinson
