# NEST (Zhu et al. 2020).
# Downloads 20 MB, and takes about 5 CPU minutes. See docs/reproducing.md.
name: nest
datasets:
  # Without `sizes`, each set has the paper's 5,000 sequences.
  linear: {source: synthetic, process: nest1, sizes: [200, 20, 50]}
  non-linear: {source: synthetic, process: nest2, sizes: [200, 20, 50]}
  california:
    source: ncedc
    download: {megabytes: 2}
    region: [-128, 34, -116, 43]
    min_magnitude: 3
    period: [1978-01-01, 2019-01-01]
    recipe: nest
  atlanta:
    source: atlanta
    download: {megabytes: 18}
    stand_in: Atlanta's public robbery reports of 2022 to 2024 in place of its private 911 calls
    offences: [robbery]
    region: [-84.55, 33.64, -84.28, 33.89]
    period: [2022-01-01, 2025-01-01]
    recipe: nest
    windows: {length: month}
models:
  - poisson+uniform  # the paper's "random"
  - diffusion-etas  # the paper's "ETAS"
  - {model: rlpp, datasets: [california, atlanta]}
  - {model: nest, datasets: [california, atlanta]}
  - {model: nest-imitation, datasets: [california, atlanta]}
  - {model: nest, label: nest K=1, settings: {components: 1}, datasets: [linear, non-linear]}
  - {model: nest-imitation, label: nest-imitation K=1, settings: {components: 1}, datasets: [linear, non-linear]}
  - {model: truth, datasets: [linear, non-linear]}
metrics: [mse, mmd, recovery]
seeds: [0]
budget: cpu
