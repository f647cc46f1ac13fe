import torch
from torch import Generator, Tensor, nn

from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.common.recurrent import inter_event_times
from whenwhere.models.domain import Domain
from whenwhere.models.recurrent.lognormmix import LogNormMix
from whenwhere.models.recurrent.settings import CtppSettings

# The size of an event's embedding, and the width of the kernel's network.
EMBEDDING = 8
KERNEL_WIDTH = 16
# Scales the log lag before the first sine layer.
FIRST_FREQUENCY = 3.0


class Ctpp(LogNormMix):
    """The convolutional temporal point process (CTPP): `lognormmix` with a local encoder.

    c_i = Σ_j ψ(t_i - t_j) e_j

    The recurrent network also reads this continuous-time convolution. The sum runs over the events
    within a horizon, e_j embeds an event, and the kernel ψ is a network with sine activations. Each
    horizon has its own channel.

    Reference: Zhou, Kang, Tian and Su (2023), "Intensity-free Convolutional Temporal Point
    Process". https://arxiv.org/abs/2306.14072

    Args:
        settings: `hidden`, `components`, `horizons`, `events` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "ctpp", {"steps": 2})
    """

    Settings = CtppSettings
    settings: CtppSettings

    def __init__(self, settings: CtppSettings, domain: Domain) -> None:
        super().__init__(settings, domain, marks=EMBEDDING)
        channels = len(settings.horizons) * EMBEDDING
        self.embed = nn.Linear(2, EMBEDDING)
        self.sines = nn.ModuleList(nn.Linear(size, KERNEL_WIDTH) for size in (1, KERNEL_WIDTH))
        self.kernel = nn.Linear(KERNEL_WIDTH, channels)
        self.merge = nn.Linear(channels, EMBEDDING)
        self.norm = nn.LayerNorm(EMBEDDING)

    def states(self, batch: Batch) -> Tensor:
        embedded = self.embed(self.history.inputs(inter_event_times(batch)))
        columns = torch.arange(batch.t.shape[1], device=batch.t.device)
        earlier = columns[:, None] - 1 - torch.arange(self.settings.events, device=columns.device)
        exists, earlier = earlier >= 0, earlier.clamp(min=0)
        lag = (self.domain.rate * (batch.t[..., None] - batch.t[:, earlier])).to(embedded)
        within = exists[..., None] & (lag[..., None] <= lag.new_tensor(self.settings.horizons))

        waves = FIRST_FREQUENCY * lag.log1p()[..., None]
        for layer in self.sines:
            waves = layer(waves).sin()
        kernel = self.kernel(waves).unflatten(-1, (-1, EMBEDDING)) * within[..., None]
        local = (kernel * embedded[:, earlier, None]).sum(2).flatten(2) / self.settings.events**0.5
        return self.history(batch, self.norm(embedded + self.merge(local)))

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        # The convolution reads earlier times, which the recurrent state alone does not carry.
        return Model.simulate(self, batch, end, futures, generator)
