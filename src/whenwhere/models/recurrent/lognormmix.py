import math

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.common.inter_event import InterEventTimeModel
from whenwhere.models.common.recurrent import from_log_gap, to_log_gap
from whenwhere.models.domain import Domain
from whenwhere.models.recurrent.settings import LogNormMixSettings

# A narrower component could collapse onto a gap that occurs many times.
MIN_SCALE = 0.05


class LogNormMix(InterEventTimeModel):
    """The intensity-free model whose gaps follow a mixture of log-normals.

    p(gap) = Σ_k w_k LogNormal(gap; μ_k, σ_k)

    A recurrent state gives w, μ and σ. Gaps are shifted slightly, so that a gap of 0 has a finite
    score.

    Reference: Shchur, Biloš and Günnemann (2020), "Intensity-Free Learning of Temporal Point
    Processes". https://arxiv.org/abs/1909.12127

    Args:
        settings: `hidden`, `components` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "lognormmix", {"steps": 2})
    """

    Settings = LogNormMixSettings
    settings: LogNormMixSettings

    def __init__(self, settings: LogNormMixSettings, domain: Domain, marks: int = 0) -> None:
        super().__init__(settings, domain, settings.hidden, marks)
        self.head = nn.Linear(settings.hidden, 3 * settings.components)
        with torch.no_grad():
            # The initial means span the range of log gaps in a clustered process.
            self.head.bias.view(3, -1)[1] = torch.linspace(1, -4, settings.components)

    def hazard(self, state: Tensor, elapsed: Tensor, length: Tensor) -> tuple[Tensor, Tensor]:
        log_weight, mean, scale = self._mixture(state)
        log_gap = self._log_gap(elapsed)
        z, z_before = (log_gap - mean) / scale, (self._log_gap(elapsed - length) - mean) / scale
        log_survival, log_before = (
            (log_weight + torch.special.log_ndtr(-each)).logsumexp(-1) for each in (z, z_before)
        )
        log_density = (log_weight - z.square() / 2 - scale.log() - log_gap).logsumexp(-1)
        log_unit = math.log(self.domain.rate / math.sqrt(2 * math.pi))
        return log_density + log_unit - log_survival, log_before - log_survival

    def sample_wait(self, state: Tensor, elapsed: Tensor, generator: Generator) -> Tensor:
        log_weight, mean, scale = self._mixture(state)
        log_survival = torch.special.log_ndtr((mean - self._log_gap(elapsed)) / scale)
        component = draws.choice(log_weight + log_survival, generator)[:, None]
        mean, scale, log_survival = (
            x.gather(1, component)[:, 0] for x in (mean, scale, log_survival)
        )
        z = -torch.special.ndtri(log_survival.exp() * draws.uniform(mean.shape, generator))
        gap = from_log_gap(mean + scale * z, self.domain.rate)
        return (gap - elapsed).clamp(min=0)

    def _mixture(self, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        logits, mean, spread = self.head(state).double().chunk(3, -1)
        return logits.log_softmax(-1), mean, MIN_SCALE + nn.functional.softplus(spread)

    def _log_gap(self, elapsed: Tensor) -> Tensor:
        return to_log_gap(elapsed.clamp(min=0), self.domain.rate)[..., None]
