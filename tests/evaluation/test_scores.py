import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from contract import Case
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from toys import simulated_sequences, toy_events, toy_sequences

from whenwhere.core.errors import WhenwhereError
from whenwhere.evaluation.leaderboard import comparisons, leaderboard
from whenwhere.evaluation.score import event_scores, score, views
from whenwhere.models.batching import Context, make_batches
from whenwhere.models.registry import choose
from whenwhere.report.residuals import time_rescaled_residuals
from whenwhere.sources.ingest import ingest
from whenwhere.training.fit import fit
from whenwhere.windows.settings import WindowSettings
from whenwhere.windows.window import window


def run(sequences, name):
    table, about, _ = score(fit(sequences, choose(name))[0], sequences)
    return table, replace(about, dataset="d", label=name)


def row(sequences, name):
    return leaderboard([run(sequences, name)]).iloc[0]


def catalogue(count=300, seed=0):
    rng = np.random.default_rng(seed)
    events = toy_events(rng.uniform(0, 100, count), *rng.uniform(0, 2, (2, count)))
    return window(events, WindowSettings.parse({"period": ["2020-01-11", "2020-04-10"]}))[0]


def test_scores_count_empty_windows_and_the_last_wait():
    times = [[1, 2, 3], [1], [2, 4], []]
    sequences = toy_sequences(times, splits=["train", "val", "test", "test"])
    found = row(sequences, "poisson+uniform")
    assert found["events"] == 2
    assert found["ll_time"] == pytest.approx((2 * math.log(0.5) - 0.5 * 12) / 2)
    assert found["ll_space"] == pytest.approx(-math.log(12))
    deviations = sequences.events[["x", "y"]][:3].std(ddof=0)
    assert found["ll_space_std"] == pytest.approx(math.log(deviations.prod() / 12))
    assert found["ll"] == found["ll_time"] + found["ll_space"] == found["ll_unleaked"]


def test_a_uniform_density_per_km2_is_one_over_the_area():
    # EarthquakeNPP gives its Poisson model -9.2405 on this box, from its area on the ellipsoid.
    rng = np.random.default_rng(0)
    events = toy_events(*rng.uniform([0, -117, 33], [100, -116, 34], (2000, 3)).T)
    sequences = window(events, WindowSettings.parse({"region": [-117, 33, -116, 34]}))[0]
    assert row(sequences, "uniform")["ll_space_km2"] == pytest.approx(-9.2405, abs=1e-3)
    assert np.isnan(row(replace(sequences, geographic=False), "uniform")["ll_space_km2"])


def test_a_half_model_leaves_the_other_cells_empty():
    assert row(catalogue(), "poisson")[["ll_space", "ll", "ll_space_std"]].isna().all()
    assert row(catalogue(), "uniform")[["ll_time", "ll"]].isna().all()


def test_unleaked_scores_leave_out_the_leaked_events():
    sequences = toy_sequences([[1, 2, 3], [1], [2, 3, 5]], splits=["train", "val", "test"])
    sequences.events.loc[4, "leaked"] = True
    found = row(sequences, "poisson+uniform")
    assert found["leaked"] == 1
    assert found["ll_unleaked"] == pytest.approx(math.log(0.5) - 0.5 * 4 / 2 - math.log(12))


@given(st.integers(1, 40), st.integers(0, 30), st.integers(1, 200))
def test_a_cut_catalogue_scores_each_event_and_instant_once(scored, history, batch_events):
    sequences = catalogue()
    batches = make_batches(sequences, "train", Context(scored, history), batch_events)
    keys = np.concatenate([batch.key[batch.scored] for batch in batches])
    assert sorted(keys) == sequences.scored("train").index.tolist()
    spans = sorted(
        span for b in batches for span in zip(b.start.tolist(), b.end.tolist(), strict=True)
    )
    assert [start for start, _ in spans] == [0, *(end for _, end in spans[:-1])]
    assert spans[-1][1] == sequences.windows["end"][0]
    assert all(((b.mask & ~b.scored).sum(1) <= history).all() for b in batches)


def test_cutting_with_enough_history_changes_no_score():
    sequences = catalogue()
    model = fit(sequences, choose("st-hawkes"))[0].model
    whole = event_scores(model, sequences)
    model.context = Context(7, 1000)
    pd.testing.assert_frame_equal(event_scores(model, sequences), whole)


def test_scores_change_by_the_log_of_a_change_of_units():
    sequences = simulated_sequences(Case("st-hawkes").model(), (10, 2, 4), 40)
    stretched = replace(
        sequences,
        events=sequences.events.assign(t=lambda e: e["t"] * 24, x=lambda e: e["x"] * 1000),
        windows=sequences.windows.assign(end=40 * 24.0),
        bounds=[[10_000, 14_000], [40, 43]],
    )
    for name in ("st-hawkes", "hawkes+kde"):
        before, after = row(sequences, name), row(stretched, name)
        assert after["ll_time"] == pytest.approx(before["ll_time"] - math.log(24), abs=1e-3)
        assert after["ll_space"] == pytest.approx(before["ll_space"] - math.log(1000), abs=1e-3)
        assert after["ll_space_std"] == pytest.approx(before["ll_space_std"], abs=1e-3)


def test_the_paired_interval_follows_blocks_not_events():
    table, about = run(catalogue(3000), "poisson+uniform")
    shift = np.random.default_rng(0).normal(-0.1, 0.3, 40)
    moved = table.assign(ll_space=table["ll_space"] + table["event"] * shift[table["block"]])
    found = comparisons([(table, about), (moved, replace(about, label="moved"))])
    found = found.query("model == 'moved' and score == 'll'").iloc[0]
    counts = table.groupby("block")["event"].sum().reindex(range(40), fill_value=0)
    mean = counts @ shift / counts.sum()
    error = np.sqrt(((counts * (shift - mean)) ** 2).sum()) / counts.sum()
    assert found["difference"] == pytest.approx(mean)
    assert (found["high"] - found["low"]) / 2 == pytest.approx(1.96 * error, rel=0.1)


def test_sampled_errors_get_a_paired_t_test():
    table, about = run(catalogue(), "poisson")
    errors = {"a": [1.0, 2.0, 4.0, 3.0], "b": [1.5, 2.1, 4.9, 3.2]}
    runs = [(table, replace(about, label=k, samples={"error": v})) for k, v in errors.items()]
    found = comparisons(runs).query("score == 'error' and model == 'b'").iloc[0]
    assert found["best"] == "a"
    assert found["p_value"] == pytest.approx(stats.ttest_rel(*errors.values()).pvalue)


def test_models_that_scored_other_events_are_not_compared():
    with pytest.raises(WhenwhereError, match="scored different events"):
        comparisons([run(catalogue(), "poisson"), run(catalogue(seed=1), "hawkes")])


def test_residuals_are_uniform_under_the_true_model_even_in_short_windows():
    truth = Case("hawkes").model()
    shares = time_rescaled_residuals(
        event_scores(truth, simulated_sequences(truth, (1, 1, 1500), 2))
    )
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


def test_an_intensity_map_adds_up_to_the_rate():
    sequences = catalogue()
    model = fit(sequences, choose("poisson+uniform"))[0].model
    cells = views(model, sequences)["Intensity"].table
    area = np.diff(sequences.bounds).prod()
    assert cells["value"].mean() * area == pytest.approx(model.domain.rate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column", "measured", "tolerance"),
    [
        ("poisson", "ll_time", -0.029, 0.005),
        ("hawkes", "ll_time", 0.192, 0.005),
        ("kde", "ll_space_std", -2.157, 0.02),
        ("st-hawkes", "ll", -4.655, 0.01),
    ],
)
def test_an_independent_implementations_figures(real_data, name, column, measured, tolerance):
    given = ingest([real_data / "benchmarks/earthquakes_jp.parquet"]).data
    settings = WindowSettings.parse({"horizon": 30, "region": [122, 22, 150, 46]})
    found = row(window(given, settings)[0], name)
    assert found["events"] == 3_965
    assert found[column] == pytest.approx(measured, abs=tolerance)
