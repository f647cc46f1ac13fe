# DeepSTPP (Zhou et al. 2022). The paper averages three seeds.
# Downloads 50 MB, and takes about 15 CPU minutes. See docs/reproducing.md.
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
