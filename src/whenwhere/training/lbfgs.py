"""Fitting a small model to convergence, on all of the training data at once."""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor
from torch.nn.utils import parameters_to_vector
from tqdm import tqdm

from whenwhere.core.errors import DivergedError
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.settings import NEGLIGIBLE_NATS
from whenwhere.training.progress import Checkpoint, Progress

log = logging.getLogger(__name__)

MAX_ITERATIONS = 300
# In nats per event. A round's objective is accurate near its starting point, so a round that gains
# less than this began at the optimum.
CONVERGED_GAIN = 5e-4


def fit_lbfgs(
    model: Model, batches: Sequence[Batch], seed: int, checkpoint: Checkpoint
) -> Progress:
    """Minimise `model.objective` in rounds, each with a new objective, until the gain is tiny."""
    saved, progress = checkpoint.load()
    if saved:
        model.load_state_dict(saved)
    progress.finished |= not list(model.parameters())
    events = sum(int(batch.scored.sum()) for batch in batches)
    with tqdm(desc="L-BFGS", unit=" steps", disable=None, leave=False) as bar:
        while not progress.finished:
            generator = torch.Generator(batches[0].t.device).manual_seed(
                seed * 1000 + progress.step
            )
            with progress.timed():
                objectives = [model.objective(batch, generator) for batch in batches]
                gain = _minimise(model, objectives, events, progress, bar)
            progress.step += 1
            progress.finished = gain < CONVERGED_GAIN or progress.step == model.rounds
            log.info(f"Round {progress.step}: loss {progress.curve[-1]['train']:.5f} per event")
            if gain >= CONVERGED_GAIN and progress.step == model.rounds > 1:
                progress.unsettled_gain = float(gain)
                progress.unfinished = bool(gain > NEGLIGIBLE_NATS)
            checkpoint.save(model.state_dict(), progress)
    # Said here, so that a fit that resumes from its last checkpoint says it too.
    if unsettled := progress.unsettled_gain:
        log.warning(f"The fit had not settled: its last round gained {unsettled:.4f} per event.")
    return progress


def _minimise(
    model: Model, objectives: list[Callable[[], Tensor]], events: int, progress: Progress, bar: tqdm
) -> float:
    """Move the parameters to the objectives' minimum, and return the gain per event."""
    parameters = list(model.parameters())
    losses: list[float] = []

    @torch.no_grad()
    def assign(vector: np.ndarray) -> None:
        chunks = torch.tensor(vector).split([p.numel() for p in parameters])
        for parameter, values in zip(parameters, chunks, strict=True):
            parameter.copy_(values.view_as(parameter))

    def evaluate(vector: np.ndarray) -> tuple[float, np.ndarray]:
        assign(vector)
        loss, gradient = 0.0, np.zeros_like(vector)
        for objective in objectives:
            part = objective() / events
            gradients = torch.autograd.grad(part, parameters, materialize_grads=True)
            loss += part.item()
            gradient += torch.cat([each.flatten() for each in gradients]).cpu().numpy()
        progress.events_seen += events
        bar.update()
        if not (math.isfinite(loss) and np.isfinite(gradient).all()):
            if not losses:
                raise DivergedError(
                    f"The loss is {loss} at the starting values, or its gradient is not finite. "
                    "Check the events for repeated times or places, or use another model."
                )
            # The line search overshot. A high loss with no gradient makes it step back.
            return losses[0] + 1, np.zeros_like(vector)
        losses.append(loss)
        progress.curve.append({"step": len(progress.curve), "train": min(losses)})
        return loss, gradient

    start = parameters_to_vector(parameters).detach().double().cpu().numpy()
    options = {"maxiter": MAX_ITERATIONS, "ftol": 1e-8, "gtol": 1e-6, "maxcor": 20}
    result = minimize(evaluate, start, jac=True, method="L-BFGS-B", options=options)
    assign(result.x)
    return losses[0] - result.fun
