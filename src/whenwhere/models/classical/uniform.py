import torch
from torch import Generator, Tensor

from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import UniformSettings
from whenwhere.models.common.backgrounds import UniformBackground
from whenwhere.models.common.history_independent import HistoryIndependent
from whenwhere.models.domain import Domain


class Uniform(HistoryIndependent):
    """The uniform density on the region: complete spatial randomness.

    p(s) = 1 / area, in the data's coordinates

    Reference: Daley and Vere-Jones (2003), "An Introduction to the Theory of Point Processes",
    volume I. https://doi.org/10.1007/b97277

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "uniform")
    """

    Settings = UniformSettings
    settings: UniformSettings
    support = "region"

    def __init__(self, settings: UniformSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.box = UniformBackground(domain)

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return torch.where(self.inside(s), self.box.log_density(s), -torch.inf)

    def places_at(self, t: Tensor, generator: Generator) -> Tensor:
        return self.box.sample(len(t), generator)
