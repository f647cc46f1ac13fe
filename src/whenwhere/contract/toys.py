"""A small invented region, and events in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from whenwhere.core.image import Image
from whenwhere.core.region import Region
from whenwhere.core.sequences import Sequences
from whenwhere.models.batch import Batch
from whenwhere.models.batching import make_batches
from whenwhere.models.domain import Domain, MagnitudeLaw

Times = Sequence[Sequence[float]]
"""The times of each window's events."""

BOUNDS = [[10.0, 14.0], [40.0, 43.0], [-1.0, 1.0]]
ORIGIN = 18_000.0
SECOND_FRAME = 3.0
TRUTH = {"name": "nest1", "mu": 1.0, "alpha": 1.5, "spread": 0.4, "low": [10, 40], "high": [14, 43]}


def toy_domain(dimensions: int = 2, second_frame_seed: int = 1) -> Domain:
    frames = [np.random.default_rng(seed).random((2, 6, 8)) for seed in (0, second_frame_seed)]
    image = Image(
        np.array(frames, dtype="float32"), Region(10, 40, 14, 43), (ORIGIN, ORIGIN + SECOND_FRAME)
    )
    return Domain(
        bounds=BOUNDS[:dimensions],
        mean=[12.2, 41.4, 0.1][:dimensions],
        std=[1.1, 0.8, 0.6][:dimensions],
        rate=1.5,
        duration=6.0,
        geographic=dimensions == 2,
        magnitudes=MagnitudeLaw(3.0, 6.0, 2.0),
        images={"map": image},
        truth=TRUTH,
    )


def toy_sequences(
    times: Times,
    dimensions: int = 2,
    start: float = 0.0,
    end: float = 6.0,
    splits: list[str] | None = None,
    seed: int = 0,
) -> Sequences:
    """One window for each list of times, with random places and magnitudes."""
    rng = np.random.default_rng(seed)
    events = pd.DataFrame(
        {
            "sequence": np.repeat(np.arange(len(times)), [len(t) for t in times]),
            "t": np.concatenate([np.asarray(t, dtype=float) for t in times]),
        }
    )
    for axis, (low, high) in zip("xyz"[:dimensions], BOUNDS, strict=False):
        events[axis] = rng.uniform(low, high, len(events))
    events = events.assign(magnitude=rng.uniform(3, 5, len(events)), leaked=False)
    windows = pd.DataFrame(
        {"split": splits or "train", "sequence": range(len(times)), "start": start, "end": end}
    )
    return Sequences(events, windows.assign(origin=ORIGIN), BOUNDS[:dimensions])


def toy_batch(times: Times, dimensions: int = 2, **options: Any) -> Batch:
    """A batch whose rows are in the order of `times`."""
    (batch,) = make_batches(toy_sequences(times, dimensions, **options), "train", None, 10**9)
    return batch.rows(batch.window.argsort())
