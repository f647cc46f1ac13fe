import math

from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.common.inter_event import InterEventTimeModel
from whenwhere.models.domain import Domain
from whenwhere.models.nest.imitation import ImitationLearning
from whenwhere.models.nest.settings import RlppSettings


class Rlpp(ImitationLearning, InterEventTimeModel):
    """The reinforcement learning point process (RLPP).

    λ(t) ∝ softplus(v·h + b), for the recurrent state h after the latest event

    Each gap is therefore exponential. The model is trained by imitation, so its likelihood is exact
    but is not what training maximises.

    Reference: Li et al. (2018), "Learning Temporal Point Processes via Reinforcement Learning".
    https://arxiv.org/abs/1811.05016

    Args:
        settings: `roll_outs`, `hidden` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "rlpp", {"steps": 2})
    """

    Settings = RlppSettings
    settings: RlppSettings

    def __init__(self, settings: RlppSettings, domain: Domain) -> None:
        super().__init__(settings, domain, settings.hidden)
        self.head = nn.Linear(settings.hidden, 1)

    def hazard(self, state: Tensor, elapsed: Tensor, length: Tensor) -> tuple[Tensor, Tensor]:
        rate = self._rate(state)
        return rate.log(), rate * length

    def sample_wait(self, state: Tensor, elapsed: Tensor, generator: Generator) -> Tensor:
        return draws.exponential(elapsed.shape, generator) / self._rate(state)

    def _rate(self, state: Tensor) -> Tensor:
        relative = nn.functional.softplus(self.head(state)[..., 0].double()) / math.log(2)
        return self.domain.rate * relative
