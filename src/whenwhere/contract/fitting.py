"""Checks that a model can be fitted and stored."""

import tempfile
from pathlib import Path

import numpy as np
import torch

from whenwhere.contract.case import TIMES, Case, check, require, seeded
from whenwhere.models.base import Model
from whenwhere.models.fitted import Fitted
from whenwhere.models.registry import choose

_WINDOWS = {"usual windows": TIMES, "an empty window": [[]], "tied times": [[0, 1, 1, 1, 2]]}


@check(
    "Saving and loading change nothing",
    "Only parameters and buffers are saved, so keep in `register_buffer` whatever `start_from` "
    "learns and whatever `__init__` draws at random.",
)
def saving_and_loading_change_nothing(case: Case, model: Model) -> None:
    started = case.as_built()
    times = np.sort(np.random.default_rng(0).uniform(0, 6, (8, 12))).tolist()
    for part in started.parts():
        part.plan("quick")
        part.start_from([case.batch(times, seed=1)])
    about = {"model": case.name, "settings": choose(case.name, case.settings).settings}
    for saved, when in [(model, "after loading"), (started, "after `start_from` and loading")]:
        with tempfile.TemporaryDirectory() as folder:
            Fitted(saved, about).save(path := Path(folder, "model.safetensors"))
            loaded = Fitted.load(path, trust=case.name).model
        left, right = (each.double() if case.double else each for each in (saved.eval(), loaded))
        case.require_same(left.terms(case.batch()), right.terms(case.batch()), when)


@check(
    "The loss and its gradients are finite",
    "Look for a logarithm, a root or a division at a gap of 0. `torch.where` passes on a NaN "
    "gradient from the branch that it leaves out, so make that branch's input safe.",
)
@torch.enable_grad()
def gradients_are_finite(case: Case, model: Model) -> None:
    for name, times in _WINDOWS.items():
        batch = case.batch(times)
        for part in case.model().train().parts():
            weights = {key: each for key, each in part.named_parameters() if each.requires_grad}
            for loss in (part.loss(batch), part.objective(batch, seeded())()):
                require(loss.numel() == 1, "`loss` does not give one number, the batch's sum.")
                require(loss.isfinite(), f"On {name}, the loss is {loss.item()}.")
                if not loss.requires_grad:
                    require(not weights or times is not TIMES, "The loss has no gradient.")
                    continue
                slopes = torch.autograd.grad(loss, list(weights.values()), materialize_grads=True)
                for key, slope in zip(weights, slopes, strict=True):
                    finding = f"On {name}, the gradient of `{key}` is not finite."
                    require(slope.isfinite().all(), finding)
