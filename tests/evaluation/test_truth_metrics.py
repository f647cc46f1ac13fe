import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from contract import Case
from toys import simulated_sequences, synthetic_sequences, toy_domain, toy_sequences

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.views import View
from whenwhere.evaluation.metrics import hellinger, last_event, mape, mmd, mse, recovery
from whenwhere.evaluation.score import event_scores
from whenwhere.models.common.embedding import BANDWIDTH
from whenwhere.models.domain import Domain
from whenwhere.models.fitted import build
from whenwhere.models.registry import choose


@torch.no_grad()
def measured(metric, model, data):
    return metric.measure(model, data, torch.Generator().manual_seed(0))


def poisson(domain=None, **changes):
    return build(choose("poisson+uniform"), replace(domain or toy_domain(), **changes))


@pytest.fixture(scope="module")
def plain():
    """A steady Gaussian cloud: STH 3 without its triggering."""
    data = synthetic_sequences("sth3", (1, 1, 2))
    return replace(data, notes={"truth": data.notes["truth"] | {"alpha": 0.0}})


def test_the_true_model_scores_a_hawkes_process_as_its_closed_form():
    data = synthetic_sequences("sth1", (1, 1, 1))
    model = build(choose("truth"), Domain.of(data))
    events = data.scored("test")[["t", "x", "y"]].to_numpy()
    integral = 0.2 * 200 + 0.5 * (1 - np.exp(events[:, 0] - 200)).sum()
    expected = np.log(model.process.intensity(events, events)).sum() - integral
    total = event_scores(model, data)[["ll_time", "ll_space"]].sum().sum()
    assert total == pytest.approx(expected, abs=1e-5)


def test_the_true_model_of_real_data_is_refused():
    with pytest.raises(WhenwhereError, match="synthetic"):
        build(choose("truth"), replace(toy_domain(), truth=None))


def test_hellinger_distance_between_a_gaussian_and_a_uniform(plain):
    assert plain.bounds == [[-5, 5], [-5, 5]]
    # ∫ √(N(s; 0, I) / 100) over the plane is √(8π) / 10.
    expected = math.sqrt(1 - math.sqrt(8 * math.pi) / 10)
    found = measured(hellinger, poisson(Domain.of(plain)), plain).values["hellinger"]
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("sigma", "total"), [(4.0, 1.0), (1.0, 0.99)])
def test_hellinger_counts_the_mass_outside_but_not_a_grids_error(plain, sigma, total):
    model = poisson(Domain.of(plain))
    normal = torch.distributions.Normal(0.0, sigma)
    model.log_density = lambda batch, t, s: normal.log_prob(s).sum(-1) + math.log(total)
    expected = math.sqrt(1 - 2 * sigma / (1 + sigma**2))
    assert measured(hellinger, model, plain).values["hellinger"] == pytest.approx(
        expected, abs=2e-3
    )


def test_mape_of_a_rate_that_is_a_quarter_too_low(plain):
    found = measured(mape, poisson(Domain.of(plain), rate=0.75), plain)
    assert found.values["mape"] == pytest.approx(25)


def test_mse_of_a_poisson_process_is_the_variance_of_its_gaps_and_places(monkeypatch):
    monkeypatch.setattr(mse, "EVENTS", 2_000)
    data = simulated_sequences(poisson(), (1, 1, 20), 70)
    found = measured(mse, poisson(), data)
    assert found.values["mse_time"] == pytest.approx(1, abs=0.2)
    in_place = 3 * found.values["mse"] - found.values["mse_time"]
    assert in_place == pytest.approx((4 / 1.1) ** 2 / 12 + (3 / 0.8) ** 2 / 12, rel=0.08)


def test_mse_asks_every_model_about_the_same_events_of_a_catalogue():
    data = replace(toy_sequences([np.arange(0.5, 300)], end=310.0, splits=["test"]), catalogue=True)
    whole, cut = poisson(rate=1e6), poisson(rate=1e6)
    cut.context = Case("rlpp").model().context
    for model in (whole, cut):
        # At this rate the prediction is the last event's time, so the error is the gap.
        gaps = np.sqrt(measured(mse, model, data).samples["mse_time"]) / 1e6
        np.testing.assert_allclose(gaps, [0.5] + [1] * 199, atol=1e-4)


@pytest.mark.parametrize("catalogue", [False, True])
def test_mmd_grows_with_the_error_in_the_rate(catalogue):
    counts, length = ((1, 1, 1), 2_000) if catalogue else ((1, 1, 20), 100)
    data = replace(simulated_sequences(poisson(), counts, length), catalogue=catalogue)
    rate = len(data.scored("test")) / 2_000
    right, double = (measured(mmd, poisson(rate=r), data).values for r in (rate, 2 * rate))
    # The mean of the kernel over two uniform points of a unit interval.
    mean = BANDWIDTH * math.sqrt(2 * math.pi) - 2 * BANDWIDTH**2
    assert double == pytest.approx({"mmd_time": mean**0.5, "mmd": mean**1.5}, rel=0.03)
    assert all(right[name] < double[name] / 8 for name in right)


def test_the_last_event_of_each_window_is_scored_without_the_wait_after_it():
    data = toy_sequences([[1.0, 3.0], [], [0.5, 0.7, 1.7]], splits=["test"] * 3)
    expected = {"ll_time_last": math.log(1.5) - 1.5 * (2 + 1) / 2, "ll_space_last": -math.log(12)}
    assert measured(last_event, poisson(), data).values == pytest.approx(expected)


def test_recovery_is_the_worst_maps_correlation_and_draws_the_truth_beside_each():
    model = Case("nest").model()
    with torch.no_grad():
        grid = model.explain()["Kernel σx"].table
    rising = View("grid", grid.assign(value=grid["x"]))
    model.explain = lambda: {"Kernel σx": rising, "Kernel ρ": rising}
    found = measured(recovery, model, None)
    assert found.values["recovery"] == pytest.approx(0.5**0.5)
    assert set(found.views["Kernel σx"].table["panel"]) == {"Learned", "True"}


@pytest.mark.parametrize(("scale", "explained"), [(0.0, 0.0), (0.5, 0.75), (1.0, 1.0)])
def test_a_flat_map_explains_no_variance_and_the_true_one_all(scale, explained):
    model = Case("nest").model()
    with torch.no_grad():
        grid = model.explain()["Kernel σx"].table
    model.explain = lambda: {"Kernel σx": View("grid", grid)}
    panels = measured(recovery, model, None).views["Kernel σx"].table
    grid["value"] = 3 + scale * panels.loc[panels["panel"] == "True", "value"].to_numpy()
    assert measured(recovery, model, None).values["recovery_r2"] == pytest.approx(explained)


@pytest.mark.parametrize("metric", [hellinger, mape, recovery])
def test_comparisons_with_the_truth_need_a_truth_and_an_intensity(metric):
    data = toy_sequences([[1.0, 3.0]], splits=["test"])
    assert not measured(metric, poisson(truth=None), data).values
    assert not measured(metric, Case("diffusion-stpp").model(), data).values
