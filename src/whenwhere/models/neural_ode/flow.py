"""Continuous normalising flows, with the Jacobian's trace from forward-mode differentiation.

Points are [B, Q, D]. Their tangents are [T, B, Q, D]: the D axes for the exact trace, or one random
direction for Hutchinson's estimate.
"""

from typing import Any

import torch
from torch import Tensor, nn

from whenwhere.models.neural_ode import compiled
from whenwhere.models.neural_ode.compiled.flow import CompiledFlow
from whenwhere.models.neural_ode.settings import FlowSettings
from whenwhere.models.neural_ode.solver import Solver, Stage, stages
from whenwhere.models.neural_ode.swish import UNCONDITIONED, Conditioning, SwishNet

# Enough for efficient matrix products, and few enough to stay in the processor's cache.
POINTS_AT_ONCE = 4_096


class Flow(nn.Module):
    """dz/dτ = -gain f(τ, z), from the base at τ = 0 to the data at τ = `length`.

    On a fixed grid, training could inflate the likelihood by raising the trace only at the grid's
    points. To prevent that, we also integrate the flow's Jacobian, and penalise any difference
    between its log-determinant and the integrated trace. In an exact solution they are equal.
    """

    def __init__(self, drift: Any, settings: FlowSettings, grid: int, gain: float) -> None:
        super().__init__()
        self.drift, self.settings, self.gain = drift, settings, gain
        self.solver = Solver(grid, settings.tolerance, tight=5e-7)

    def to_base(
        self,
        z: Tensor,
        length: Tensor,
        conditioning: Conditioning = UNCONDITIONED,
        moving: Tensor | None = None,
        checkpointed: bool = False,
    ) -> tuple[Tensor, Tensor]:
        """Map points to the base. Also return [B, Q, 2]: log-determinants and weighted penalties.

        Points at which `moving` is 0 are left unchanged.
        """
        learning, size = self.training and torch.is_grad_enabled(), z.shape[-1]
        weight = self.settings.transport_penalty if learning else 0.0
        estimated = learning and self.settings.trace != "exact"
        check_volume = self.solver.trains_on_grid and not estimated
        axes = torch.eye(size).to(z)
        probes = torch.randn_like(z)[None] if estimated else axes[:, None, None]
        speed = self.gain * (length if moving is None else length * moving)
        if self.solver.on_grid and isinstance(self.drift, SwishNet) and compiled.supports(z):
            return self._compiled(z, probes, speed, length, conditioning, weight, check_volume)

        def field(s: Any, y: Tensor) -> tuple[Tensor, Tensor]:
            slope, tangents = self.drift((1 - s) * length, y[..., :size], probes, conditioning)
            integrands = (probes * tangents).sum((0, -1))[..., None]
            if weight:
                norms = slope.square().sum(-1) + tangents.square().sum((0, -1))
                integrands = torch.cat([integrands, weight * self.gain * norms[..., None]], -1)
            if check_volume:
                frame = y[..., size:].unflatten(-1, (size, size, 1))
                frame_slope = (frame * tangents.movedim(0, 2)[:, :, None]).sum(-2)
                slope = torch.cat([slope, frame_slope.flatten(2)], -1)
            return speed * slope, speed * integrands

        y = torch.cat([z, axes.flatten().expand(*z.shape[:2], -1)], -1) if check_volume else z
        adjoint_params = [
            *self.drift.parameters(),
            *(part for part in conditioning if part is not None),
        ]
        y, integrals = self.solver(field, y, 2 if weight else 1, adjoint_params, checkpointed)
        integrals = integrals if weight else nn.functional.pad(integrals, (0, 1))
        if check_volume:
            error = _log_volume(y[..., size:].unflatten(-1, (size, size))) - integrals[..., 0]
            integrals = integrals + nn.functional.pad(error.abs()[..., None], (1, 0))
        return y[..., :size], integrals

    def _compiled(
        self,
        z: Tensor,
        probes: Tensor,
        speed: Tensor,
        length: Tensor,
        conditioning: Conditioning,
        weight: float,
        check_volume: bool,
    ) -> tuple[Tensor, Tensor]:
        """`to_base` on the grid, with the integrals computed for all stages at once."""
        table = stages(self.solver.evaluations)
        s, _, shares = z.new_tensor(table).T
        times = (1 - s)[:, None, None, None] * length
        shifts, betas = (x.flatten(1, 2) for x in self.drift.time_inputs(times, conditioning))
        jets = torch.cat([z[None], probes.expand(-1, *z.shape)]).flatten(1, 2).transpose(0, 1)
        speed = speed.expand(*z.shape[:2], 1).flatten()
        inputs = (jets, speed[:, None], self.drift.last.bias, shifts, betas, *self.drift.weights())
        end, found = CompiledFlow.apply(table, *inputs)
        # With the points last, [E, 1 + T, D, M], the small sums below are fast.
        found = found.permute(0, 2, 3, 1).contiguous()
        tangents = speed * found[:, 1:]
        log_det = shares @ (tangents * jets.detach()[:, 1:].permute(1, 2, 0).contiguous()).sum(
            (1, 2)
        )
        penalty = torch.zeros_like(log_det)
        if weight:
            penalty = weight * self.gain * speed * (shares @ found.square().sum((1, 2)))
        if check_volume:
            penalty = penalty + (_log_volume_on_grid(table, tangents) - log_det).abs()
        return end.view_as(z), torch.stack([log_det, penalty], 1).view(*z.shape[:2], 2)

    def transport(
        self,
        z: Tensor,
        length: Tensor,
        conditioning: Conditioning = UNCONDITIONED,
        reverse: bool = False,
    ) -> Tensor:
        """Map points to the data, or to the base if `reverse`, without computing their density."""
        speed = self.gain * (length if reverse else -length)

        def field(s: Any, z: Tensor) -> tuple[Tensor, None]:
            return speed * self.drift((1 - s if reverse else s) * length, z, None, conditioning)[
                0
            ], None

        return self.solver(field, z)[0]


def _log_volume_on_grid(table: tuple[Stage, ...], jacobians: Tensor) -> Tensor:
    """[M]: log |det| of the grid's own map, from the field's Jacobians [E, D, D, M]."""
    # All steps have the first one's stages, so we carry the axes through every step at once.
    first_step = table[:4]
    axes = torch.eye(jacobians.shape[1]).to(jacobians)[..., None]
    frame = slope = axes
    by_stage = jacobians.unflatten(0, (-1, len(first_step))).unbind(1)
    for (_, lead, share), jacobian in zip(first_step, by_stage, strict=True):
        if lead:
            slope = jacobian.add((slope[:, :, :, None] * jacobian[:, None]).sum(2), alpha=lead)
        else:
            slope = jacobian
        frame = frame.add(slope, alpha=share)
    return _log_volume(frame.movedim(-1, 1)).sum(0)


def _log_volume(frame: Tensor) -> Tensor:
    """log |det| of matrices [..., D, D]."""
    if frame.shape[-1] == 2:
        a, b, c, d = frame.flatten(-2).unbind(-1)
        volume = a * d - b * c
    else:
        first, second, third = frame.unbind(-2)
        volume = (first * torch.linalg.cross(second, third)).sum(-1)
    return volume.abs().clamp(min=1e-12).log()
