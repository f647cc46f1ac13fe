from collections.abc import Iterator, Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.cascade import training
from whenwhere.models.cascade.cache import HistoryCache
from whenwhere.models.cascade.explanation import explain
from whenwhere.models.cascade.flat_events import FlatEvents, magnitude_of
from whenwhere.models.cascade.intensity import ConditionalIntensity
from whenwhere.models.cascade.mean_map import mean_counts
from whenwhere.models.cascade.places import draw_places
from whenwhere.models.cascade.process import CascadeProcess
from whenwhere.models.cascade.queries import CachedScorer, Queries, waits
from whenwhere.models.cascade.settings import CascadeSettings
from whenwhere.models.cascade.simulation import Simulator
from whenwhere.models.domain import Domain
from whenwhere.models.steps import TrainingStep

# The cost of the mean map grows with the cube of the cells along a side.
MAX_MAP_SIDE = 1_024


class Cascade(Model):
    """A Hawkes process whose triggering kernels a small network sets for each event.

    Inside the region, the conditional intensity is

        λ(t, s) = c₀(t) B(t) b(s | t) + Σ_j Σ_k c_k(t) g_jk(t - t_j) f_jk(s - s_j),

    summed over the earlier events j and four kernels k. The background has the density b and the
    rate B(t) = μ + g₀(t - since) + Σ_j g_j0(t - t_j). Each g is a sum of exponentials with fixed
    decay rates, each f an elliptical Student-t density, and each c a weekly cycle. μ and the slow
    exponentials are also multiplied by a yearly cycle, and by a level that follows lasting change.
    The network sets g_j and f_j from the history at event j. docs/cascade.md describes each part.

    References:
        Hawkes (1971), Spectra of some self-exciting and mutually exciting point processes.
        https://doi.org/10.1093/biomet/58.1.83

        Ogata (1998), Space-time point-process models for earthquake occurrences, for kernels with
        heavy tails that grow with the magnitude. https://doi.org/10.1023/A:1003403601725

        Zhuang, Ogata and Vere-Jones (2002), Stochastic declustering of space-time earthquake
        occurrences, for the parent probabilities. https://doi.org/10.1198/016214502760046925

    Args:
        settings: `hidden`, `parts`, `magnitudes` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "cascade", {"steps": 2})
    """

    Settings = CascadeSettings
    settings: CascadeSettings
    support = "region"

    def __init__(self, settings: CascadeSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.process = CascadeProcess(domain, settings.hidden)
        self.law = domain.magnitudes if settings.magnitudes else None
        self.reads_magnitudes = self.law is not None
        self._training: FlatEvents | None = None
        self._scorers: dict[int, CachedScorer] = {}
        self._histories = HistoryCache()

    def conditioned_on(self, *batches: Batch) -> ConditionalIntensity:
        return ConditionalIntensity(self.process, self._flatten(batches))

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return Queries(self.conditioned_on(batch), t).rate().log().view_as(t)

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        return Queries(self.conditioned_on(batch), end).integral(start.flatten()).view_as(end)

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        queries = Queries(self.conditioned_on(batch), t)
        return self._log_density(queries, s.flatten(0, 1), queries.rate().log()).view_as(t)

    def terms(self, batch: Batch) -> Terms:
        conditional, scored = self.conditioned_on(batch), batch.scored
        events = Queries(conditional, batch.t, scored)
        log_rate = events.rate().log()
        log_density = self._log_density(events, batch.s[scored], log_rate)
        found = (scored, log_rate), waits(conditional), (scored, log_density)
        return Terms(*(batch.t.new_zeros(at.shape).masked_scatter(at, part) for at, part in found))

    def start_from(self, batches: Sequence[Batch]) -> None:
        flat = self._flatten(batches)
        self.process.start_from(flat, self.settings.parts, self.law)
        self._training, self._scorers = flat, {}

    def training_steps(self, seed: int) -> Iterator[TrainingStep]:
        flat, self._training = self._training, None
        assert flat is not None, "`start_from` comes first"
        return training.training_steps(self.process, flat, self.settings.batch_events, seed)

    def loss(self, batch: Batch) -> Tensor:
        flat = self._flatten([batch])
        index = torch.arange(len(flat), device=batch.t.device)
        return training.loss_of(self.process, flat, index, training.parents_of(flat, index))

    def validation_loss(self, batch: Batch) -> Tensor:
        # Each entry keeps its batch alive, so no other can take its id.
        if id(batch) not in self._scorers:
            self._scorers[id(batch)] = CachedScorer(self._flatten([batch]))
        return self._scorers[id(batch)].loss(self.process)

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        rows = torch.arange(len(batch), device=t.device)
        return self._place(draw_places(self.conditioned_on(batch), t, rows, t, generator))

    def sample_places(self, history: Batch, t: Tensor, generator: Generator) -> Tensor:
        rows = torch.zeros_like(t, dtype=torch.long)
        return self._place(
            draw_places(self.conditioned_on(history), t.min()[None], rows, t, generator)
        )

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        with torch.inference_mode():
            history = self._histories.conditioned_on(self.process, self._flatten([batch]))
            row, t, z, size = Simulator(history, end, futures, self.law, generator).run()
        magnitude = magnitude_of(size, self.law)
        return batch.future(end.repeat_interleave(futures), row, t, self._place(z), magnitude)

    def mean_counts(
        self, history: Batch, end: float, futures: Batch, x_edges: Tensor, y_edges: Tensor
    ) -> Tensor | None:
        if max(len(x_edges), len(y_edges)) > MAX_MAP_SIDE + 1:
            return None
        centre, unit = self.process.scaling.centre, self.process.scaling.unit
        edges = (x_edges - centre[0]) / unit[0], (y_edges - centre[1]) / unit[1]
        with torch.inference_mode():
            conditional = self._histories.conditioned_on(self.process, self._flatten([history]))
            last = history.end.new_tensor([end])
            counts = mean_counts(conditional, last, self._flatten([futures]), edges)
        return counts.clone()

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        return explain(self.process, self.domain, [self._flatten([batch]) for batch in batches])

    def _flatten(self, batches: Sequence[Batch]) -> FlatEvents:
        return FlatEvents(batches, self.process.scaling, self.law)

    def _place(self, z: Tensor) -> Tensor:
        return self.process.scaling.unscaled(z).clamp(self.low, self.high)

    def _log_density(self, queries: Queries, s: Tensor, log_rate: Tensor) -> Tensor:
        scaling = self.process.scaling
        log_intensity = queries.intensity(scaling.scaled(s)).log() - scaling.unit.log().sum()
        return torch.where(self.inside(s), log_intensity - log_rate, -torch.inf)
