import math

import numpy as np
import pandas as pd
import pytest
import torch
from contract import Case
from papers.planted import BLOCKS, HALF, NOISE
from scipy import stats
from toys import simulated_sequences

from whenwhere.evaluation.metrics import sampling_error


@pytest.mark.parametrize(
    ("gain", "at_least", "verdict"),
    [
        (0.5, 0, "held"),
        (0.2, 0, "undecided"),
        (-0.2, 0, "undecided"),
        (-0.5, 0, "did not hold"),
        (0.5, 1.1, "did not hold"),
        (1.0, 1.1, "undecided"),
    ],
)
def test_a_verdict_follows_the_paired_interval(study, gain, at_least, verdict):
    # What the two models share is far larger than their difference, and must cancel.
    shared = np.random.default_rng(0).normal(0, 50, BLOCKS)
    study.add("a", time=shared + gain + NOISE).add("b", time=shared)
    (found,) = study.judge(at_least=at_least).itertuples()
    assert found.verdict == verdict
    assert found.gain == pytest.approx(gain)
    assert (found.low, found.high) == pytest.approx((gain - HALF, gain + HALF), abs=0.03)


def test_seeds_are_averaged_before_the_interval(study):
    study.add("a", time=0.4 + 9 * NOISE).add("a", time=-0.2 - 9 * NOISE, seed=1).add("b")
    (found,) = study.judge().itertuples()
    assert (found.gain, found.low, found.high) == pytest.approx((0.1, 0.1, 0.1))
    assert (found.seeds_ahead, found.seeds) == (1, 2)


@pytest.mark.parametrize(
    ("third", "verdict"), [(0, "held"), (1 + NOISE, "undecided"), (2, "did not hold")]
)
def test_a_claim_must_hold_against_each_rival(study, third, verdict):
    found = study.add("a", 1).add("b", 0).add("c", third).judge(against=["b", "c"])
    assert found["outcome"].tolist() == ["held", verdict]
    assert set(found["verdict"]) == {verdict}


def test_an_unfinished_fit_leaves_the_claim_untested_and_is_flagged(study):
    study.add("a", 1).add("b", 2).add("c").add("c", seed=1, unfinished=True)
    claim = {"says": "A", "by": "ll", "model": "a", "against": ["b", "c"]}
    figures, found = study.tables(claims=[claim])
    assert set(found["verdict"]) == {"not tested"}
    assert found["note"][1] == "still improving: c"
    assert figures.loc[figures["unfinished"], "model"].tolist() == ["c"]
    assert "Warning: Some fits were still improving" in study.ranked.output
    assert "c on d" in study.ranked.output


@pytest.mark.parametrize(
    ("claim", "note"),
    [
        ({"against": "dropped"}, "dropped did not run"),
        ({"against": "broken"}, "broken failed"),
        ({"against": "elsewhere"}, "no dataset has all the claim's models"),
        ({"datasets": "e"}, "a did not run on this dataset"),
        ({"by": "mse"}, "a has no such figure"),
    ],
)
def test_a_claim_without_figures_is_not_tested(study, claim, note):
    study.add("a", 1).add("b").add("broken").fail("broken", seed=1).add("elsewhere", dataset="e")
    (found,) = study.judge(**claim).itertuples()
    assert (found.verdict, found.note) == ("not tested", note)
    assert math.isnan(found.gain)


def test_a_lower_bound_can_win_but_not_lose(study):
    study.add("a", 1).add("b", 0, likelihood="bound").add("c", -1)
    assert study.judge()["verdict"].item() == "undecided"
    assert study.judge(model="b", against="a")["verdict"].item() == "undecided"
    assert study.judge(model="b", against="c")["verdict"].item() == "held"


def test_an_error_gets_the_paired_t_interval_and_lower_is_better(study):
    errors = {"a": [1.0, 2.0, 4.0, 3.0, 2.0], "b": [1.5, 2.4, 4.9, 3.6, 2.7]}
    for label, terms in errors.items():
        study.add(label, metrics={"mse": np.mean(terms), "mmd": terms[0]}, samples={"mse": terms})
    (found,) = study.judge(by="mse").itertuples()
    expected = stats.ttest_rel(errors["b"], errors["a"]).confidence_interval()
    assert (found.gain, found.low, found.high) == pytest.approx((0.62, *expected))
    assert found.verdict == "held"

    (found,) = study.judge(by="mmd").itertuples()
    assert (found.gain, found.verdict) == (0.5, "undecided")
    assert math.isnan(found.low)


@pytest.mark.parametrize(
    ("column", "own"),
    [
        ("ll", 3),
        ("ll_time", 1),
        ("ll_space", 2),
        ("ll_space_std", 2.5),
        # At 60° north a square degree is half as large as on the equator.
        ("ll_space_km2", 2 - math.log((6371 * math.pi / 180) ** 2 / 2)),
    ],
)
def test_against_a_published_figure_the_interval_is_our_own_means(study, column, own):
    study.add("a", time=1 + NOISE * (column == "ll_time"), space=2 + NOISE * (column != "ll_time"))
    published = {"d": {"b": {column: own - 0.5}}}
    paper = {"columns": column, "published": published, "published_only": "b"}
    (found,) = study.judge(paper, by=column).itertuples()
    assert (found.verdict, found.paired) == ("held", False)
    assert found.gain == pytest.approx(0.5, abs=1e-4)
    assert (found.low, found.high) == pytest.approx((0.5 - HALF, 0.5 + HALF), abs=0.03)


def test_unleaked_and_last_events_are_paired_on_their_own(study):
    leaked = np.arange(BLOCKS) < 2
    study.add("a", time=np.where(leaked, 100, -1), metrics={"ll_time_last": 4.05})
    study.add("b", metrics={"ll_time_last": 0})
    (found,) = study.judge(by="ll_unleaked").itertuples()
    assert (found.gain, found.low, found.high) == pytest.approx((-1, -1, -1))
    # No leaked window is drawn in 13% of resamples, and five or more in 5%.
    (found,) = study.judge(by="ll_time_last").itertuples()
    assert (found.low, found.high) == pytest.approx((-1, -1 + 101 * 5 / BLOCKS))


def test_a_stand_in_gets_no_published_figure_unless_it_is_a_near_copy(study):
    study.add("a", 1).add("a", 3, seed=1).add("a", dataset="e").stand_in("a")
    published = {name: {"a": {"ll": 7}, "b": {"ll": -1}} for name in "de"}
    claim = {"says": "A", "by": "ll", "model": "a", "against": "b"}
    paper = {"published": published, "published_only": "b", "claims": [claim]}
    figures, found = study.tables(**paper)
    expected = [["d", "a", 2, 2.0, np.nan], ["e", "a", 1, 0.0, 7.0], ["e", "b", 0, np.nan, -1.0]]
    columns = ["dataset", "model", "seeds", "ll", "ll_published"]
    pd.testing.assert_frame_equal(figures[columns], pd.DataFrame(expected, columns=columns))
    assert figures["ll_sd"][0] == pytest.approx(math.sqrt(2))
    assert figures["stand_in"].notna().tolist() == [True, False, False]
    assert found["verdict"].tolist() == ["not tested", "held"]

    figures, found = study.tables(**paper, near_copies="d")
    assert figures["ll_published"].tolist() == [7, -1, 7, -1]
    assert found["verdict"].tolist() == ["held", "held"]
    assert found["stand_in"][0] == "a town for a city"


def test_the_terms_of_a_root_mean_square_give_it_and_its_standard_error():
    model = Case("hawkes").model()
    sequences = simulated_sequences(model, (1, 1, 20), 10)
    with torch.no_grad():
        result = sampling_error.measure(model, sequences, torch.Generator().manual_seed(0))
    rmse, terms = result.values["t_rmse"], np.array(result.samples["t_rmse"])
    assert terms.mean() == pytest.approx(rmse)
    squares = (2 * terms - rmse) * rmse
    resampled = stats.bootstrap([squares], lambda x, axis: x.mean(axis) ** 0.5, rng=0)
    assert stats.sem(terms) == pytest.approx(resampled.standard_error, rel=0.1)
