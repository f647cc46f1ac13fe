"""The density from which a model's own flow starts."""

import math

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.common.numerics import zeroed
from whenwhere.models.neural_ode.flow import POINTS_AT_ONCE, Flow
from whenwhere.models.neural_ode.settings import FlowSettings
from whenwhere.models.neural_ode.swish import mlp_drift

# The length in τ of the base density's flow.
BASE_FLOW_TIME = 2.0


class BaseDensity(nn.Module):
    """A Gaussian, transformed by a flow of its own that ignores time and history.

    The Gaussian is standard, unless `state_size` is given. A network then reads its mean and log
    scale from the `states` [M, state_size] just before the events.
    """

    def __init__(self, settings: FlowSettings, dimensions: int, state_size: int = 0) -> None:
        super().__init__()
        self.dimensions, width = dimensions, settings.width
        drift = mlp_drift(dimensions, width)
        with torch.no_grad():
            # Event densities have fine detail, which larger first-layer weights learn sooner.
            for weight in drift.first.parameters():
                weight.mul_(2)
        self.flow = Flow(drift, settings, grid=8, gain=0.25)
        self.gaussian = None
        if state_size:
            last = zeroed(nn.Linear(width, 2 * dimensions))
            self.gaussian = nn.Sequential(nn.Linear(state_size, width), nn.SiLU(), last)

    def forward(self, z: Tensor, states: Tensor | None = None) -> Tensor:
        """[M, 2]: the log-density at the points [M, D], and the weighted penalty."""
        length = z.new_full((1, 1, 1), BASE_FLOW_TIME)
        parts = [self.flow.to_base(points[None], length) for points in z.split(POINTS_AT_ONCE)]
        base, change = (torch.cat(each, 1)[0] for each in zip(*parts, strict=True))
        mean, log_scale = self._mean_and_log_scale(base, states)
        squares = ((base - mean) / log_scale.exp()).square()
        log_base = -(log_scale + (squares + math.log(2 * math.pi)) / 2).sum(-1, keepdim=True)
        return change + nn.functional.pad(log_base, (0, 1))

    def sample(self, count: int, generator: Generator, states: Tensor | None = None) -> Tensor:
        noise = draws.normal((count, self.dimensions), generator).to(next(self.parameters()))
        mean, log_scale = self._mean_and_log_scale(noise, states)
        parts = (mean + log_scale.exp() * noise).split(POINTS_AT_ONCE)
        length = noise.new_full((1, 1, 1), BASE_FLOW_TIME)
        return torch.cat([self.flow.transport(z[None], length)[0] for z in parts])

    def _mean_and_log_scale(self, like: Tensor, states: Tensor | None) -> tuple[Tensor, ...]:
        if self.gaussian is None:
            return torch.zeros_like(like), torch.zeros_like(like)
        return self.gaussian(states).chunk(2, -1)
