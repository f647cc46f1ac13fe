"""The training loop of the neural models."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, islice

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from whenwhere.core.errors import DivergedError
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.fitted import with_prefix
from whenwhere.models.settings import NeuralSettings
from whenwhere.models.steps import MakesOwnSteps, TrainingStep
from whenwhere.training.progress import Checkpoint, Progress

log = logging.getLogger(__name__)

VALIDATIONS = 25
WARM_UP_SHARE = 0.03
MAX_GRADIENT_NORM = 10.0
# A validation loss this far above the best, in nats per event, counts as a divergence.
DIVERGED_NATS = 1.0
MAX_HALVINGS = 6
# A fit is unfinished if it still gained after this share of its steps.
LATE_SHARE = 0.8


def fit_adam(
    model: Model,
    epoch: Callable[[np.random.Generator], list[Batch]],
    validation: Sequence[Batch],
    steps: int,
    seed: int,
    checkpoint: Checkpoint,
) -> Progress:
    """Train by AdamW and keep the weights that validated best, which may be the starting ones.

    After a divergence, training goes back to those weights and their step, with a new optimiser
    and half the learning rate. Each step's batch, noise and learning rate follow from the seed
    and the progress so far, so a resumed run ends with the same weights.
    """
    settings = model.settings
    assert isinstance(settings, NeuralSettings)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=settings.weight_decay)
    saved, progress = checkpoint.load()
    if saved:
        model.load_state_dict(with_prefix(saved, "weights/"))
        _restore(optimiser, with_prefix(saved, "optimiser/"))
        best = with_prefix(saved, "best/")
    else:
        progress.curve.append({"step": 0, "val": _starting_loss(model, validation)})
        best = _weights(model)
    upcoming = _training_steps(model, epoch, seed, progress.step)
    validations = settings.validations or VALIDATIONS
    steps_between = max(math.ceil(steps / validations), settings.steps_per_validation)
    with tqdm(
        desc="Training", total=steps, initial=progress.step, disable=None, leave=False
    ) as bar:
        while not progress.finished:
            try:
                model.train()
                total, seen = 0.0, progress.events_seen
                for _ in range(min(steps_between, steps - progress.step)):
                    with progress.timed():
                        torch.manual_seed(seed * 10**9 + progress.step)
                        model.before_step(progress.step / steps)
                        rate = settings.learning_rate * _schedule(progress, steps)
                        total += _step(model, optimiser, next(upcoming), rate, progress)
                    bar.update(progress.step - bar.n)
                train = total / max(1, progress.events_seen - seen)
                _validate(model, validation, train, progress, steps)
            except DivergedError as error:
                _go_back(progress, error)
                model.load_state_dict(best)
                optimiser.state.clear()
                upcoming = _training_steps(model, epoch, seed, progress.step)
            else:
                since_best = len(progress.curve) - 1 - progress.best
                if not since_best:
                    best = _weights(model)
                progress.finished = progress.step == steps or since_best >= settings.patience
            checkpoint.save(_snapshot(model, best, optimiser), progress)
    model.load_state_dict(best)
    _judge_the_end(progress, settings, steps)
    return progress


def _starting_loss(model: Model, validation: Sequence[Batch]) -> float:
    val = _early_stopping_loss(model, validation)
    if not math.isfinite(val):
        raise DivergedError(
            f"The loss is {val} at the starting values, on the validation split. "
            "Check the events for repeated times or places, or use another model."
        )
    return val


def _validate(
    model: Model, validation: Sequence[Batch], train: float, progress: Progress, steps: int
) -> None:
    """Add a point to the learning curve, or raise if the fit has diverged."""
    val, best = _early_stopping_loss(model, validation), progress.curve[progress.best]
    # Overfitting raises the validation loss too, but lowers the training loss.
    worse = val > best["val"] + DIVERGED_NATS and train > best.get("train", -math.inf)
    if worse or not math.isfinite(val):
        raise DivergedError(f"The validation loss is {val:.4g} at step {progress.step}.")
    log.info(f"Step {progress.step} of {steps}: loss {train:.4f}, validation {val:.4f}")
    with torch.no_grad():
        model.after_validation(validation, val)
    progress.curve.append({"step": progress.step, "train": train, "val": val})


def _go_back(progress: Progress, error: DivergedError) -> None:
    """Return `progress` to its best validation. Too many divergences end the fit there."""
    del progress.curve[progress.best + 1 :]
    progress.step = int(progress.curve[-1]["step"])
    progress.restarts.append(progress.step)
    progress.finished = len(progress.restarts) > MAX_HALVINGS
    if progress.finished and not progress.step:
        raise DivergedError(
            f"The fit diverged even at 1/{2**MAX_HALVINGS} of its learning rate. {error} "
            "Lower this model's `learning_rate`."
        ) from None
    log.info(f"{error} Going back to step {progress.step}, at half the learning rate.")


def _judge_the_end(progress: Progress, settings: NeuralSettings, steps: int) -> None:
    """Set `progress.unfinished`, and warn of a fit that kept diverging."""
    if len(progress.restarts) > MAX_HALVINGS:
        progress.unfinished = True
        log.warning(
            f"The fit kept diverging, so it has the weights of step {progress.step} of {steps}. "
            "Lower this model's `learning_rate`."
        )
    elif progress.step == steps:
        earlier = min(row["val"] for row in progress.curve if row["step"] <= LATE_SHARE * steps)
        gain = earlier - progress.curve[progress.best]["val"]
        progress.unfinished = gain > settings.negligible_gain(earlier)
        if progress.unfinished:
            log.info(f"The steps ran out while the fit was improving: lately by {gain:.4f}.")


@torch.no_grad()
def validation_loss(model: Model, batches: Sequence[Batch]) -> float:
    """The negative log-likelihood per event, as it is scored."""
    model.eval()
    total = sum(model.terms(batch).total().item() for batch in batches)
    return -total / sum(int(batch.scored.sum()) for batch in batches)


@torch.no_grad()
def _early_stopping_loss(model: Model, batches: Sequence[Batch]) -> float:
    """The model's `validation_loss` per event."""
    model.eval()
    total = sum(model.validation_loss(batch).item() for batch in batches)
    return total / sum(int(batch.scored.sum()) for batch in batches)


def _training_steps(
    model: Model, epoch: Callable[[np.random.Generator], list[Batch]], seed: int, first: int
) -> Iterator[TrainingStep]:
    """The endless sequence of steps, from the one numbered `first`."""
    if isinstance(model, MakesOwnSteps):
        return islice(model.training_steps(seed), first, None)
    return islice(_minibatch_steps(model, epoch, seed), first, None)


def _minibatch_steps(
    model: Model, epoch: Callable[[np.random.Generator], list[Batch]], seed: int
) -> Iterator[TrainingStep]:
    """An endless sequence of steps, one for each batch of each epoch.

    A step's loss is divided by its epoch's mean number of events. Dividing by the batch's own
    number would overweight windows with few events, and so bias the rate.
    """
    for number in count():
        batches = epoch(np.random.default_rng([seed, number]))
        mean = float(np.mean([int(batch.scored.sum()) for batch in batches]))
        for batch in batches:
            yield TrainingStep(partial(model.loss, batch), int(batch.scored.sum()), mean)


def _schedule(progress: Progress, steps: int) -> float:
    """The learning rate relative to its peak: a linear warm-up times a cosine decay.

    Each restart halves it, and warms it up again.
    """
    since = progress.step - max(progress.restarts, default=0)
    warm_up = min(1.0, (since + 1) / (WARM_UP_SHARE * steps))
    decay = (1 + math.cos(math.pi * progress.step / steps)) / 2
    return warm_up * decay / 2 ** len(progress.restarts)


def _step(
    model: Model,
    optimiser: torch.optim.Optimizer,
    step: TrainingStep,
    rate: float,
    progress: Progress,
) -> float:
    """Take one optimiser step, and return its loss."""
    optimiser.param_groups[0]["lr"] = rate
    optimiser.zero_grad()
    loss = step.loss()
    if not loss.isfinite():
        raise DivergedError(f"The loss is {loss.item()} at step {progress.step}.")
    (loss / step.mean_events).backward()
    if not torch.nn.utils.clip_grad_norm_(model.parameters(), MAX_GRADIENT_NORM).isfinite():
        raise DivergedError(f"The gradient is not finite at step {progress.step}.")
    optimiser.step()
    progress.step += 1
    progress.events_seen += step.events
    return loss.item()


def _weights(model: Model) -> dict[str, Tensor]:
    return {name: value.clone() for name, value in model.state_dict().items()}


def _snapshot(
    model: Model, best: dict[str, Tensor], optimiser: torch.optim.Optimizer
) -> dict[str, Tensor]:
    """The tensors of a checkpoint: current weights, best weights and the optimiser's state."""
    tensors = {f"weights/{name}": value for name, value in model.state_dict().items()}
    tensors |= {f"best/{name}": value for name, value in best.items()}
    for index, state in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser/{index}/{name}": value for name, value in state.items()}
    return tensors


def _restore(optimiser: torch.optim.Optimizer, tensors: dict[str, Tensor]) -> None:
    indices = {int(name.partition("/")[0]) for name in tensors}
    state = {index: with_prefix(tensors, f"{index}/") for index in sorted(indices)}
    optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
