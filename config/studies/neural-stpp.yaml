# Neural STPP (Chen et al. 2021), tables 1 and 2. See docs/neural-odes.md.
# The paper averages three seeds. At `quick` the flows are far from converged: use `cpu` to compare.
# docs/reproducing.md says where its files come from.
name: neural-stpp
datasets:
  pinwheel: {source: synthetic, process: pinwheel}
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
  # Jersey City stands in for New York. With New York's files, remove `thin`.
  citibike:
    source: citibike
    files: [data/raw/citibike/JC-2019*.zip]
    recipe: citibike
    thin: 0.1
  # Two small runs stand in for BOLD5000. With its files, remove `threshold` and `split`.
  bold:
    source: bold
    files: [data/raw/bold/*.nii.gz]
    threshold: 2
    recipe: bold5000
    split: [0.7, 0.1, 0.2]
models:
  - poisson
  - self-correcting
  - hawkes
  - neural-hawkes
  - kde
  - tv-cnf
  - jump-sde
  - jump-cnf
  - {model: attentive-cnf, datasets: [earthquakes, covid-nj, citibike, bold]}
  # Pinwheel's arms are so well parted that a flow must learn to move mass between them before its
  # map grows sharp. So it gets no head start.
  - model: attentive-cnf
    label: attentive-cnf from scratch
    settings: &scratch {head_start: false, learning_rate: 0.008, steps: 500}
    datasets: [pinwheel]
  # Figure 3.
  - model: attentive-cnf
    label: attentive-cnf low-variance
    settings: {<<: *scratch, trace: hutchinson}
    datasets: [pinwheel]
  - model: attentive-cnf
    label: attentive-cnf plain Hutchinson
    settings: {<<: *scratch, trace: hutchinson-plain}
    datasets: [pinwheel]
metrics: [other-history, snapshots]
seeds: [0]
budget: quick
