import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import SelfCorrectingSettings
from whenwhere.models.common.numerics import exprel, logrel, parameter
from whenwhere.models.domain import Domain


class SelfCorrecting(Model):
    """The self-correcting process.

    λ(t) = exp(c + μ t - β N(t)), with μ, β ≥ 0

    N(t) counts the events in [0, t). The intercept c makes the Poisson process a special case.

    Reference: Isham and Westcott (1979), "A Self-correcting Point Process".
    https://doi.org/10.1016/0304-4149(79)90008-5

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "self-correcting")
    """

    Settings = SelfCorrectingSettings
    settings: SelfCorrectingSettings

    def __init__(self, settings: SelfCorrectingSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.intercept = parameter(math.log(domain.rate))
        # We learn square roots, not logs, so that μ and β can reach 0, as clustered events need.
        self.root_mu, self.root_beta = parameter(0.5), parameter(0.5)

    @property
    def mu(self) -> Tensor:
        return self.root_mu.square() / self.domain.duration

    @property
    def beta(self) -> Tensor:
        return self.root_beta.square() / (self.domain.duration * self.domain.rate)

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        count = batch.count_before(t) - batch.count_before(torch.zeros_like(batch.end)[:, None])
        return self.intercept + self.mu * t - self.beta * count.clamp(min=0)

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        length = end - start
        return self.log_rate(batch, end).exp() * length * exprel(-self.mu * length)

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        just_after = batch.end.nextafter(batch.end + 1)[:, None]
        rate = self.log_rate(batch, just_after)[:, 0].exp()
        wait = draws.exponential(rate.shape, generator) / rate
        return batch.end + wait * logrel(self.mu * wait)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        values = {
            "c, log rate at the start": self.intercept.item(),
            "μ, growth": self.mu.item(),
            "β, drop at an event": self.beta.item(),
        }
        return {"Parameters of time": parameter_table(values)}
