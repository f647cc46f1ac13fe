import math

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.common.inter_event import InterEventTimeModel
from whenwhere.models.common.numerics import exprel, logrel
from whenwhere.models.domain import Domain
from whenwhere.models.recurrent.settings import RmtppSettings

# Keeps ∫ λ finite over a wait far longer than any in training.
MAX_EXPONENT = 200.0


class Rmtpp(InterEventTimeModel):
    """The recurrent marked temporal point process (RMTPP), without marks.

    λ(t) = exp(v·h_j + w (t - t_j) + b)

    h_j is the recurrent state after the latest event. With w < 0 the rate decays to 0, so there may
    be no next event.

    Reference: Du et al. (2016), "Recurrent Marked Temporal Point Processes", equation 11.
    https://doi.org/10.1145/2939672.2939875

    Args:
        settings: `hidden` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "rmtpp", {"steps": 2})
    """

    Settings = RmtppSettings
    settings: RmtppSettings

    def __init__(self, settings: RmtppSettings, domain: Domain, marks: int = 0) -> None:
        super().__init__(settings, domain, settings.hidden, marks)
        self.level = nn.Linear(settings.hidden, 1)  # v and b
        self.slope = nn.Parameter(torch.zeros(()))  # w, per mean gap

    def hazard(self, state: Tensor, elapsed: Tensor, length: Tensor) -> tuple[Tensor, Tensor]:
        log_rate = self._log_rate(state, elapsed)
        initial_rate = self._log_rate(state, elapsed - length).clamp(max=MAX_EXPONENT).exp()
        return log_rate, initial_rate * length * exprel((self._w * length).clamp(max=MAX_EXPONENT))

    def sample_wait(self, state: Tensor, elapsed: Tensor, generator: Generator) -> Tensor:
        constant_rate_wait = (
            draws.exponential(elapsed.shape, generator) / self._log_rate(state, elapsed).exp()
        )
        growth = self._w * constant_rate_wait
        return torch.where(growth > -1, constant_rate_wait * logrel(growth), torch.inf)

    @property
    def _w(self) -> Tensor:
        return self.slope.double() * self.domain.rate

    def _log_rate(self, state: Tensor, elapsed: Tensor) -> Tensor:
        return math.log(self.domain.rate) + self.level(state)[..., 0].double() + self._w * elapsed
