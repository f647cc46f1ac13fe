# What the papers report and claim. scripts/results_page.py sets it beside measured.csv.
# A claim compares the best of `better` with the best of `worse`, in its study and those in `also`.
preface: |
  Every figure but `ll_val` is from the test split. Likelihoods are in nats per event, and higher is better: `ll_time` per day (Citi Bike: per hour),
  `ll_space` per square degree or the data's own unit, and `ll_space_std` per standardised area. [Scores](scores.md) defines them and
  the other metrics, which are errors unless they say otherwise.

  A published figure stands in brackets. ± is the standard deviation over seeds. CPU seconds are those of one whole fit, with start-up,
  on one thread of a busy 2-core AMD EPYC, and vary up to twofold with its load. [Reproducing the results](reproducing.md) lists each study's files.

  A claim's verdict gives the gain of the model that should win. Under 0.01 nats, or 2% of an error, the two count as level. These are
  differences of means; each study's report gives paired intervals. At the `quick` budget neural models are far from converged, so a
  claim that fails there may hold after longer training.

  `python scripts/results_page.py results/NAME` writes this page, and keeps [every run's figures](results/measured.csv).

studies:
  benchmark:
    title: Every model on the Earthquakes benchmark
    data: |
      The GSTPP paper's copy of the data: 3,965 test events, of which 540 [leak](scores.md#leaks); `ll_unleaked` leaves those out.
      G marks that paper's figures on the same file. N marks Neural STPP's, on whose copy the same baselines score about 0.08 lower
      in time and 0.10 in place. `dmpp` and `conv-hawkes` read a map of elevation. The two gains are what a model
      [loses without its own history](neural-odes.md#metrics). A model whose fit takes over five minutes has one seed.
      The rows `gstpp without …` are that paper's ablations. Repeated on another machine, the fits of `jump-cnf` and
      `attentive-cnf` scored up to 0.06 away from these rows.
    columns: [ll_time, ll_space_std, ll, ll_unleaked, history_gain_time, history_gain_space]
    published:
      earthquakes:
        poisson: {ll_time: -0.111 N}
        self-correcting: {ll_time: -7.051 N}
        hawkes: {ll_time: 0.114 N}
        neural-hawkes: {ll_time: 0.198 N}
        rmtpp: {ll_time: 0.210 G}
        lognormmix: {ll_time: 0.260 G}
        ctpp: {ll_time: 0.234 G}
        kde: {ll_space_std: -2.259 N}
        tv-cnf: {ll_space_std: -1.459 N}
        jump-sde: {ll_time: 0.186 N, ll_space_std: -1.652 N}
        jump-cnf: {ll_time: 0.245 G, ll_space_std: -1.213 G, ll: -4.568 G}
        attentive-cnf: {ll_time: 0.264 G, ll_space_std: -1.145 G, ll: -4.481 G}
        diffusion-stpp: {ll_time: -0.306 G, ll_space_std: -2.040 G, ll: -5.946 G}
        gstpp: {ll_time: 0.265 G, ll_space_std: -0.168 G, ll: -3.503 G}

  conv-hawkes:
    title: ConvHawkes
    data: |
      **Stand-ins:** UCDP's conflict events for ACLED's, and other images. The paper's Table 2 states no
      unit, so only orderings compare.
    columns: [ll, ll_val, nmae]
    claims:
      - {says: "Images raise a Hawkes process's likelihood, by 1.1 to 1.4", by: ll, at_least: 1.1, better: [conv-hawkes], worse: [st-hawkes], also: [benchmark]}
      - {says: They improve its forecast of counts, by: nmae, better: [conv-hawkes], worse: [st-hawkes]}
      - {says: A Hawkes process beats DMPP, by: ll, better: [st-hawkes], worse: [dmpp], also: [benchmark]}
      - {says: DMPP beats a constant intensity, by: ll, better: [dmpp], worse: [poisson+uniform]}
      - {says: The results on ACLED's conflict and protest events, untested: They need a licence. `conv-hawkes-acled.yaml` is the study.}

  neural-stpp:
    title: Neural STPP
    data: |
      Pinwheel is drawn anew by the paper's recipe; in time it is exactly a Hawkes process, so `hawkes` is the ceiling on our draw.
      Its `attentive-cnf` rows take 500 steps, and [longer fits of the flows](neural-odes.md#pinwheel) are on their page.
      COVID-NJ is rebuilt from today's county counts; the `poisson` row shows that the paper's test events differ, so only
      orderings compare. **Stand-ins:** Jersey City for New York's Citi Bike trips, and two small scans for BOLD5000.
    columns: [ll_time, ll_space_std, history_gain_space]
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
        attentive-cnf from scratch: {ll_time: 0.034, ll_space_std: -1.572}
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
    claims:
      - {says: A flow that ignores the history beats the conditional KDE, by: ll_space, better: [tv-cnf], worse: [kde], also: [benchmark]}
      - {says: The Jump CNF beats that flow, by: ll_space, better: [jump-cnf], worse: [tv-cnf], also: [benchmark]}
      - {says: So does the Attentive CNF, by: ll_space, better: [attentive-cnf, attentive-cnf from scratch], worse: [tv-cnf], also: [benchmark]}
      - {says: The flows beat the Jump SDE in place, by: ll_space, better: [jump-cnf, attentive-cnf, attentive-cnf from scratch], worse: [jump-sde], also: [benchmark]}
      - {says: They beat it in time too, by: ll_time, better: [jump-cnf, attentive-cnf, attentive-cnf from scratch], worse: [jump-sde], also: [benchmark]}
      - {says: The low-variance trace trains better than plain Hutchinson, by: ll_space, better: [attentive-cnf low-variance], worse: [attentive-cnf plain Hutchinson]}
      - {says: The results on New York and BOLD5000, untested: Only the stand-ins were at hand.}

  nest:
    title: NEST
    data: |
      The paper only pictures its two synthetic sets, so [ours](nest.md#synthetic-sets) differ; each has 200 training sequences.
      `california` is the NCEDC catalogue from M3, with gaps. **Stand-in:** Atlanta's public robbery reports for the private 911
      calls. The paper's MSE has other units, so only orderings compare. Ours moves by up to 12% with other random draws, so
      gaps under 10% count as level. `recovery` is a correlation with the planted maps.
    columns: [ll, ll_time, mse, mse_time, mmd, mmd_time, recovery]
    claims:
      - {says: NEST predicts the next event better than its ETAS, by: mse, level: 0.1, better: [nest, nest K=1], worse: [diffusion-etas]}
      - {says: Imitation predicts better than maximum likelihood, by: mse, level: 0.1, better: [nest-imitation, nest-imitation K=1], worse: [nest, nest K=1]}
      - {says: NEST is at least as good as RLPP in time, by: mse_time, level: 0.1, better: [nest, nest K=1], worse: [rlpp]}
      - {says: Kernels that change with place fit better, by: ll, better: [nest, nest K=1], worse: [diffusion-etas], also: [benchmark]}
      - {says: The results on 911 calls, untested: The calls are private.}

  deep-stpp:
    title: DeepSTPP
    data: |
      The synthetic sets have the parameters of the same group's later code. The paper scores only each window's last event, as the
      two `_last` columns do, on other cuts of the data; it gives no formula for its Hellinger distance. `st-hawkes` is its "MLE".
    columns: [ll, ll_time, hellinger, mape, ll_time_last, ll_space_last]
    published:
      sth1: {deep-stpp: {hellinger: 0.003, mape: 3.3}, jump-cnf: {hellinger: 0.534, mape: 53.4}, rmtpp: {mape: 263.8}, st-hawkes: {mape: 3.0}}
      sth2: {deep-stpp: {hellinger: 0.492, mape: 369.4}, jump-cnf: {hellinger: 0.585, mape: 17.7}, rmtpp: {mape: 729.8}, st-hawkes: {mape: 11.3}}
      sth3: {deep-stpp: {hellinger: 0.091, mape: 11.3}, jump-cnf: {hellinger: 0.150, mape: 3.9}, rmtpp: {mape: 0.6}, st-hawkes: {mape: 4.4}}
      stsc1: {deep-stpp: {hellinger: 0.235, mape: 7.8}, jump-cnf: {hellinger: 0.543, mape: 100.0}, rmtpp: {mape: 45.6}, st-hawkes: {mape: 27.4}}
      stsc2: {deep-stpp: {hellinger: 0.181, mape: 3.2}, jump-cnf: {hellinger: 0.393, mape: 39.3}, rmtpp: {mape: 21.3}, st-hawkes: {mape: 18.2}}
      stsc3: {deep-stpp: {hellinger: 0.208, mape: 21.0}, jump-cnf: {hellinger: 0.310, mape: 37.4}, rmtpp: {mape: 37.5}, st-hawkes: {mape: 20.0}}
      covid-nj:
        deep-stpp: {ll_time_last: 2.458, ll_space_last: -0.115}
        jump-cnf: {ll_time_last: 2.636, ll_space_last: "-0.080"}
        rmtpp: {ll_time_last: 2.448}
      earthquakes:
        deep-stpp: {ll_time_last: 0.417, ll_space_last: -4.403}
        jump-cnf: {ll_time_last: 0.319, ll_space_last: -4.814}
        rmtpp: {ll_time_last: 0.372}
    claims:
      - {says: DeepSTPP beats Neural STPP, by: ll, better: [deep-stpp], worse: [jump-cnf], also: [benchmark]}
      - {says: Its density is nearer the truth, by: hellinger, better: [deep-stpp], worse: [jump-cnf]}
      - {says: It beats RMTPP in time on real data, by: ll_time, better: [deep-stpp], worse: [rmtpp], datasets: [earthquakes, covid-nj], also: [benchmark]}
      - {says: A shared decoder is worse, by: ll, better: [deep-stpp], worse: [deep-stpp shared decoder]}
      - {says: An LSTM encoder is slightly worse, by: ll, better: [deep-stpp], worse: [deep-stpp LSTM]}

  gstpp:
    title: GSTPP
    data: |
      COVID-NJ is rebuilt from today's county counts. It tests on the weeks from 30 March and 19 June; the paper's copy, to judge by
      its daily counts, on those from 5 April and 10 June, so only orderings compare there. **Stand-in:** Jersey City for New York's Citi Bike trips.
      `gstpp` takes 30 steps at `quick`, in which its rate hardly leaves a constant. The benchmark study trains it and its ablations for 800,
      with one seed; in place, no variant's 95% interval parts it from the best of the four.
    columns: [ll_time, ll_space, t_rmse, s_dist]
    published:
      earthquakes:
        lognormmix: {t_rmse: 0.703}
        ctpp: {t_rmse: 0.668}
        kde: {s_dist: 11.315}
        attentive-cnf: {t_rmse: 0.647, s_dist: 8.971}
        diffusion-stpp: {t_rmse: 0.659, s_dist: 8.668}
        gstpp: {t_rmse: 0.652, s_dist: "6.970"}
      covid-nj:
        rmtpp: {ll_time: 2.426}
        lognormmix: {ll_time: "2.430", t_rmse: 0.132}
        ctpp: {ll_time: 2.431, t_rmse: 0.124}
        jump-cnf: {ll_time: 2.431, ll_space: -0.017}
        attentive-cnf: {ll_time: 2.432, ll_space: 0.013, t_rmse: "0.110", s_dist: 0.581}
        diffusion-stpp: {ll_time: 2.084, ll_space: -0.699, t_rmse: 0.109, s_dist: 0.567}
        gstpp: {ll_time: 2.432, ll_space: 0.034, t_rmse: 0.116, s_dist: 0.416}
    claims:
      - {says: GSTPP has the best likelihood in place, by: ll_space, better: [gstpp], worse: [jump-sde, jump-cnf, attentive-cnf, kde], also: [benchmark]}
      - {says: "And, slightly, in time", by: ll_time, better: [gstpp], worse: [rmtpp, neural-hawkes, lognormmix, ctpp, jump-sde, jump-cnf, attentive-cnf], also: [benchmark]}
      - {says: Its drawn places are the nearest, by: s_dist, better: [gstpp], worse: [kde, attentive-cnf, diffusion-stpp]}
      - {says: Passing messages between anchors helps, by: ll_space, better: [gstpp], worse: [gstpp without graph], also: [benchmark]}
      - {says: Both graphs beat either one, by: ll_space, better: [gstpp], worse: [gstpp without distance, gstpp without latent], also: [benchmark]}

  cascade:
    title: "`cascade` on other data"
    data: |
      Every model has its default settings, so `gmm` has 16 parts for Jersey City's 50 or so docks. `san-jacinto` is EarthquakeNPP's
      SanJac_10, less one test event that lies outside the region. In brackets is that benchmark's own ETAS; its -5.398 per km² is
      3.843 per square degree.
    columns: [ll, ll_time, ll_space]
    published:
      san-jacinto: {etas: {ll: 4.976, ll_time: 1.133, ll_space: 3.843}}

  every-model:
    title: Every model on two more datasets
    data: |
      EMPRES-i's outbreaks in Europe are one catalogue, and COVID-NJ is cut into windows. Every model has its default
      settings, and those that read images get a map of population. EMPRES-i's test period is the end of a bird flu wave, which
      `dmpp`, `rlpp`, the self-correcting models and a constant rate do not follow.
    columns: [ll, ll_time, ll_space]
