import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import PoissonSettings
from whenwhere.models.common.branching import poisson_arrivals


class Poisson(Model):
    """The homogeneous Poisson process.

    λ(t) = μ

    μ is the maximum-likelihood estimate: the training events divided by the training time.

    Reference: Daley and Vere-Jones (2003), "An Introduction to the Theory of Point Processes",
    volume I. https://doi.org/10.1007/b97277

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "poisson")
    """

    Settings = PoissonSettings
    settings: PoissonSettings

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return torch.full_like(t, math.log(self.domain.rate))

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        return self.domain.rate * (end - start)

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        return batch.end + draws.exponential((len(batch),), generator) / self.domain.rate

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        end = end.repeat_interleave(futures)
        row, t = poisson_arrivals(end.new_tensor(self.domain.rate), batch, end, generator)
        return batch.future(end, row, t, None)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        return {"Parameters of time": parameter_table({"μ, rate": self.domain.rate})}
