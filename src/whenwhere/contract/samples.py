"""Checks that a model's samples and simulations follow its own rate and density."""

from typing import Any

import numpy as np
import torch
from scipy import stats

from whenwhere.contract.case import (
    Case,
    check,
    has_density,
    has_rate,
    moment,
    quadrature,
    require,
    seeded,
)
from whenwhere.models.base import Model

# Hundreds of such tests run, so a right model must fail each very rarely.
SIGNIFICANCE = 1e-4
# The histories end here, just after a burst of events.
NOW = 2.06


@check(
    "Sampled times follow the rate",
    "Compare `sample_time` with `log_rate`. It gives the first event after `batch.end`, which may "
    "be later than the last event.",
    has_rate,
)
def next_times_follow_the_rate(case: Case, model: Model) -> None:
    history = case.batch().rows(slice(0, 1)).until(moment(NOW))
    t = model.sample_time(history.repeat(400), seeded())
    require(t.shape == (400,), f"For 400 rows, `sample_time` gives the shape {list(t.shape)}.")
    waits = 8 * torch.linspace(0, 1, 600, dtype=torch.float64) ** 3
    rate = model.log_rate(history, NOW + (waits[1:] + waits[:-1])[None] / 2)[0].exp()
    share = 1 - np.exp(-np.append(0, (rate * waits.diff()).cumsum(0)))
    reached = np.interp((t - NOW).clamp(max=8), waits, share)
    censored = (t > NOW + 8).numpy()
    reached[censored] = np.random.default_rng(0).uniform(share[-1], 1, censored.sum())
    _require_fit(stats.kstest(reached, "uniform"), "The waits have another distribution")


@check(
    "Sampled places follow the density",
    "Compare `sample_place` with `log_density`. The inherited one is approximate, so a very narrow "
    "density needs its own.",
    has_density,
)
def next_places_follow_the_density(case: Case, model: Model) -> None:
    history, generator = case.batch().rows(slice(0, 1)).until(moment(NOW)), seeded()
    # The general sampler evaluates 1,024 places for each draw, which could fill the memory.
    is_general = type(model.parts()[-1]).sample_place is Model.sample_place
    size = 100 if is_general else 2_000
    rows, t = history.repeat(size), moment(2.1).expand(size)
    s = torch.cat([model.sample_place(rows, t, generator) for _ in range(2_000 // size)])
    require(s.shape == (2_000, case.dimensions), "`sample_place` does not give the shape [B, D].")
    points, widths = quadrature(model)
    times = moment(2.1).expand(1, len(points))
    mass = model.log_density(history, times, points[None])[0].exp() * widths.prod(1)
    cells = torch.multinomial(mass, 20_000, True, generator=generator)
    within = torch.rand(len(cells), points.shape[1], generator=generator) - 0.5
    reference = points[cells] + within * widths[cells]
    statistics = {
        "first coordinate": lambda p: p[:, 0],
        "last coordinate": lambda p: p[:, -1],
        "distance from the latest event": lambda p: (p - history.s[0, -1]).norm(dim=1),
    }
    for name, statistic in statistics.items():
        test = stats.ks_2samp(statistic(s), statistic(reference))
        _require_fit(test, f"The {name} has another distribution")


@check(
    "Simulations follow the rate and the density",
    "Look at `sample_time` and `sample_place`. In a simulation `batch.start` and `batch.end` move "
    "on, so the rate must not depend on them. Magnitudes are NaN unless `reads_magnitudes` is set.",
    has_rate,
)
def simulations_follow_the_rate_and_density(case: Case, model: Model) -> None:
    history, generator = case.batch().rows(slice(0, 2)).until(moment(NOW).expand(2)), seeded()
    future = model.simulate(history, moment(5.0).expand(2), 100, generator)
    is_inside = (future.t[future.mask] >= NOW).all() and (future.t <= 5).all()
    require(is_inside, "Some events lie outside the simulated interval.")
    whole = history.repeat(100).followed_by(future)
    integral = model.terms(whole).integral
    assert integral is not None
    # Laid end to end in rescaled time, the futures are one unit-rate Poisson process.
    is_event = torch.nn.functional.pad(whole.scored, (0, 1)).flatten()
    count, expected = is_event.sum(), integral.sum()
    require(
        abs(count - expected) < 3.5 * expected.sqrt(),
        f"They hold {count} events, where the compensator expects {expected:.0f}.",
    )
    gaps = integral.flatten().cumsum(0)[is_event].diff()
    _require_fit(stats.kstest(gaps, "expon"), "The rescaled gaps are not exponential")
    if model.kind == "time":
        return
    # Each future's second event is exchangeable with a fresh draw given the same past.
    rows = future.lengths >= 2
    t, simulated = future.t[rows, 1], future.s[rows, 1]
    known = whole.rows(rows).until(t)
    both = torch.stack([simulated, model.sample_place(known, t, generator)], 1)
    density = model.log_density(known, t[:, None].expand(-1, 2), both)
    require(density.isfinite().all(), "The density is not finite at some simulated places.")
    for values in (density, both[..., 0], both[..., 1]):
        differences = values[:, 0] - values[:, 1]
        if differences.abs().max() > 1e-9:
            _require_fit(stats.wilcoxon(differences), "Their places differ from `sample_place`'s")


@check(
    "A model without an intensity is labelled, and simulates as it samples",
    "Look at `likelihood`, `sample_next` and `simulate`.",
    lambda model: not model.has_intensity,
)
def a_model_without_an_intensity_simulates(case: Case, model: Model) -> None:
    require(model.likelihood != "exact", "Its `likelihood` is called exact.")
    history, generator = case.batch().rows(slice(0, 1)).until(moment(NOW)), seeded()
    future = model.simulate(history, moment(3.0), 200, generator)
    t, _ = model.sample_next(history.repeat(200), generator)
    require((t >= NOW).all(), "Some sampled times lie before the history's end.")
    test = stats.ks_2samp(future.t[:, 0], t.clamp(max=3))
    _require_fit(test, "The first simulated times differ from the sampled ones")


def _require_fit(test: Any, finding: str) -> None:
    require(test.pvalue > SIGNIFICANCE, f"{finding} (p = {test.pvalue:.1g}).")
