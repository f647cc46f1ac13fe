"""The Hawkes process behind `st-hawkes`, which `conv-hawkes` also starts from."""

import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.batch import Batch
from whenwhere.models.common.backgrounds import BACKGROUNDS
from whenwhere.models.common.delays import Exponential
from whenwhere.models.common.initial_values import neighbour_scales
from whenwhere.models.common.numerics import gaussian_mass, log_gaussian, parameter
from whenwhere.models.common.self_exciting import SelfExciting
from whenwhere.models.domain import Domain
from whenwhere.models.settings import ModelSettings


class GaussianHawkes(SelfExciting):
    """A Hawkes process with an exponential kernel in time and a Gaussian kernel in space.

    λ(t, s) = μ b(s) + Σ_j α β exp(-β Δt) N(Δs; 0, diag(σ²)), on the region.

    α is the branching ratio, and `background` names the density b. A `width` holds σ at that value
    on every axis.
    """

    delay: Exponential
    log_sigma: Tensor

    def __init__(
        self, settings: ModelSettings, domain: Domain, background: str, width: float | None
    ) -> None:
        super().__init__(
            settings, domain, BACKGROUNDS[background](domain), Exponential(domain.rate)
        )
        self.log_alpha = parameter(math.log(0.5))
        self.width = width
        if width:
            self.register_buffer("log_sigma", torch.full_like(self.std, math.log(width)))
        else:
            self.log_sigma = parameter((0.3 * self.std).log())

    def start_from(self, batches: Sequence[Batch]) -> None:
        delay, distance = neighbour_scales(batches, self.std, 1 / self.domain.rate)
        self.delay.log_beta.fill_(-math.log(4 * delay))
        if not self.width:
            self.log_sigma.copy_((distance * self.std).log())

    def kernel_params(self, s: Tensor, magnitude: Tensor) -> Tensor:
        return self.log_alpha.expand(*magnitude.shape, 1)

    def log_spatial_kernel(self, dt: Tensor, ds: Tensor, kernel_params: Tensor) -> Tensor:
        return log_gaussian(ds, self.log_sigma.exp())

    def sample_offset(self, dt: Tensor, kernel_params: Tensor, generator: Generator) -> Tensor:
        return self.log_sigma.exp() * draws.normal((len(dt), len(self.std)), generator)

    def mass(self, s: Tensor, kernel_params: Tensor) -> Tensor:
        return gaussian_mass(s, self.log_sigma.exp(), self.low, self.high)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        sigmas = zip("xyz", self.log_sigma.exp().tolist(), strict=False)
        values = {
            "μ, background rate": self.log_mu.exp().item(),
            "α, children of an event": self.log_alpha.exp().item(),
            "β, decay rate": self.delay.beta.item(),
            **{f"σ, spread in {axis}": sigma for axis, sigma in sigmas},
        }
        return {"Parameters": parameter_table(values)}
