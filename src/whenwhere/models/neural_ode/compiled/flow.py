"""A whole solve of a `SwishNet`'s flow on a fixed grid, as one step of autograd."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from whenwhere.models.neural_ode.compiled import arrays, swish
from whenwhere.models.neural_ode.solver import Stage


class CompiledFlow(torch.autograd.Function):
    """Solves dz/ds = speed f(s, z), for M points in E stages.

    `jets` [M, 1 + T, D] holds each point and the directions in which f is differentiated. `speed`
    is [M, 1], and gets no gradient. `shifts` and `betas` stack those of `CompiledSwishNet` for each
    stage. The results are the final points [M, D], and f with its tangents at every stage,
    [E, M, 1 + T, D].
    """

    @staticmethod
    def forward(ctx: Any, stages: tuple[Stage, ...], *inputs: Tensor) -> tuple[Tensor, Tensor]:
        """The inputs are jets, speed, the last bias, shifts, betas and the other weights."""
        jets, speed, bias, shifts, betas, *weights = arrays(*inputs)
        visited = np.repeat(jets[None], len(stages), 0)
        found = np.empty_like(visited)
        z = start = slope = jets[:, 0]
        for e, (_, lead, weight) in enumerate(stages):
            start = start if lead else z
            visited[e, :, 0] = start + lead * slope
            found[e] = swish.forward(visited[e], shifts[e], betas[e], *weights)
            found[e, :, 0] += bias
            slope = speed * found[e, :, 0]
            z = z + weight * slope
        ctx.stages = stages
        ctx.save_for_backward(torch.from_numpy(visited), *inputs[1:])
        return torch.from_numpy(z), torch.from_numpy(found)

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> tuple[Tensor | None, ...]:
        visited, speed, _, shifts, betas, *weights = arrays(*ctx.saved_tensors)
        d_z, d_found = (x.copy() for x in arrays(*outer))
        d_start = d_slope = np.zeros_like(d_z)
        by_stage = []
        for e, (_, lead, weight) in reversed(list(enumerate(ctx.stages))):
            d_found[e, :, 0] += speed * (weight * d_z + d_slope)
            d_jets, *rest = swish.backward(d_found[e], visited[e], shifts[e], betas[e], *weights)
            by_stage.append(rest)
            d_start, d_slope = d_start + d_jets[:, 0], lead * d_jets[:, 0]
            if not lead:
                d_z, d_start = d_z + d_start, np.zeros_like(d_z)
        d_jets = np.zeros_like(visited[0])
        d_jets[:, 0] = d_z
        d_shifts, d_betas, *d_weights = (
            torch.from_numpy(np.stack(each[::-1])) for each in zip(*by_stage, strict=True)
        )
        d_bias = torch.from_numpy(d_found).sum(0)[:, 0].sum(0)
        summed = (d.sum(0) for d in d_weights)
        return None, torch.from_numpy(d_jets), None, d_bias, d_shifts, d_betas, *summed
