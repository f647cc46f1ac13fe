# DeepSTPP (Zhou et al. 2022). The paper averages three seeds.
# Downloads 50 MB, and takes about 2 CPU hours. See docs/reproducing.md.
name: deep-stpp
datasets:
  # The paper's 5 test windows hold too few events to tell the models apart, so there are 20.
  sth1: {source: synthetic, process: sth1, sizes: [40, 5, 20]}
  sth2: {source: synthetic, process: sth2, sizes: [40, 5, 20]}
  sth3: {source: synthetic, process: sth3, sizes: [40, 5, 20]}
  stsc1: {source: synthetic, process: stsc1}
  stsc2: {source: synthetic, process: stsc2}
  stsc3: {source: synthetic, process: stsc3}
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
models:
  - deep-stpp
  - rmtpp
  - {model: truth, datasets: [sth1, sth2, sth3, stsc1, stsc2, stsc3]}
  # The paper's "MLE".
  - {model: st-hawkes, settings: {background: gaussian}, datasets: [sth1, sth2, sth3, stsc1, stsc2, stsc3]}
  - {model: st-self-correcting, datasets: [stsc1, stsc2, stsc3]}
  - {model: hawkes+kde, datasets: [earthquakes, covid-nj]}
  # The paper's "NSTPP". Its maps for `hellinger` are slow; remove `datasets` to fit it on all.
  - {model: jump-cnf, datasets: [sth1, stsc1, earthquakes, covid-nj]}
  # Table 4.
  - {model: deep-stpp, label: deep-stpp shared decoder, settings: {shared_decoder: true}, datasets: [sth2, covid-nj]}
  - {model: deep-stpp, label: deep-stpp LSTM, settings: {encoder: lstm}, datasets: [sth2, covid-nj]}
metrics: [hellinger, mape, last-event]
seeds: [0]
budget: cpu
paper:
  title: DeepSTPP
  reference: Zhou, Yang, Rossi, Zhao and Yu (2022), Neural Point Process for Learning Spatiotemporal Event Dynamics, tables 1 to 4.
  notes: |
    The synthetic sets have the parameters of the same group's later code. The paper scores only each window's last
    event, on other cuts of the data, and gives no formula for its Hellinger distance, so only orderings compare.
    Our verdicts use every test event. `st-hawkes` is its "MLE", and `jump-cnf` its "NSTPP". On COVID-NJ the paper
    itself finds Neural STPP ahead.
  columns: [ll, ll_time, hellinger, mape, ll_time_last, ll_space_last]
  published:
    sth1:
      deep-stpp: {hellinger: 0.0033, mape: 3.33}
      jump-cnf: {hellinger: 0.5341, mape: 53.41}
      rmtpp: {mape: 263.83}
      st-hawkes: {mape: 2.98}
    sth2:
      deep-stpp: {hellinger: 0.4920, mape: 369.44, ll_time_last: -0.6853, ll_space_last: -2.4289}
      jump-cnf: {hellinger: 0.5849, mape: 17.69}
      rmtpp: {mape: 729.78}
      st-hawkes: {mape: 11.30}
      deep-stpp shared decoder: {ll_time_last: -0.6060, ll_space_last: -2.4397}
      deep-stpp LSTM: {ll_time_last: -0.6845, ll_space_last: -2.4331}
    sth3:
      deep-stpp: {hellinger: 0.0908, mape: 11.30}
      jump-cnf: {hellinger: 0.1498, mape: 3.85}
      rmtpp: {mape: 0.62}
      st-hawkes: {mape: 4.38}
    stsc1:
      deep-stpp: {hellinger: 0.2348, mape: 7.84}
      jump-cnf: {hellinger: 0.5426, mape: 99.99}
      rmtpp: {mape: 45.55}
      st-hawkes: {mape: 27.38}
    stsc2:
      deep-stpp: {hellinger: 0.1813, mape: 3.22}
      jump-cnf: {hellinger: 0.3933, mape: 39.33}
      rmtpp: {mape: 21.26}
      st-hawkes: {mape: 18.20}
    stsc3:
      deep-stpp: {hellinger: 0.2075, mape: 20.98}
      jump-cnf: {hellinger: 0.3097, mape: 37.39}
      rmtpp: {mape: 37.46}
      st-hawkes: {mape: 20.01}
    earthquakes:
      deep-stpp: {ll_time_last: 0.4173, ll_space_last: -4.4025}
      jump-cnf: {ll_time_last: 0.3192, ll_space_last: -4.8141}
      rmtpp: {ll_time_last: 0.3716}
    covid-nj:
      deep-stpp: {ll_time_last: 2.4583, ll_space_last: -0.1150}
      jump-cnf: {ll_time_last: 2.6364, ll_space_last: -0.0798}
      rmtpp: {ll_time_last: 2.4476}
      deep-stpp shared decoder: {ll_time_last: 2.4581, ll_space_last: -0.1152}
      deep-stpp LSTM: {ll_time_last: 2.4554, ll_space_last: -0.1162}
  claims:
    - {says: DeepSTPP beats Neural STPP, by: ll, model: deep-stpp, against: jump-cnf, datasets: [sth1, stsc1, earthquakes]}
    - {says: Its density is nearer the truth, by: hellinger, model: deep-stpp, against: jump-cnf, datasets: [sth1, stsc1]}
    - {says: It beats RMTPP in time on real data, by: ll_time, model: deep-stpp, against: rmtpp, datasets: [earthquakes, covid-nj]}
    - {says: A shared decoder is worse, by: ll, model: deep-stpp, against: deep-stpp shared decoder}
    - {says: An LSTM encoder is slightly worse, by: ll, model: deep-stpp, against: deep-stpp LSTM}
