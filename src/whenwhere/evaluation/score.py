"""The scoring stage: each test event's log-likelihood, on one scale for all models."""

import importlib
import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from tqdm import tqdm

from whenwhere.core.errors import DivergedError
from whenwhere.core.metadata import ScoreMetadata
from whenwhere.core.sequences import Sequences
from whenwhere.core.views import View
from whenwhere.evaluation.checks import require_first_fit, require_same_domain
from whenwhere.evaluation.leaks import seen_test_events
from whenwhere.evaluation.look_ahead import looks_ahead
from whenwhere.evaluation.maps import intensity_maps
from whenwhere.evaluation.metrics import metric_module
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.batching import make_batches
from whenwhere.models.fitted import Fitted

log = logging.getLogger(__name__)

BLOCKS = 40


@torch.no_grad()
def score(
    fitted: Fitted, sequences: Sequences, metrics: Sequence[str] = ()
) -> tuple[pd.DataFrame, ScoreMetadata, dict[str, View]]:
    """The test scores, their metadata with the further `metrics`, and those metrics' views."""
    model, fit = fitted.model, require_first_fit(fitted.metadata)
    table = flagged_scores(fitted, sequences)
    metadata = ScoreMetadata(
        **vars(replace(fit, learned_from=None)),
        likelihood=model.likelihood,
        magnitudes=model.reads_magnitudes,
        log_std=float(np.log(model.domain.std).sum()),
        geographic=sequences.geographic and len(sequences.axes) == 2,
    )
    metric_views: dict[str, View] = {}
    for name in metrics:
        log.info(f"Measuring {name}.")
        generator = torch.Generator().manual_seed(fit.seed)
        result = importlib.import_module(metric_module(name)).measure(model, sequences, generator)
        metadata.metrics.update(result.values)
        metadata.samples.update(result.samples)
        metric_views |= result.views
    return table, metadata, metric_views


def flagged_scores(fitted: Fitted, sequences: Sequences) -> pd.DataFrame:
    """The test scores, with the events that this model learned from marked as `leaked`."""
    if (seen := seen_test_events(fitted, sequences) & ~sequences.events["leaked"]).any():
        log.warning(
            f"{fitted.metadata.name} was fitted on another split, and learned from {seen.sum():,} "
            "of these test events. They count as `leaked`, and `ll_unleaked` leaves them out. For "
            "a fair score, fit it on these sequences."
        )
        events = sequences.events.assign(leaked=sequences.events["leaked"] | seen)
        sequences = replace(sequences, events=events)
    table = event_scores(fitted.model, sequences)
    # Every built-in model is held to the contract by a test. A user's own is named module:Class.
    if ":" in fitted.metadata.model and looks_ahead(fitted.model, sequences):
        log.warning(
            f"{fitted.metadata.name} scores an event otherwise when it and the later events are "
            "hidden. So it looks ahead, and its scores mean nothing. Run `whenwhere.check_model`."
        )
    return table


@torch.no_grad()
def views(model: Model, sequences: Sequences) -> dict[str, View]:
    """The maps and tables that the report draws for a model."""
    batches = make_batches(sequences, "test", model.context)
    return intensity_maps(model, sequences, batches) | model.explain(batches)


@torch.no_grad()
def event_scores(model: Model, sequences: Sequences, split: str = "test") -> pd.DataFrame:
    """A row for each scored event and, with `event` false, one for each window's last wait."""
    sequences.require_split()
    require_same_domain(model, sequences)
    batches = make_batches(sequences, split, model.context)
    shown = tqdm(batches, "Scoring", disable=None, leave=False, delay=1)
    parts = [_rows(model, batch) for batch in shown]
    table = pd.concat(parts).sort_values(["window", "t", "row"], ignore_index=True)
    table["event"] = table["row"] < len(sequences.events)
    # Batching may cut a catalogue into chunks. Drop the zero-length waits that end those.
    table = table[table["event"] | ~table.duplicated("window", keep="last")]
    unused = ["sequence", "t", "magnitude", "reported", "span_start", "span_end"]
    described = sequences.events.drop(columns=unused, errors="ignore")
    table = table.join(described, on="row").drop(columns="row").reset_index(drop=True)
    table["leaked"] = table["leaked"].eq(True)
    table["block"] = _blocks(sequences.windows, split, table)
    table["ll_time"] = table["log_rate"] - table["integral"]
    if not model.has_intensity:
        table[["log_rate", "integral"]] = np.nan
    scored = {"time": ["ll_time"], "place": ["ll_space"]}.get(model.kind, ["ll_time", "ll_space"])
    if bad := int((~np.isfinite(table[scored])).any(axis=1).sum()):
        raise DivergedError(f"{bad:,} {split} scores are not finite. Try other settings.")
    return table


def _rows(model: Model, batch: Batch) -> pd.DataFrame:
    terms, wanted = model.terms(batch), batch.scored_waits

    def column(values: torch.Tensor | None, last: float = 0) -> np.ndarray | float:
        if values is None:
            return np.nan
        padding = (0, wanted.shape[1] - values.shape[1])
        values = values.double() if values.is_floating_point() else values
        return torch.nn.functional.pad(values, padding, value=last)[wanted].numpy()

    return pd.DataFrame(
        {
            "window": column(batch.window[:, None].expand_as(wanted)),
            "row": column(batch.key, last=2**50),
            "t": column(batch.wait_ends),
            "log_rate": column(terms.log_rate),
            "integral": column(terms.integral),
            "ll_space": column(terms.log_density),
        }
    )


def _blocks(windows: pd.DataFrame, split: str, table: pd.DataFrame) -> np.ndarray:
    """Each row's block of time, for the bootstrap. Thinned copies of a window share blocks."""
    windows = windows[windows["split"] == split]
    periods = pd.Series(
        pd.factorize(windows["origin"].fillna(windows["sequence"]))[0], windows.index
    )
    slices = math.ceil(BLOCKS / periods.nunique())
    start, end = windows.loc[table["window"], ["start", "end"]].to_numpy().T
    within = np.minimum((table["t"].to_numpy() - start) / (end - start) * slices, slices - 1)
    return periods.loc[table["window"]].to_numpy() * slices + within.astype(int)
