"""The fitting stage."""

import hashlib
import json
import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch

from whenwhere.core.code import code_digest
from whenwhere.core.errors import DivergedError, WhenwhereError
from whenwhere.core.footprint import footprint
from whenwhere.core.image import Image
from whenwhere.core.metadata import FitMetadata
from whenwhere.core.sequences import Sequences
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.batching import make_batches
from whenwhere.models.domain import Domain
from whenwhere.models.fitted import Fitted, build
from whenwhere.models.registry import Choice
from whenwhere.models.settings import Budget, NeuralSettings
from whenwhere.training.adam import fit_adam, validation_loss
from whenwhere.training.lbfgs import fit_lbfgs
from whenwhere.training.progress import Checkpoint, Progress

log = logging.getLogger(__name__)

# An L-BFGS step sees every training event. At the quick budget, it scores at most this many of a
# catalogue's, which is ample for a few parameters, so that a first run's time is bounded.
QUICK_EVENTS = 30_000
PACKAGES = ("whenwhere", "torch", "numpy", "scipy", "pandas")


def fit(
    sequences: Sequences,
    choice: Choice,
    *,
    seed: int = 0,
    budget: Budget = "quick",
    images: Mapping[str, Image] | None = None,
    device: str = "cpu",
    inputs: Mapping[str, str] | None = None,
    checkpoints: Path | None = None,
) -> tuple[Fitted, dict[str, float]]:
    """Fit on the training split; return the model and what its optimiser cost.

    `inputs` holds the hashes of the files behind `sequences` and `images`. With `checkpoints`, a
    prefix for files, a killed fit resumes.
    """
    metadata = FitMetadata(
        model=choice.name,
        settings=choice.settings,
        seed=seed,
        budget=budget,
        inputs=dict(inputs or {}),
        versions={package: version(package) for package in PACKAGES},
    )
    run = [
        metadata.header(),
        device,
        torch.get_num_threads(),
        code_digest(__name__, *choice.modules),
    ]
    fingerprint = hashlib.sha256(json.dumps(run, sort_keys=True).encode()).hexdigest()
    sequences.require_split()
    _check_device(device)
    torch.manual_seed(seed)
    model = build(choice, Domain.of(sequences, images if choice.reads_images else None)).to(device)

    stores, runs = [], {}
    for part in model.parts():
        # A part of the same kind as the whole is a simpler model, fitted to initialise it.
        name = "start" if part is not model and part.kind == model.kind else part.kind
        path = checkpoints and Path(f"{checkpoints}.{name}.safetensors")
        stores.append(Checkpoint(path, fingerprint))
        runs[name] = _fit_part(part, sequences, seed, budget, device, stores[-1])
    for store in stores:
        store.remove()
    curve = [{"part": kind, **row} for kind, run in runs.items() for row in run.curve]
    ll_val = -validation_loss(model, _batches(model, sequences, "val", device))
    if not math.isfinite(ll_val):
        raise DivergedError(f"The validation score is {ll_val}. Try other settings.")
    # Pretraining is left out of what follows. A pair has no run of its own, but one for each half.
    final = [runs[model.kind]] if model.kind in runs else [runs["time"], runs["place"]]
    costlier = max(final, key=lambda run: run.cpu_seconds)
    costs = {"cpu_seconds": costlier.cpu_seconds, "events_seen": costlier.events_seen}
    metadata = replace(
        metadata,
        curve=curve,
        unfinished=any(run.unfinished for run in final),
        ll_val=ll_val,
        learned_from=footprint(sequences),
    )
    return Fitted(model.cpu().eval(), metadata.header()), costs


def _fit_part(
    model: Model, sequences: Sequences, seed: int, budget: Budget, device: str, store: Checkpoint
) -> Progress:
    """Initialise one of `Model.parts`, and fit it by L-BFGS or AdamW, as its settings require."""
    model.plan(budget)
    batches = partial(_batches, model, sequences, device=device)
    settings = model.settings
    if budget == "quick" and not isinstance(settings, NeuralSettings) and list(model.parameters()):
        batches = partial(_batches, model, _latest_training_events(sequences), device=device)
    training = batches("train")
    torch.manual_seed(seed)
    with torch.no_grad():
        model.start_from(training)
    if not isinstance(settings, NeuralSettings):
        return fit_lbfgs(model, training, seed, store)

    def epoch(shuffle: np.random.Generator) -> list[Batch]:
        return batches("train", batch_events=settings.batch_events, shuffle=shuffle)

    validation = batches("val")
    steps = settings.steps or settings.budget_steps[budget]
    return fit_adam(model, epoch, validation, steps, seed, store)


def _latest_training_events(sequences: Sequences) -> Sequences:
    """A long catalogue whose training split starts later. The earlier events are still history."""
    t = sequences.scored("train")["t"]
    if not sequences.catalogue or len(t) <= QUICK_EVENTS:
        return sequences
    log.info(f"At the quick budget, this fit scores the last {QUICK_EVENTS:,} training events.")
    windows = sequences.windows
    start = windows["start"].mask(windows["split"] == "train", t.iloc[-QUICK_EVENTS])
    return replace(sequences, windows=windows.assign(start=start))


def _batches(
    model: Model, sequences: Sequences, split: str, device: str, **options: Any
) -> list[Batch]:
    return [batch.to(device) for batch in make_batches(sequences, split, model.context, **options)]


def _check_device(device: str) -> None:
    try:
        torch.zeros(1, dtype=torch.float64, device=device)
    except (RuntimeError, AssertionError, TypeError) as error:
        cause = str(error).splitlines()[0]
        raise WhenwhereError(f"Cannot use the device '{device}': {cause}. Use `cpu`.") from None
