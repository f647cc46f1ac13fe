"""The two ways to solve an equation: a fixed grid for training, and dopri5.

Every equation is rescaled to run from s = 0 to 1, so that rows with different intervals share one
solve (Chen et al. 2021, appendix F).
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import count
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint
from torchdiffeq import odeint, odeint_adjoint

from whenwhere.core.errors import DivergedError

Field = Callable[[Any, Tensor], tuple[Tensor, Tensor | None]]
"""Maps (s, y) to dy/ds and any further integrands, which do not affect y, along the last axis."""

Stage = tuple[float, float, float]

# Evaluations of the field in one solve: one midpoint step, or fourth-order Runge-Kutta steps.
GRIDS = (2, 4, 8, 12, 16, 20, 24, 32, 40, 48, 64, 96)
MAX_ADAPTIVE_STEPS = 5_000
STUCK = (
    "The model's differential equation is too stiff to solve, or not finite. "
    "Higher penalties make it smoother."
)


class Solver(nn.Module):
    """Solves on a fixed grid in training, unless `adjoint` is set, and otherwise by dopri5.

    In float64 it uses the tolerance `tight`, so that no score depends on which windows share a
    solve.
    """

    grid: Tensor

    def __init__(self, evaluations: int, tolerance: float, tight: float = 5e-8) -> None:
        super().__init__()
        self.tolerance, self.tight, self.adjoint = tolerance, tight, False
        self.register_buffer("grid", torch.tensor(GRIDS.index(evaluations)))

    @property
    def evaluations(self) -> int:
        return GRIDS[int(self.grid)]

    @property
    def on_grid(self) -> bool:
        return self.training and not self.adjoint

    @property
    def trains_on_grid(self) -> bool:
        """Whether gradients now pass through the fixed grid, and so could overfit its errors."""
        return self.on_grid and torch.is_grad_enabled()

    def forward(
        self,
        field: Field,
        y: Tensor,
        integrals: int = 0,
        adjoint_params: Iterable[Tensor] = (),
        checkpointed: bool = False,
    ) -> tuple[Tensor, Tensor]:
        """Return y(1) and the integrals of the field's integrands, whose number is `integrals`.

        The adjoint method needs `adjoint_params`: the tensors that the field reads, none of them
        computed from another. With `checkpointed`, the fixed grid saves memory by recomputing each
        evaluation in the backward pass.
        """
        if self.on_grid:
            if checkpointed and torch.is_grad_enabled():
                field = partial(checkpoint, field, use_reentrant=False)
            y, total = _on_grid(field, y, self.evaluations)
            return y, y.new_zeros(*y.shape[:-1], 0) if total is None else total
        size = y.shape[-1]

        def joined(s: Tensor, both: Tensor) -> Tensor:
            slope, integrands = field(s, both[..., :size])
            return slope if integrands is None else torch.cat([slope, integrands], -1)

        solve = odeint
        if self.training:
            solve = partial(odeint_adjoint, adjoint_params=tuple(adjoint_params))
            joined.callback_step_adjoint = _adjoint_watch()  # type: ignore[attr-defined]
        both = self._adaptive(solve, joined, nn.functional.pad(y, (0, integrals)), [0.0, 1.0])[1]
        return both[..., :size], both[..., size:]

    @contextmanager
    def on_finer_grid(self) -> Iterator[None]:
        """Solve on a grid two levels finer than training's, in place of dopri5."""
        was_training, grid = self.training, int(self.grid)
        self.train(not self.adjoint).grid.fill_(min(grid + 2, len(GRIDS) - 1))
        try:
            yield
        finally:
            self.train(was_training).grid.fill_(grid)

    def path(self, field: Field, y: Tensor, points: list[float]) -> Tensor:
        """y at each of the rising `points` in (0, 1], along a new first axis."""
        return self._adaptive(odeint, lambda s, y: field(s, y)[0], y, [0.0, *points])[1:]

    def _adaptive(
        self, solve: Callable[..., Tensor], slope: Callable[..., Tensor], y: Tensor, at: list[float]
    ) -> Tensor:
        if not y.numel():
            return y.expand(len(at), *y.shape)
        tolerance = self.tight if y.dtype == torch.float64 else self.tolerance
        options = {
            "first_step": min(1.0, 4 / self.evaluations),
            "step_t": y.new_tensor([0.0, 1.0]),  # Never step beyond the interval.
            "max_num_steps": MAX_ADAPTIVE_STEPS,
        }
        try:
            return solve(
                slope,
                y,
                y.new_tensor(at),
                method="dopri5",
                rtol=tolerance,
                atol=tolerance,
                options=options,
            )
        except AssertionError as error:  # How torchdiffeq reports that it is stuck.
            raise DivergedError(STUCK) from error


def _adjoint_watch() -> Callable[[Tensor, tuple[Tensor, ...], Tensor], None]:
    """A callback for each step of the adjoint's solve, which raises before torchdiffeq would.

    That solve runs in the backward pass, where `Solver` cannot catch torchdiffeq's own errors.
    """
    steps = count(1)

    def watch(s: Tensor, state: tuple[Tensor, ...], step: Tensor) -> None:
        moves = s - step < s and step.isfinite() and all(x.isfinite().all() for x in state)
        if next(steps) >= MAX_ADAPTIVE_STEPS or not moves:
            raise DivergedError(STUCK)

    return watch


@cache
def stages(evaluations: int) -> tuple[Stage, ...]:
    """The Runge-Kutta stages of a grid, each as (s, lead, weight).

    A stage evaluates the field at s, and at its step's initial y plus `lead` times the previous
    slope. It adds `weight` times the new slope to y. A lead of 0 starts a new step.
    """
    if evaluations == 2:
        return (0.0, 0.0, 0.0), (0.5, 0.5, 1.0)
    h, runge_kutta = 4 / evaluations, ((0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6))
    steps = range(evaluations // 4)
    return tuple(
        ((i + lead) * h, lead * h, share * h) for i in steps for lead, share in runge_kutta
    )


def _on_grid(field: Field, y: Tensor, evaluations: int) -> tuple[Tensor, Tensor | None]:
    start, slope, total = y, y, None
    for s, lead, weight in stages(evaluations):
        start = start if lead else y
        slope, integrands = field(s, start.add(slope, alpha=lead) if lead else y)
        if weight:
            y = y.add(slope, alpha=weight)
            if integrands is not None:
                total = (
                    weight * integrands if total is None else total.add(integrands, alpha=weight)
                )
    return y, total
