from collections.abc import Sequence

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.base import Terms
from whenwhere.models.batch import Batch
from whenwhere.models.common.recurrent import history_state_at
from whenwhere.models.domain import Domain
from whenwhere.models.recurrent.rmtpp import Rmtpp
from whenwhere.models.recurrent.settings import RmtppGridSettings

# The size of a cell's embedding.
EMBEDDING = 8


class RmtppGrid(Rmtpp):
    """RMTPP with each event's grid cell as its mark.

    P(cell) = softmax(V h_j + b), and places are uniform within a cell

    This is the RMTPP baseline of the ConvHawkes paper.

    Reference: Du et al. (2016), "Recurrent Marked Temporal Point Processes", equation 10.
    https://doi.org/10.1145/2939672.2939875

    Args:
        settings: `hidden`, `cells` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "rmtpp-grid", {"steps": 2})
    """

    Settings = RmtppGridSettings
    settings: RmtppGridSettings
    support = "region"

    def __init__(self, settings: RmtppGridSettings, domain: Domain) -> None:
        super().__init__(settings, domain, marks=EMBEDDING)
        cells = settings.cells**domain.dimensions
        self.embedding = nn.Embedding(cells, EMBEDDING)
        self.logits = nn.Linear(settings.hidden, cells)

    def start_from(self, batches: Sequence[Batch]) -> None:
        cells = torch.cat([self._cell(batch.s[batch.scored]) for batch in batches])
        counts = torch.bincount(cells, minlength=self.logits.out_features) + 0.5
        self.logits.bias.copy_((counts / counts.sum()).log())

    def states(self, batch: Batch) -> Tensor:
        return self.history(batch, self._marks(batch.s))

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return self._log_density(batch, self.states(batch), t, s)

    def terms(self, batch: Batch) -> Terms:
        states = self.states(batch)
        log_density = self._log_density(batch, states, batch.t, batch.s)
        return Terms.of(batch, *self.time_terms(batch, states), log_density)

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        state = history_state_at(self.states(batch), batch, t[:, None]).state[:, 0]
        return self._sample_place_given(state, generator)

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        def draw(state: Tensor, elapsed: Tensor) -> tuple[Tensor, Tensor]:
            return self.sample_wait(state, elapsed, generator), self._sample_place_given(
                state, generator
            )

        return self.history.roll_out(batch, end.repeat_interleave(futures), draw, self._marks)

    @property
    def _width(self) -> Tensor:
        return (self.high - self.low) / self.settings.cells

    @property
    def _strides(self) -> Tensor:
        """How much a cell's index grows with one step along each axis."""
        return self.settings.cells ** torch.arange(len(self.low), device=self.low.device)

    def _cell(self, s: Tensor) -> Tensor:
        """The index of the cell that holds each place."""
        index = ((s - self.low) / self._width).long().clamp(0, self.settings.cells - 1)
        return (index * self._strides).sum(-1)

    def _marks(self, s: Tensor) -> Tensor:
        return self.embedding(self._cell(s))

    def _log_density(self, batch: Batch, states: Tensor, t: Tensor, s: Tensor) -> Tensor:
        rows = torch.arange(len(batch), device=t.device)[:, None]
        log_probability = self.logits(states).log_softmax(-1)[
            rows, batch.count_before(t), self._cell(s)
        ]
        log_density = log_probability.double() - self._width.log().sum()
        return torch.where(self.inside(s), log_density, -torch.inf)

    def _sample_place_given(self, state: Tensor, generator: Generator) -> Tensor:
        cell = draws.choice(self.logits(state), generator)
        index = cell[:, None] // self._strides % self.settings.cells
        return self.low + self._width * (index + draws.uniform(index.shape, generator))
