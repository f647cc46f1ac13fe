"""Indexing helpers, and finding repeated rows or columns so that each is solved only once."""

import torch
from torch import Tensor

from whenwhere.models.batch import Batch


def pick(values: Tensor, index: Tensor) -> Tensor:
    """values[b, index[b, q]], for any further axes."""
    offsets = values.shape[1] * torch.arange(len(index), device=index.device)[:, None]
    return (
        values.flatten(0, 1).index_select(0, (offsets + index).flatten()).unflatten(0, index.shape)
    )


def distinct_columns(t: Tensor) -> tuple[Tensor, Tensor]:
    """Drop each column of `t` that repeats the previous one; also return the inverse index."""
    new, index = runs(t.T)
    return t[:, new], index


def longest_extensions(batch: Batch) -> Tensor:
    """For each row, the longest row of its window if that begins with its events; else itself."""
    own = torch.arange(len(batch), device=batch.t.device)
    window = batch.window.unique(return_inverse=True)[1]
    ranks = batch.lengths * len(own) + own
    longest = torch.zeros_like(own).scatter_reduce(0, window, ranks, "amax")[window] % len(own)
    other = batch.rows(longest)
    agrees = (other.t == batch.t) & (other.s == batch.s).all(-1)
    return torch.where((agrees | ~batch.mask).all(1) & (other.since == batch.since), longest, own)


def runs(rows: Tensor) -> tuple[Tensor, Tensor]:
    """Which rows differ from the one before, and the number of each row's run."""
    new = (rows != rows.roll(1, 0)).any(1)
    new[:1] = True
    return new, new.cumsum(0) - 1
