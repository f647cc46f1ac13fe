import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import EtasSettings
from whenwhere.models.common.backgrounds import BACKGROUNDS
from whenwhere.models.common.delays import Omori
from whenwhere.models.common.initial_values import neighbour_scales
from whenwhere.models.common.numerics import parameter
from whenwhere.models.common.self_exciting import SelfExciting
from whenwhere.models.domain import Domain

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# How many rays `approximate_mass` samples for each event.
SAMPLED_RAYS = 4


class Etas(SelfExciting):
    """The epidemic-type aftershock sequence (ETAS) model.

    λ(t, s) = μ b(s) + Σ_j K exp(α m_j) (Δt + c)^-p f_j(r), on the region
    f_j(r) = (q - 1) / (π d_j²) (1 + r² / d_j²)^-q, with d_j² = d² exp(γ m_j)

    m_j is the magnitude above the smallest one. For geographic data, r is the distance on the
    ground, in degrees of latitude.

    Reference: Ogata (1998), "Space-time Point-process Models for Earthquake Occurrences".
    https://doi.org/10.1023/A:1003403601725

    Args:
        settings: `background` and `magnitudes`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "etas", {"magnitudes": False})
    """

    Settings = EtasSettings
    settings: EtasSettings
    delay: Omori

    def __init__(self, settings: EtasSettings, domain: Domain) -> None:
        background = BACKGROUNDS[settings.background](domain)
        super().__init__(settings, domain, background, Omori(c=0.1 / domain.rate, p=1.1))
        self.reads_magnitudes = settings.magnitudes and domain.magnitudes is not None
        self.log_k = parameter(math.log(0.03))
        self.log_d = parameter((0.2 * self.std).log().mean())
        self.log_tail = parameter(math.log(0.7))  # q - 1
        self.alpha, self.gamma = parameter(0.0), parameter(0.0)

    def start_from(self, batches: Sequence[Batch]) -> None:
        delay, distance = neighbour_scales(batches, self.std, 1 / self.domain.rate)
        self.delay.log_c.fill_(math.log(delay / 30))
        self.log_d.copy_((distance / 2 * self.std).log().mean())
        if self.reads_magnitudes and (law := self.domain.magnitudes):
            self.alpha.fill_(4 / (law.high - law.low))
            self.gamma.fill_(2 / (law.high - law.low))
        # Scale K so that half of the events are triggered.
        triggered = events = 0.0
        for batch in batches:
            triggered += (self._weights(batch) * self._delay_mass(batch)).sum().item()
            events += batch.scored.sum().item()
        self.log_k.add_(math.log(events / 2 / triggered))

    def kernel_params(self, s: Tensor, magnitude: Tensor) -> Tensor:
        """log a_j, then 1 / d_j² in x and in y, then the log of f_j's peak."""
        law = self.domain.magnitudes
        m = (magnitude - law.low).nan_to_num(0) if law and self.reads_magnitudes else 0 * s[..., 0]
        log_y = -2 * self.log_d - self.gamma * m
        log_x = log_y
        if self.domain.geographic:
            log_x = log_y + 2 * s[..., 1].deg2rad().cos().clamp(min=0.01).log()
        log_peak = self.log_tail - math.log(math.pi) + (log_x + log_y) / 2
        return torch.stack([self.log_k + self.alpha * m, log_x.exp(), log_y.exp(), log_peak], -1)

    def log_spatial_kernel(self, dt: Tensor, ds: Tensor, kernel_params: Tensor) -> Tensor:
        _, by_x, by_y, log_peak = kernel_params.unbind(-1)
        dx, dy = ds.square().unbind(-1)
        return log_peak - (1 + self.log_tail.exp()) * (1 + dx * by_x + dy * by_y).log()

    def sample_offset(self, dt: Tensor, kernel_params: Tensor, generator: Generator) -> Tensor:
        radius = (draws.exponential(dt.shape, generator) / self.log_tail.exp()).expm1().sqrt()
        angle = 2 * math.pi * draws.uniform(dt.shape, generator)
        return (
            radius[:, None]
            * torch.stack([angle.cos(), angle.sin()], 1)
            / kernel_params[:, 1:3].sqrt()
        )

    def mass(self, s: Tensor, kernel_params: Tensor) -> Tensor:
        return (1 - self._mass_outside(*self._rays(s, kernel_params), kernel_params).sum(-1)).clamp(
            min=0
        )

    @torch.no_grad()
    def approximate_mass(
        self, s: Tensor, current: Tensor, generator: Generator
    ) -> Callable[[Tensor], Tensor]:
        """Use a few of the rays, sampled in proportion to the mass beyond each.

        The result is exact at the `current` parameters, and unbiased at any others.
        """
        squares, weights = self._rays(s, current)
        lost = self._mass_outside(squares, weights, current) + 1e-300
        cumulative = lost.cumsum(-1)
        step = cumulative[..., -1:] / SAMPLED_RAYS
        thresholds = step * (
            torch.arange(SAMPLED_RAYS).to(s) + draws.uniform(step.shape, generator)
        )
        ray = torch.searchsorted(cumulative, thresholds).clamp(max=lost.shape[-1] - 1)
        squares, weights = squares.gather(-1, ray), (weights / lost).gather(-1, ray) * step
        return lambda kernel_params: (
            1 - self._mass_outside(squares, weights, kernel_params).sum(-1)
        ).clamp(min=0)

    def _mass_outside(self, squares: Tensor, weights: Tensor, kernel_params: Tensor) -> Tensor:
        """The kernel's mass outside the region, in the angular sector of each ray."""
        return (
            weights * (-self.log_tail.exp() * (1 + squares * kernel_params[..., 2:3]).log()).exp()
        )

    @torch.no_grad()  # The triangles' shape does not depend on any parameter.
    def _rays(self, s: Tensor, kernel_params: Tensor) -> tuple[Tensor, Tensor]:
        """A quadrature over angles: the squared lengths of rays to the region's edge, and weights.

        The rays start at the parent and cover the eight right triangles between it, an edge and a
        corner. A ray to an edge at distance h has the length h cosh v, and the integrand is smooth
        in v.
        """
        by_x, by_y = kernel_params[..., 1], kernel_params[..., 2]
        gaps = torch.stack([s - self.low, self.high - s], -1)
        x, y = gaps.clamp(min=1e-9 * self.std[:, None]).unbind(-2)
        x = (x * (by_x / by_y).sqrt()[..., None]).repeat_interleave(2, -1)
        y = torch.cat([y, y], -1)
        height, slope = torch.cat([x, y], -1), torch.cat([y / x, x / y], -1)
        exp_v = (slope.asinh().clamp(max=12)[..., None] * s.new_tensor((_NODES + 1) / 2)).exp()
        cosh = (exp_v + 1 / exp_v) / 2
        # Scaling each triangle to its true angle removes most of the quadrature's error.
        weights = s.new_tensor(_WEIGHTS) / cosh
        weights *= (slope.atan() / (2 * math.pi * weights.sum(-1)))[..., None]
        return (height[..., None] * cosh).square().flatten(-2), weights.flatten(-2)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        values = {
            "μ, background rate": self.log_mu.exp(),
            "K, productivity": self.log_k.exp(),
            "c, onset of the decay": self.delay.log_c.exp(),
            "p, decay in time": self.delay.log_p.exp(),
            "d, spread": self.log_d.exp(),
            "q, decay in distance": 1 + self.log_tail.exp(),
        }
        if self.reads_magnitudes:
            values["α, productivity by magnitude"] = self.alpha
            values["γ, spread by magnitude"] = self.gamma
        return {"Parameters": parameter_table({k: v.item() for k, v in values.items()})}
