"""A quick test, on the user's own data, that a model does not see the event that it scores."""

import torch

from whenwhere.core.sequences import Sequences
from whenwhere.models.base import Model
from whenwhere.models.batching import make_batches

EVENTS = 5
# In nats. It allows for rounding and for a solver's tolerance.
TOLERANCE = 0.01


@torch.no_grad()
def looks_ahead(model: Model, sequences: Sequences) -> bool:
    """Whether a few test events score otherwise when only their history is in the batch."""
    if not model.has_intensity:
        return False
    batch = make_batches(sequences, "test", model.context)[-1]
    window = batch.rows(batch.scored.sum(1).argmax()[None])
    columns = (window.scored & (window.t > window.t[:, :1]))[0].nonzero()[:, 0]
    for column in columns[:: 1 + len(columns) // EVENTS].tolist():
        t, s = window.t[:, column, None], window.s[:, column, None]
        seeing, blind = (
            (0 if model.kind == "place" else model.log_rate(each, t))
            + (0 if model.kind == "time" else model.log_density(each, t, s))
            for each in (window, window.until(t[:, 0]))
        )
        if abs(float(seeing - blind)) > TOLERANCE:
            return True
    return False
