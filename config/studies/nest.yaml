# NEST (Zhu et al. 2020). Public robbery reports stand in for its 911 calls. See docs/nest.md.
# docs/reproducing.md says where its files come from.
name: nest
datasets:
  # Without `sizes`, each set has the paper's 5,000 sequences.
  linear: {source: synthetic, process: nest1, sizes: [200, 20, 50]}
  non-linear: {source: synthetic, process: nest2, sizes: [200, 20, 50]}
  california:
    source: ncedc
    files: [data/raw/ncedc/*]  # or download: {}
    region: [-128, 34, -116, 43]
    min_magnitude: 3
    period: [1978-01-01, 2010-01-01]
    recipe: nest
    # The years that our copy lacks. With the whole catalogue, skip none and end in 2019.
    windows:
      skip: [[1984-01-01, 1987-01-01], [1997-01-01, 1999-01-01], [2004-01-01, 2007-01-01]]
  atlanta:
    source: atlanta
    files: [data/raw/atlanta/*.csv]
    offences: [robbery]
    region: [-84.55, 33.64, -84.28, 33.89]
    period: [2019-01-01, 2021-08-01]
    recipe: nest
    # Each yearly export stops in late summer.
    windows: {length: month, skip: [[2019-08-01, 2020-01-01], [2020-09-01, 2021-01-01]]}
models:
  - poisson+uniform  # the paper's "random"
  - diffusion-etas  # the paper's "ETAS"
  # Imitation is slow, and these start near the right rate. Remove `steps` for a longer run.
  - {model: rlpp, settings: {steps: 40}}
  - {model: nest, datasets: [california, atlanta]}
  - {model: nest-imitation, settings: {steps: 40}, datasets: [california, atlanta]}
  - {model: nest, label: nest K=1, settings: {components: 1}, datasets: [linear, non-linear]}
  - {model: nest-imitation, label: nest-imitation K=1, settings: {components: 1, steps: 40}, datasets: [linear, non-linear]}
  - {model: truth, datasets: [linear, non-linear]}
metrics: [mse, mmd, recovery]
seeds: [0]
budget: quick
