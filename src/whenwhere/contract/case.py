"""A model under test, and what the checks share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from whenwhere.contract.toys import Times, toy_batch, toy_domain
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.fitted import build
from whenwhere.models.registry import choose

# Three windows from 0 to 6: one with history and a burst, a short one and an empty one.
TIMES: Times = [[-0.8, -0.1, 0.4, 0.5, 1.9, 2.0, 2.05, 4.4, 5.5], [1.0, 3.5, 3.6], []]

Parts = Sequence[Tensor | None]
"""Some of the tensors of `Terms`, in its order."""


class CheckError(AssertionError):
    """A check's finding, as a sentence."""


@dataclass(frozen=True)
class Case:
    name: str
    settings: Any = field(default_factory=dict)
    dimensions: int = 2
    double: bool = True
    """Whether the weights are made float64, so that rounding errors hide no fault."""

    def __str__(self) -> str:
        return "-".join([self.name, *map(str, self.settings.values()), f"{self.dimensions}d"])

    def as_built(self, **domain: Any) -> Model:
        """With every weight moved off its start, which may be an identity that hides a fault."""
        torch.manual_seed(0)
        model = build(choose(self.name, self.settings), toy_domain(self.dimensions, **domain))
        with torch.no_grad():
            for weight in model.parameters():
                fan_in = weight[0].numel() if weight.dim() > 1 else 1
                weight.add_(0.25 * torch.randn_like(weight) / fan_in**0.5)
        return model.eval()

    def model(self, **domain: Any) -> Model:
        return self.as_built(**domain).double() if self.double else self.as_built(**domain)

    def batch(self, times: Times = TIMES, **options: Any) -> Batch:
        return toy_batch(times, self.dimensions, **options)

    def require_same(self, left: Parts, right: Parts, when: str) -> None:
        """`when` ends the sentence that tells of a difference."""
        for name, a, b in zip(Terms._fields, left, right, strict=False):
            if a is None and b is None:
                continue
            if a is None or b is None or a.shape != b.shape:
                raise CheckError(f"`{name}` has another shape {when}.")
            tolerance = 1e-5 if self.double else 1e-4
            if not torch.allclose(a.double(), b.double(), rtol=0, atol=tolerance):
                raise CheckError(f"`{name}` differs by up to {(a - b).abs().max():.2g} {when}.")


class Check(NamedTuple):
    run: Callable[[Case, Model], None]
    """Raises a `CheckError`. It is called without gradients, with the case's `model()`."""
    rule: str
    advice: str
    applies: Callable[[Model], bool]

    def __str__(self) -> str:
        return self.run.__name__


def check(
    rule: str, advice: str, applies: Callable[[Model], bool] = lambda model: True
) -> Callable[[Callable[[Case, Model], None]], Check]:
    return lambda run: Check(run, rule, advice, applies)


def has_intensity(model: Model) -> bool:
    return model.has_intensity


def has_rate(model: Model) -> bool:
    return model.has_intensity and model.kind != "place"


def has_density(model: Model) -> bool:
    return model.has_intensity and model.kind != "time"


def require(holds: bool | Tensor, finding: str) -> None:
    if not holds:
        raise CheckError(finding)


def moment(value: float) -> Tensor:
    return torch.tensor([value], dtype=torch.float64)


def seeded() -> torch.Generator:
    return torch.Generator().manual_seed(1)


def quadrature(model: Model, finer: int = 1) -> tuple[Tensor, Tensor]:
    """The centres and widths, each [Q, D], of cells that cover the model's support."""
    count = finer * {2: 120, 3: 44}[model.domain.dimensions]
    u = (torch.arange(count, dtype=torch.float64)[:, None] + 0.5) / count
    if model.support == "region":
        nodes = torch.lerp(model.low, model.high, u)
        widths = ((model.high - model.low) / count).expand_as(nodes)
    else:
        span, within = {2: (8, 20), 3: (5, 12)}[model.domain.dimensions]
        # A density may jump at the region's edges, so these fall between cells.
        scale = (model.high - model.low) / 2 / np.sinh(span * within * finer / count)
        nodes = (model.low + model.high) / 2 + scale * (span * (u - 0.5)).sinh()
        widths = scale * (span * (u - 0.5)).cosh() * span / count
    return torch.cartesian_prod(*nodes.T), torch.cartesian_prod(*widths.T)
