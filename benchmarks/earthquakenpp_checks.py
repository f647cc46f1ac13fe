"""Attempts to refute `cascade`'s scores on EarthquakeNPP, from the results of that study.

    python benchmarks/earthquakenpp_checks.py results/earthquakenpp [CATALOGUE ...]

For each catalogue and seed 0, it prints:

- `ties`, `repeats`: the test events that share their time, or their place, with an earlier event.
- `km2_error`: the error of the conversion to km², against areas on the WGS84 ellipsoid.
- `mass`: the density's integral over the region, by importance sampling, with its standard error.
- `compensator`: the integrated rate over some waits, as a share of a quadrature of the rate.
- `look_ahead`: the change in the earlier events' mean score when later events are scrambled.
- `gain`: the gain in place on our `etas`. It is given again without the events that lie within
  50 m of an earlier one, and without those in the outer 5% of the region.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import torch
from scipy.spatial import KDTree

from whenwhere.core.layout import ResultPaths
from whenwhere.core.sequences import Sequences
from whenwhere.evaluation.leaderboard import log_square_degree
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.batching import make_batches
from whenwhere.models.fitted import Fitted

MOMENTS, DRAWS = 200, 60
# The proposal draws a distance from an earlier event that is even in its log, in degrees.
NEAREST, FURTHEST = 1e-5, 2.0
UNIFORM_SHARE = 0.1
NEAR_KM, EDGE_SHARE = 0.05, 0.05
SCRAMBLED_AFTER = 1_000


def km2_error(latitude: pd.Series) -> float:
    """The mean error in the log of a square degree's area."""
    earth, half = pyproj.Geod(ellps="WGS84"), 0.005
    areas = [
        earth.polygon_area_perimeter([0, 0.01, 0.01, 0], np.repeat([y - half, y + half], 2))[0]
        for y in latitude
    ]
    return float((log_square_degree(latitude) - np.log(np.array(areas) / 100)).mean())


def propose(
    earlier: np.ndarray, bounds: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Places near recent or random earlier events, or anywhere, and their density."""
    centres = np.vstack([earlier[:-501:-1], rng.choice(earlier, 500)])
    weights = np.concatenate([1 / np.arange(1, 501), np.full(500, 0.01)])
    weights, span = weights / weights.sum(), np.log(FURTHEST / NEAREST)
    radius = NEAREST * np.exp(span * rng.random((DRAWS, 1)))
    angle = rng.uniform(0, 2 * np.pi, DRAWS)
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    places = rng.choice(centres, DRAWS, p=weights) + radius * direction
    anywhere = rng.random(DRAWS) < UNIFORM_SHARE
    places[anywhere] = rng.uniform(*bounds.T, (anywhere.sum(), 2))
    distance = np.linalg.norm(places[:, None] - centres, axis=2)
    near = ((distance >= NEAREST) & (distance <= FURTHEST)) / (2 * np.pi * span * distance**2)
    return places, (1 - UNIFORM_SHARE) * near @ weights + UNIFORM_SHARE / np.diff(bounds).prod()


def mass(model: Model, batch: Batch, rng: np.random.Generator) -> tuple[float, float]:
    """The mean of ∫ p(s | t) ds over the times of random test events, and its standard error."""
    chosen = np.sort(rng.choice(np.flatnonzero(batch.scored[0]), MOMENTS, replace=False))
    s, bounds = batch.s[0].numpy(), np.array(model.domain.bounds)
    places, proposal = zip(*(propose(s[:index], bounds, rng) for index in chosen), strict=True)
    t = batch.t[:, chosen].repeat_interleave(DRAWS, 1)
    density = model.log_density(batch, t, torch.tensor(np.vstack(places))[None])[0].exp().numpy()
    ratios = density / np.concatenate(proposal)
    return ratios.mean(), ratios.std() / len(ratios) ** 0.5


def compensator(
    model: Model, batch: Batch, scores: pd.DataFrame, rng: np.random.Generator
) -> float:
    """The stored integrals of random waits, over their quadrature in the log of the time waited."""
    t = scores["t"].to_numpy()
    chosen = rng.choice(np.arange(1, len(t)), MOMENTS, replace=False)
    shares = np.exp(np.linspace(-16, 0, 200, endpoint=False) + 0.04)
    waited = (t[chosen] - t[chosen - 1])[:, None] * shares
    times = torch.tensor(t[chosen - 1, None] + waited).view(1, -1)
    rates = model.log_rate(batch, times).exp().numpy().reshape(waited.shape)
    return scores["integral"].iloc[chosen].sum() / (0.08 * rates * waited).sum()


def look_ahead(model: Model, batch: Batch, scores: pd.DataFrame, rng: np.random.Generator) -> float:
    """Score the first test events again, with the later ones' places and magnitudes permuted."""
    cut = batch.first_scored + SCRAMBLED_AFTER
    columns = np.arange(batch.t.shape[1])
    order = np.concatenate([columns[:cut], rng.permutation(columns[cut:])])
    scrambled = replace(batch, s=batch.s[:, order], magnitude=batch.magnitude[:, order])
    t, s = (values[:, batch.first_scored : cut] for values in (batch.t, batch.s))
    again = model.log_rate(scrambled, t) + model.log_density(scrambled, t, s)
    stored = (scores["log_rate"] + scores["ll_space"])[:SCRAMBLED_AFTER]
    return again.mean().item() - stored.mean()


def near_an_earlier_event(events: pd.DataFrame) -> np.ndarray:
    km = 111.2 * events[["x", "y"]].to_numpy() * [np.cos(np.radians(events["y"].mean())), 1]
    later = KDTree(km).query_pairs(NEAR_KM, output_type="ndarray").max(1)
    return np.isin(np.arange(len(events)), later)


@torch.no_grad()
def check(paths: ResultPaths, dataset: str) -> dict[str, float]:
    def scores_of(name: str) -> pd.DataFrame:
        return pd.read_parquet(paths.scores.format(dataset=dataset, model=name, seed=0)).query(
            "event"
        )

    sequences = Sequences.load(Path(paths.sequences.format(dataset=dataset)))
    model = Fitted.load(Path(paths.model.format(dataset=dataset, model="cascade", seed=0))).model
    (batch,), rng = make_batches(sequences, "test"), np.random.default_rng(0)
    events, test, scores = sequences.events, sequences.scored("test"), scores_of("cascade")
    gain = (scores["ll_space"] - scores_of("etas")["ll_space"]).to_numpy()
    near = near_an_earlier_event(events)[test.index]
    low, high = np.array(sequences.bounds).T
    at_edge = (np.abs((test[["x", "y"]] - low) / (high - low) - 0.5) > 0.5 - EDGE_SHARE).any(axis=1)
    return {
        "events": len(test),
        "ties": events.duplicated("t")[test.index].sum(),
        "repeats": events.duplicated(["x", "y"])[test.index].sum(),
        "km2_error": km2_error(test["y"]),
        **dict(zip(("mass", "mass_error"), mass(model, batch, rng), strict=True)),
        "compensator": compensator(model, batch, scores, rng),
        "look_ahead": look_ahead(model, batch, scores, rng),
        "gain": gain.mean(),
        "near": near.mean(),
        "gain_not_near": gain[~near].mean(),
        "at_edge": at_edge.mean(),
        "gain_not_at_edge": gain[~at_edge].mean(),
    }


if __name__ == "__main__":
    root, *names = sys.argv[1:]
    names = names or sorted(path.name for path in Path(root, "scores").iterdir() if path.is_dir())
    table = pd.DataFrame({name: check(ResultPaths(root), name) for name in names})
    print(table.round(3).to_string())
