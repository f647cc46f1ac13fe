import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import HawkesSettings
from whenwhere.models.common.branching import Generation, poisson_arrivals, simulate_branching
from whenwhere.models.common.delays import Exponential
from whenwhere.models.common.numerics import log_decayed_sum, parameter
from whenwhere.models.domain import Domain


class Hawkes(Model):
    """The Hawkes process with an exponential kernel.

    λ(t) = μ + Σ_j α β exp(-β (t - t_j))

    μ is the background rate and α the branching ratio.

    Reference: Hawkes (1971), "Spectra of Some Self-exciting and Mutually Exciting Point Processes".
    https://doi.org/10.1093/biomet/58.1.83

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "hawkes")
    """

    Settings = HawkesSettings
    settings: HawkesSettings

    def __init__(self, settings: HawkesSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.log_mu = parameter(math.log(domain.rate / 2))
        self.log_alpha = parameter(math.log(0.5))
        self.delay = Exponential(domain.rate)

    def start_from(self, batches: Sequence[Batch]) -> None:
        # The likelihood can have local maxima at several decay rates, so try a range of them.
        def loss_at(log_beta: float) -> float:
            self.delay.log_beta.fill_(log_beta)
            return sum(self.loss(batch).item() for batch in batches)

        tried = [math.log(self.domain.rate) + step for step in range(-6, 7)]
        self.delay.log_beta.fill_(min(tried, key=loss_at))

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        remaining = self._remaining_offspring(batch, batch.count_before(t), t)
        return (self.log_mu.exp() + self.delay.beta * remaining).log()

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        remaining, length = (
            self._remaining_offspring(batch, batch.count_before(end), start),
            end - start,
        )
        return self.log_mu.exp() * length - remaining * torch.expm1(-self.delay.beta * length)

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        end = end.repeat_interleave(futures)
        row, t = poisson_arrivals(self.log_mu.exp(), batch, end, generator)
        no_places = t.new_zeros(len(t), self.domain.dimensions)

        def new_events(parents: Generation, t: Tensor) -> Generation:
            return Generation(parents.row, t, 0 * parents.s, torch.full_like(t, torch.nan))

        immigrants, alpha = new_events(Generation(row, t, no_places, t), t), self.log_alpha.exp()
        return simulate_branching(
            batch, end, immigrants, self.delay, lambda _: alpha, new_events, generator
        )

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        values = {
            "μ, background rate": self.log_mu.exp().item(),
            "α, children of an event": self.log_alpha.exp().item(),
            "β, decay rate": self.delay.beta.item(),
        }
        return {"Parameters of time": parameter_table(values)}

    def _remaining_offspring(self, batch: Batch, count: Tensor, t: Tensor) -> Tensor:
        """The expected number of children after `t` of each row's first `count` events."""
        return (self.log_alpha + log_decayed_sum(batch.t, self.delay.beta, count, t)).exp()
