"""Whether a model uses the history: how its score falls when given another window's."""

from dataclasses import replace

import numpy as np
import torch
from torch import Generator
from tqdm import tqdm

from whenwhere.core.sequences import Sequences
from whenwhere.evaluation.metrics import MetricResult
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.batching import make_batches


def measure(model: Model, sequences: Sequences, generator: Generator) -> MetricResult:
    """The loss in the test events' mean log rate and log density under a wrong history.

    It is 0 if the history is unused. It exceeds the gain over a model without history, because a
    wrong history misleads. The wrong history is a training window's or, on a catalogue, the record
    delayed by the test period's length. The columns are `history_gain_time` and
    `history_gain_space`.
    """
    if not model.has_intensity:
        return MetricResult()
    gains = {"time": 0.0, "space": 0.0}
    batches = make_batches(sequences, "test", model.context)
    for batch in tqdm(batches, "Other histories", disable=None, leave=False, delay=1):
        if not batch.scored.any():
            continue
        own, other = model.terms(batch), _with_other_events(batch, sequences)
        t, s, scored = (x[:, batch.first_scored :] for x in (batch.t, batch.s, batch.scored))
        if own.log_rate is not None:
            gains["time"] += (own.log_rate.sum() - model.log_rate(other, t)[scored].sum()).item()
        if own.log_density is not None:
            there = model.log_density(other, t, s)
            gains["space"] += (own.log_density.sum() - there[scored].sum()).item()
    names = {"time": ["time"], "place": ["space"]}.get(model.kind, list(gains))
    count = len(sequences.scored("test"))
    return MetricResult({f"history_gain_{name}": gains[name] / count for name in names})


def _with_other_events(batch: Batch, sequences: Sequences) -> Batch:
    """The same intervals, filled with a training window's events.

    For a catalogue, its own events are shifted later by the length of the test period. Either way,
    a test event's history holds neither that event nor a later one.
    """
    windows, spans = sequences.windows, sequences.spans()
    start, end = windows["start"].to_numpy(), windows["end"].to_numpy()
    training = np.flatnonzero(windows["split"] == "train")
    table = sequences.events.reindex(columns=["t", "magnitude", *sequences.axes]).to_numpy(float)
    parts = []
    for window, since, until in torch.stack([batch.window, batch.since, batch.end], 1).tolist():
        own = int(window)
        donor = own if sequences.catalogue else np.random.default_rng(own).choice(training)
        delay = end[own] - start[own] if sequences.catalogue else start[own] - start[donor]
        events = table[spans[donor, 0] : spans[donor, 2]]
        events = events[slice(*np.searchsorted(events[:, 0] + delay, [since, until]))].copy()
        events[:, 0] += delay
        parts.append(torch.from_numpy(events))
    row, found = torch.repeat_interleave(torch.tensor([len(x) for x in parts])), torch.cat(parts)
    empty = replace(batch, end=batch.since)
    other = empty.future(batch.end, row, found[:, 0], found[:, 2:], found[:, 1])
    return replace(other, start=batch.start, scored=other.mask & (other.t >= batch.start[:, None]))
