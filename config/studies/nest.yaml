# NEST (Zhu et al. 2020).
# Downloads 20 MB, and takes about 30 CPU minutes. See docs/reproducing.md.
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
paper:
  title: NEST
  reference: Zhu, Li, Peng and Xie (2020), Interpretable Deep Generative Spatio-Temporal Point Processes, table 1 and figure 3.
  notes: |
    The paper only pictures its two synthetic sets, so ours differ. Its mean squared errors are in other units, so only
    orderings compare. `diffusion-etas` is its "ETAS", and `poisson+uniform` its "random". On the earthquakes the paper
    itself finds RLPP ahead in time of NEST fitted by likelihood.
  columns: [ll, ll_time, mse, mse_time, mmd, mmd_time, recovery, recovery_r2]
  other_units: [mse, mse_time]
  published:
    linear:
      poisson+uniform: {mse: 0.2781, mse_time: 0.1734}
      diffusion-etas: {mse: 0.0433, mse_time: 0.0135}
      nest-imitation K=1: {mse: 0.0075, mse_time: 0.0021}
      nest K=1: {mse: 0.0134, mse_time: 0.0048}
      rlpp: {mse_time: 0.0146}
    non-linear:
      poisson+uniform: {mse: 0.3327, mse_time: 0.2147}
      diffusion-etas: {mse: 0.0512, mse_time: 0.0323}
      nest-imitation K=1: {mse: 0.0124, mse_time: 0.0036}
      nest K=1: {mse: 0.0321, mse_time: 0.0055}
      rlpp: {mse_time: 0.0341}
    california:
      poisson+uniform: {mse: 0.2645, mse_time: 0.1266}
      diffusion-etas: {mse: 0.0221, mse_time: 0.0173}
      nest-imitation: {mse: 0.0119, mse_time: 0.0045}
      nest: {mse: 0.0153, mse_time: 0.0150}
      rlpp: {mse_time: 0.0122}
    atlanta:
      poisson+uniform: {mse: 0.6323, mse_time: 0.4783}
      diffusion-etas: {mse: 0.1425, mse_time: 0.0857}
      nest-imitation: {mse: 0.0503, mse_time: 0.0104}
      nest: {mse: 0.0649, mse_time: 0.0094}
      rlpp: {mse_time: 0.0183}
  claims:  # The synthetic sets are fitted with one component, under other labels.
    - &etas {says: NEST predicts the next event better than its ETAS, by: mse, model: nest, against: diffusion-etas}
    - {<<: *etas, model: nest K=1}
    - &imitation {says: Imitation predicts better than maximum likelihood, by: mse, model: nest-imitation, against: nest}
    - {<<: *imitation, model: nest-imitation K=1, against: nest K=1}
    - {says: NEST predicts the next time better than RLPP, by: mse_time, model: nest, against: rlpp}
    - &kernels {says: Kernels that change with place fit better, by: ll, model: nest, against: diffusion-etas}
    - {<<: *kernels, model: nest K=1}
