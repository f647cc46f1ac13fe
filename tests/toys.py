"""Small invented data and models that several test modules use."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from whenwhere.contract.toys import ORIGIN, SECOND_FRAME, toy_batch, toy_domain, toy_sequences
from whenwhere.core.events import Events
from whenwhere.core.sequences import Sequences
from whenwhere.sources.sequences import synthetic
from whenwhere.sources.sequences.options import SyntheticOptions

__all__ = [
    "ORIGIN",
    "SECOND_FRAME",
    "simulated_sequences",
    "synthetic_sequences",
    "toy_batch",
    "toy_domain",
    "toy_events",
    "toy_sequences",
]


@torch.no_grad()
def simulated_sequences(model, counts, length, seed=0):
    """Training, validation and test windows drawn from `model`."""
    empty = toy_batch([[]], model.domain.dimensions, end=0.0)
    end = torch.tensor([float(length)], dtype=torch.float64)
    drawn = model.simulate(empty, end, sum(counts), torch.Generator().manual_seed(seed))
    events = pd.DataFrame(drawn.s[drawn.mask].numpy(), columns=list("xyz"[: drawn.s.shape[2]]))
    events = events.assign(
        sequence=drawn.mask.nonzero()[:, 0].numpy(),
        t=drawn.t[drawn.mask].numpy(),
        magnitude=drawn.magnitude[drawn.mask].numpy(),
        leaked=False,
    )
    windows = pd.DataFrame({"split": np.repeat(["train", "val", "test"], counts)})
    windows = windows.assign(sequence=windows.index, start=0.0, end=float(length), origin=ORIGIN)
    return Sequences(events, windows, model.domain.bounds, geographic=model.domain.geographic)


def synthetic_sequences(name, sizes):
    """A draw of one of the `synthetic` source's processes, ready to fit."""
    drawn = synthetic.read([], SyntheticOptions(process=name, sizes=sizes))
    return replace(drawn, events=drawn.events.assign(leaked=False))


def toy_events(days, lon, lat, resolution=1.0, radius=0.01, **columns):
    """An event table; `days` counts from 2020-01-01."""
    micros = np.round(np.asarray(days, dtype=float) * 86_400e6).astype("timedelta64[us]")
    table = pd.DataFrame(
        {
            "id": [f"e{number}" for number in range(len(days))],
            "time": pd.DatetimeIndex(np.datetime64("2020-01-01") + micros, tz="UTC"),
            "lon": lon,
            "lat": lat,
            "time_resolution": resolution,
            "place_radius_km": radius,
            **columns,
        }
    )
    table = table.astype({"lon": float, "lat": float})
    return Events(table.sort_values(["time", "id"], ignore_index=True))
