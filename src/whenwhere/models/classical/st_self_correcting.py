import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Generator, Tensor, nn

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.classical.settings import StSelfCorrectingSettings
from whenwhere.models.common.history_sums import PairBlock, history_sum
from whenwhere.models.common.numerics import (
    collapse_equal_times,
    exprel,
    gaussian_mass,
    log_gaussian,
    logrel,
    parameter,
)
from whenwhere.models.domain import Domain

# Quadrature nodes on each axis.
NODES = 16
# The narrowest kernel that so many nodes resolve, as a share of the region's side.
MIN_SIGMA = 0.15


class StSelfCorrecting(Model):
    """The spatio-temporal self-correcting process.

    λ(t, s) = μ exp(β t g₀(s) - α Σ_j g₂(s, s_j)), on the region

    With the region scaled to the unit square, g₀ and g₂ are isotropic Gaussians whose mean value on
    that square is 1. t counts from the start of the record. Integrals over the region use
    Gauss-Legendre quadrature.

    Reference: Zhou, Yang, Rossi, Zhao and Yu (2022), "Neural Point Process for Learning
    Spatiotemporal Event Dynamics", equation 3. https://arxiv.org/abs/2112.06351

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "st-self-correcting")
    """

    Settings = StSelfCorrectingSettings
    settings: StSelfCorrectingSettings
    support = "region"
    context = Context(scored=96, history=32)

    nodes: Tensor
    log_weights: Tensor

    def __init__(self, settings: StSelfCorrectingSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        nodes, weights = (torch.tensor(x) for x in np.polynomial.legendre.leggauss(NODES))
        self.register_buffer("nodes", (nodes + 1) / 2, persistent=False)
        self.register_buffer("log_weights", weights.outer(weights / 4).log().flatten(), False)
        self.log_mu = parameter(math.log(domain.rate))
        # We learn the square root of α, so that it can reach 0, and the equilibrium rate β / α.
        self.root_alpha, self.log_settled = parameter(0.1), parameter(math.log(domain.rate))
        self.logit_centre = parameter(torch.zeros(2))
        self.log_sigmas = parameter(torch.full((2,), -1.0))

    @property
    def alpha(self) -> Tensor:
        return self.root_alpha.square()

    @property
    def beta(self) -> Tensor:
        return self.alpha * self.log_settled.exp()

    @property
    def sigmas(self) -> Tensor:
        return MIN_SIGMA + self.log_sigmas.exp()

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return self._at_nodes(batch, t)[0].logsumexp(-1)

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        logs, growth = self._at_nodes(batch, end)
        length = end - start
        return length * (logs.exp() * exprel(-growth * length[..., None])).sum(-1)

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        sides, (wide, near) = self.high - self.low, self.sigmas
        log_mass = self._mass(self._unit(batch.s), near).log()

        def term(block: PairBlock) -> Tensor:
            logs = log_gaussian(block.offsets(batch, s) / sides, near.expand(2))
            return (logs - block.of_parents(log_mass)).exp()

        centre = self.logit_centre.sigmoid()
        g0 = log_gaussian(self._unit(s) - centre, wide.expand(2)).exp() / self._mass(centre, wide)
        damping = history_sum(batch, t, batch.since[:, None].expand_as(t), term)
        log = self.log_mu + self.beta * (t - batch.since[:, None]) * g0 - self.alpha * damping
        log_rate = self.log_rate(batch, collapse_equal_times(t))
        return torch.where(self.inside(s), log - sides.log().sum() - log_rate, -torch.inf)

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        # Each node is a process with an exponentially growing rate. Take their earliest event.
        logs, growth = self._at_nodes(batch, batch.end.nextafter(batch.end + 1)[:, None])
        constant_rate_wait = draws.exponential(logs.shape, generator) * (-logs).clamp(max=600).exp()
        return batch.end + (constant_rate_wait * logrel(growth * constant_rate_wait)).amin((1, 2))

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        values = {
            "μ, rate at the start": self.log_mu.exp().item(),
            "β, growth": self.beta.item(),
            "α, drop at an event": self.alpha.item(),
            "σ of g₀, as a share of the side": self.sigmas[0].item(),
            "σ of g₂, as a share of the side": self.sigmas[1].item(),
        }
        return {"Parameters": parameter_table(values)}

    def _unit(self, s: Tensor) -> Tensor:
        """Places scaled to the unit square."""
        return ((s - self.low) / (self.high - self.low)).clamp(0, 1)

    def _mass(self, centre: Tensor, sigma: Tensor) -> Tensor:
        return gaussian_mass(centre, sigma, centre.new_zeros(2), centre.new_ones(2))

    def _on_grid(self, centre: Tensor, sigma: Tensor) -> Tensor:
        """[..., NODES²]: the kernel at the nodes, for each centre [..., 2]."""
        x, y = (-((self.nodes - centre[..., None]) / sigma).square() / 2).exp().unbind(-2)
        x = x / (2 * math.pi * sigma**2 * self._mass(centre, sigma))[..., None]
        return (x[..., None] * y[..., None, :]).flatten(-2)

    def _at_nodes(self, batch: Batch, t: Tensor) -> tuple[Tensor, Tensor]:
        """The log of each node's share of λ(t) [B, Q, NODES²], and how fast it grows."""
        growth = self.beta * self._on_grid(self.logit_centre.sigmoid(), self.sigmas[0])
        damping = self._on_grid(self._unit(batch.s), self.sigmas[1]).cumsum(1)
        count = batch.count_before(t)[..., None].expand(-1, -1, NODES**2)
        damping = nn.functional.pad(damping, (0, 0, 1, 0)).gather(1, count)
        clock = (t - batch.since[:, None])[..., None]
        return self.log_mu + self.log_weights + clock * growth - self.alpha * damping, growth
