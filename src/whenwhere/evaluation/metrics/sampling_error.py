"""T-RMSE and S-Dist: the errors of one sample of the next event. Zhou et al. (2025)."""

import torch
from torch import Generator, Tensor

from whenwhere.core.sequences import Sequences
from whenwhere.evaluation.metrics import MetricResult
from whenwhere.evaluation.metrics._next_event import NextEventBatch, next_event_batches
from whenwhere.models.base import Model

EVENTS = 500


def measure(model: Model, sequences: Sequences, generator: Generator) -> MetricResult:
    """`t_rmse` and `s_dist`, in the data's units, over the same 500 test events for all models.

    A time after the window's end counts as the end. A model of place alone is told the true time.
    """
    ends = torch.tensor(sequences.windows["end"].to_numpy(float))
    groups = next_event_batches(sequences, model.context, EVENTS)
    found = [_errors(model, group, ends, generator) for group in groups]
    key, time_error, distance = (torch.cat(part) for part in zip(*found, strict=True))
    time_error, distance = time_error[key.argsort()], distance[key.argsort()]
    values, samples = {}, {}
    if model.kind != "place":
        values["t_rmse"] = rmse = time_error.square().mean().sqrt().item()
        # The delta method: these terms have the mean `rmse`, and give its standard error.
        samples["t_rmse"] = ((time_error.square() / (rmse or 1) + rmse) / 2).tolist()
    if model.kind != "time":
        values["s_dist"], samples["s_dist"] = distance.mean().item(), distance.tolist()
    return MetricResult(values, samples)


def _errors(
    model: Model, group: NextEventBatch, ends: Tensor, generator: Generator
) -> tuple[Tensor, Tensor, Tensor]:
    """Each event's key, and its draw's error in time and distance in place."""
    history, key, t, s = group
    if model.kind == "place":
        drawn_t, drawn_s = t, model.sample_place(history, t, generator)
    else:
        drawn_t, drawn_s = model.sample_next(history, generator)
    time_error = drawn_t.minimum(ends[history.window]) - t
    return key, time_error, (drawn_s - s).norm(dim=-1)
