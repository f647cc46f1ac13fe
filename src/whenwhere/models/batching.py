"""Cutting sequences into padded batches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from whenwhere.core.sequences import Sequences
from whenwhere.models.batch import Batch


class Context(NamedTuple):
    """How a long catalogue is cut into windows, for a model that cannot process it whole.

    Args:
        scored: The most events that one window scores.
        history: How many earlier events it sees.

    Example:
        >>> import whenwhere
        >>> class Recurrent(whenwhere.Model):
        ...     context = whenwhere.Context(scored=64, history=32)
    """

    scored: int
    """The most events that one window scores."""
    history: int
    """How many earlier events it sees."""


class WindowPart(NamedTuple):
    """Part or all of a window. Rows [history, first) are history, and [first, stop) are scored."""

    window: int
    history: int
    first: int
    stop: int
    start: float
    end: float


def make_batches(
    sequences: Sequences,
    split: str,
    context: Context | None = None,
    batch_events: int = 8_000,
    shuffle: np.random.Generator | None = None,
) -> list[Batch]:
    """Batches of about `batch_events` padded entries, each holding windows of similar length.

    Together they score each event of the split once and cover each instant once.
    """
    parts = list(_window_parts(sequences, split, context if sequences.catalogue else None))
    lengths = np.array([max(1, part.stop - part.history) for part in parts])
    # Noise in the sort key varies which windows share a batch, but keeps their lengths similar.
    order = np.argsort(
        lengths * shuffle.uniform(0.9, 1.1, len(parts)) if shuffle else lengths, kind="stable"
    )
    groups: list[list[WindowPart]] = [[]]
    for index in order:
        if groups[-1] and (len(groups[-1]) + 1) * lengths[index] > batch_events:
            groups.append([])
        groups[-1].append(parts[index])
    if shuffle:
        groups = [groups[index] for index in shuffle.permutation(len(groups))]

    # The extra row keeps padding's index valid even when there are no events.
    table = sequences.events.reindex(columns=["t", "magnitude", *sequences.axes]).to_numpy(float)
    table = np.concatenate([table, np.zeros((1, table.shape[1]))])
    origins = sequences.windows["origin"].to_numpy(float)
    return [_pad(group, table, origins) for group in groups if group]


def _window_parts(
    sequences: Sequences, split: str, context: Context | None
) -> Iterator[WindowPart]:
    t, windows = sequences.events["t"].to_numpy(), sequences.windows
    spans, limits = sequences.spans(), windows[["start", "end"]].to_numpy(float)
    for window in np.flatnonzero(windows["split"] == split):
        (oldest, first, stop), (start, end) = spans[window], limits[window]
        scored, history = context or (len(t), len(t))
        while stop - first > scored:
            # Cutting at an event leaves no wait that straddles two parts.
            cut = first + scored
            yield WindowPart(
                int(window), max(oldest, first - history), first, cut, start, t[cut - 1]
            )
            first, start = cut, t[cut - 1]
        yield WindowPart(int(window), max(oldest, first - history), first, stop, start, end)


def _pad(parts: list[WindowPart], table: np.ndarray, origins: np.ndarray) -> Batch:
    window, history, first, stop, start, end = map(np.array, zip(*parts, strict=True))
    rows = history[:, None] + np.arange(max(1, (stop - history).max()))
    mask = rows < stop[:, None]
    values = table[np.minimum(rows, np.maximum(stop - 1, 0)[:, None])]
    t = np.where(mask, values[..., 0], end[:, None])
    arrays = {
        "t": t,
        "s": values[..., 2:],
        "magnitude": values[..., 1],
        "key": rows,
        "mask": mask,
        "scored": mask & (rows >= first[:, None]),
        "since": np.minimum(t[:, 0], start),
        "start": start,
        "end": end,
        "origin": origins[window],
        "window": window,
    }
    return Batch(**{name: torch.from_numpy(np.ascontiguousarray(a)) for name, a in arrays.items()})
