"""DeepSTPP's spatial kernels, cut off at the region's edges and normalised inside them.

In D dimensions, exp(-γ r) is a mixture of Gaussians whose deviation, times γ, has a χ distribution
with D + 1 degrees of freedom. A quadrature over that deviation gives the kernel's mass in a box,
its mean and its samples from those of Gaussians.
"""

import math
from typing import NamedTuple

import torch
from torch import Generator, Tensor

from whenwhere.models import draws
from whenwhere.models.common.numerics import gaussian_mass

# Even steps in the log of the deviation. The mass is then within 0.02% for a kernel whose
# bandwidth is up to 1,000 times the box's side.
LOG_DEVIATIONS = torch.arange(-16, 2, 0.4, dtype=torch.float64)
# The values of log γ at which `tabulate` works, with γ per standard deviation of the data.
LOWEST, STEP, ENTRIES = -8.0, 0.05, 400
TINY = 1e-300


class Truncation(NamedTuple):
    """A box, in the units of the kernels' centres. Those are [..., D], and γ is [...]."""

    low: Tensor
    high: Tensor
    gaussian: bool

    def log_mass(self, centre: Tensor, gamma: Tensor) -> Tensor:
        """The log of each kernel's mass inside the box."""
        return (self._components(centre, gamma)[1].sum(-1) + TINY).log().to(gamma)

    def tabulate(self, centre: Tensor) -> Tensor:
        """[J, ENTRIES]: `log_mass` for J fixed centres over a range of γ, for `look_up`."""
        gamma = (LOWEST + STEP * torch.arange(ENTRIES).to(centre)).exp()
        return torch.stack([self.log_mass(each.expand(ENTRIES, -1), gamma) for each in centre])

    def mean(self, centre: Tensor, gamma: Tensor) -> Tensor:
        """[..., D]: the mean place of each kernel."""
        deviation, mass = self._components(centre, gamma)
        below, above = (
            (edge - centre[..., None, :]) / deviation[..., None] for edge in (self.low, self.high)
        )
        heights = (-below.square() / 2).expm1() - (-above.square() / 2).expm1()
        inside = (above / math.sqrt(2)).erf() - (below / math.sqrt(2)).erf()
        shift = deviation[..., None] * heights / (inside + TINY) * math.sqrt(2 / math.pi)
        share = mass / mass.sum(-1, keepdim=True)
        return centre + (share[..., None] * shift).sum(-2)

    def sample(self, centre: Tensor, gamma: Tensor, generator: Generator) -> Tensor:
        """[B, D]: a place from each of B kernels."""
        deviation, mass = self._components(centre, gamma)
        deviation = deviation.gather(1, draws.choice(mass.log(), generator)[:, None])
        below, above = (
            torch.special.ndtr((edge - centre) / deviation) for edge in (self.low, self.high)
        )
        place = centre + deviation * draws.normal_between(below, above, generator)
        return place.clamp(self.low, self.high)

    def _components(self, centre: Tensor, gamma: Tensor) -> tuple[Tensor, Tensor]:
        """Each Gaussian's deviation, and its weight times its mass in the box: [..., nodes]."""
        logs = (torch.zeros(1) if self.gaussian else LOG_DEVIATIONS).to(self.low)
        weight = ((len(self.low) + 1) * logs - (2 * logs).exp() / 2).softmax(0)
        deviation = logs.exp() / gamma[..., None]
        mass = gaussian_mass(centre[..., None, :], deviation[..., None], self.low, self.high)
        return deviation, weight * mass


def look_up(table: Tensor, gamma: Tensor) -> Tensor:
    """`log_mass` at `gamma` [..., J], by a line through the two nearest entries of `table`."""
    position = (gamma.log() - LOWEST) / STEP
    index = position.detach().long().clamp(0, ENTRIES - 2)
    point = torch.arange(len(table), device=table.device)
    return torch.lerp(table[point, index], table[point, index + 1], position - index)
