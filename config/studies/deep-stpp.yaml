# DeepSTPP (Zhou et al. 2022). See docs/deep-stpp.md. The paper averages three seeds.
# docs/reproducing.md says where its files come from.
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
    files: [data/raw/benchmarks/earthquakes_jp.parquet]
    horizon: 30
    region: [122, 22, 150, 46]
    geographic: true
  covid-nj:
    source: nyt-covid
    files: [data/raw/nyt/us-counties.new-jersey.csv, data/raw/nyt/nj_counties.geojson]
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
  - {model: deep-stpp, label: deep-stpp separate processes, settings: {separate_processes: true}, datasets: [sth2, covid-nj]}
  - {model: deep-stpp, label: deep-stpp LSTM, settings: {encoder: lstm}, datasets: [sth2, covid-nj]}
metrics: [hellinger, mape, last-event]
seeds: [0]
budget: quick
