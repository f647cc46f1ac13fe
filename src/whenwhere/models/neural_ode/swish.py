"""The networks inside the flows.

Points are [B, Q, C]. Their tangents are [T, B, Q, C], or broadcast to that.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from whenwhere.models.common.numerics import zeroed
from whenwhere.models.neural_ode import compiled
from whenwhere.models.neural_ode.compiled.swish import CompiledSwishNet


class Conditioning(NamedTuple):
    """The inputs through which the history conditions a flow's drift."""

    shift: Tensor | None = None
    """Added to the first layer; one for each of the drift's times."""
    attention: Tensor | None = None
    """[B, heads, Q, N]: log2 of the weight that each point may give to each of the first N."""


UNCONDITIONED = Conditioning()


class SwishNet(nn.Module):
    """Layers joined by the time-dependent Swish, z σ(β(t) z). Chen et al. (2021), equation 22."""

    middle: Tensor
    biases: Tensor

    def __init__(self, inputs: int, width: int, layers: int, outputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        nn.init.kaiming_normal_(self.first.weight)
        middle = torch.randn(layers - 1, width, width) * (2 / width) ** 0.5
        for name, values in {"middle": middle, "biases": torch.zeros(layers - 1, width)}.items():
            if layers > 1:
                self.register_parameter(name, nn.Parameter(values))
            else:
                self.register_buffer(name, values, persistent=False)
        self.from_time = nn.Parameter(torch.randn(width) / 2)
        self.beta = nn.Sequential(
            nn.Linear(1, width), nn.Softplus(), nn.Linear(width, layers * width)
        )

    def forward(
        self, time: Tensor, x: Tensor, dx: Tensor | None, conditioning: Conditioning
    ) -> tuple[Tensor, Tensor | None]:
        """The output and its tangents. `time` is [1, 1, 1], [B, 1, 1] or [B, Q, 1]."""
        shift, betas = self.time_inputs(time, conditioning)
        # The compiled forward pass takes any precision, but its backward pass needs float32.
        if x.numel() and (compiled.supports(x) or (x.is_cpu and not torch.is_grad_enabled())):
            return self._compiled(x, dx, shift, betas)
        layers = zip([self.first.weight, *self.middle], [shift, *self.biases], strict=True)
        for (weight, bias), beta in zip(layers, betas.unbind(-2), strict=True):
            x = linear(x, weight) + bias
            gate = (beta * x).sigmoid()
            x = x * gate
            if dx is not None:
                dx = linear(dx, weight) * (beta * x).lerp(gate.new_ones(()), gate)
        return self.last(x), None if dx is None else linear(dx, self.last.weight)

    def time_inputs(self, time: Tensor, conditioning: Conditioning) -> tuple[Tensor, Tensor]:
        """The first layer's shift [..., width] and each layer's β [..., layers, width]."""
        shift = self.first.bias.addcmul(time, self.from_time)
        shift = shift if conditioning.shift is None else shift + conditioning.shift
        # A small slope keeps β near 1, where the gate is neither flat nor a step.
        betas = 1 + self.beta(time) / 8
        return shift, betas.unflatten(-1, (-1, len(self.from_time)))

    def weights(self) -> tuple[Tensor, ...]:
        """The weights that the compiled network takes."""
        return self.first.weight, self.middle, self.biases, self.last.weight

    def _compiled(
        self, x: Tensor, dx: Tensor | None, shift: Tensor, betas: Tensor
    ) -> tuple[Tensor, Tensor | None]:
        jets = x[:, :, None]
        if dx is not None:
            jets = torch.cat([jets, dx.movedim(0, 2).expand(*x.shape[:2], -1, -1)], 2)
        runs = (part.flatten(0, 1) for part in (jets, shift, betas))
        out = CompiledSwishNet.apply(*runs, *self.weights()).unflatten(0, x.shape[:2])
        value, tangents = out.split([1, out.shape[2] - 1], 2)
        return value.squeeze(2) + self.last.bias, None if dx is None else tangents.movedim(2, 0)


def mlp_drift(dimensions: int, width: int) -> SwishNet:
    """The paper's drift, d-64-64-64-d, which starts at zero."""
    drift = SwishNet(dimensions, width, 3, dimensions)
    zeroed(drift.last)
    return drift
