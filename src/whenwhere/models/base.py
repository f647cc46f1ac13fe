"""The model contract: the methods that training, scoring and forecasting call on any model.

Every model factorises its conditional intensity as λ(t, s) = λ(t) p(s | t), given the events
strictly before t. All arguments and results are in the data's own units, so a model undoes any
scaling of its own. The code uses these terms:

- rate: λ(t), the ground intensity. Its integral over time is the compensator.
- density: p(s | t), the conditional density of an event's place (location) s.
- gap: the time between two consecutive events. A mean gap is 1 / `domain.rate`.
- wait: an interval without events, which ends at an event or at the window's end.
- future: one simulated continuation of a history.

In tensor shapes, B counts a batch's rows, N their events, Q the query times and D the axes of
space.
"""

from collections.abc import Callable, Sequence
from typing import ClassVar, Literal, NamedTuple

import torch
from torch import Generator, Tensor, nn

from whenwhere.core.views import View
from whenwhere.models import counts, sampling
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.domain import Domain
from whenwhere.models.settings import Budget, Kind, ModelSettings


class Terms(NamedTuple):
    """The terms of a batch's log-likelihood: 0 where nothing is scored, None if not modelled.

    log L = Σ log_rate - Σ integral + Σ log_density

    A model overrides `Model.terms` to compute all three in one pass, and builds them with `of`.

    Attributes:
        log_rate: [B, N]: log λ(t) at each event.
        integral: [B, N + 1]: ∫ λ over the wait for each event, and lastly up to the window's end.
            A wait starts at the event before it or at `batch.start`, whichever is later. The
            last wait stands in the last column, after any padding.
        log_density: [B, N]: log p(s | t) at each event.

    Example:
        >>> import torch, whenwhere
        >>> class UnitRate(whenwhere.Model):
        ...     class Settings(whenwhere.ModelSettings):
        ...         kind = "time"
        ...
        ...     def log_rate(self, batch, t):
        ...         return torch.zeros_like(t)
        ...
        ...     def terms(self, batch):
        ...         start, end = batch.start[:, None], batch.end[:, None]
        ...         reached = torch.where(batch.scored, batch.t, start).cummax(1).values
        ...         waits = torch.cat([start, reached, end], 1).diff()
        ...         return whenwhere.Terms.of(batch, self.log_rate(batch, batch.t), waits)
        >>> whenwhere.check_model(UnitRate)
    """

    log_rate: Tensor | None
    """[B, N]: log λ(t) at each event."""
    integral: Tensor | None
    """[B, N + 1]: ∫ λ over the wait for each event, and lastly up to the window's end."""
    log_density: Tensor | None
    """[B, N]: log p(s | t) at each event."""

    @classmethod
    def of(
        cls,
        batch: Batch,
        log_rate: Tensor | None = None,
        integral: Tensor | None = None,
        log_density: Tensor | None = None,
    ) -> "Terms":
        """Build the terms, with zeros wherever `batch` scores nothing.

        The tensors may leave out any columns before `batch.first_scored`.
        """

        def masked(values: Tensor | None, wanted: Tensor) -> Tensor | None:
            if values is None:
                return None
            values = nn.functional.pad(values, (wanted.shape[1] - values.shape[1], 0))
            return torch.where(wanted, values, 0.0)

        return cls(
            masked(log_rate, batch.scored),
            masked(integral, batch.scored_waits),
            masked(log_density, batch.scored),
        )

    def total(self) -> Tensor:
        """The log-likelihood of the whole batch."""
        signed = zip((1, -1, 1), self, strict=True)
        parts = [sign * part.sum().double() for sign, part in signed if part is not None]
        return torch.stack(parts).sum()


class Model(nn.Module):
    """Base class of every point process model.

    λ(t, s) = λ(t) p(s | t), given the events strictly before t

    A model of time implements `log_rate` and either `integrate` or `terms`. A model of place
    implements `log_density`, and a joint model implements both. The other methods have general
    defaults, which a subclass may override with faster or exact versions. Of those, `start_from`,
    `loss`, `sample_time`, `sample_place` and `explain` are public. `whenwhere.check_model` tests
    a subclass.

    A `batch` holds B windows as float64 tensors in the data's own units. Each row has its history,
    then its scored events, then padding at the time `end`:

    - `t` [B, N], `s` [B, N, D] and `magnitude` [B, N] are the times, places and magnitudes.
    - `mask` [B, N] marks the events, and `scored` [B, N] those that count in the likelihood.
    - `start` [B] and `end` [B] bound the scored interval.
    - `count_before(t)` [B, Q] counts the events strictly before each of Q times.

    Reference: Daley and Vere-Jones (2003), "An Introduction to the Theory of Point Processes",
    volume I. https://doi.org/10.1007/b97277

    Args:
        settings: An instance of the class's `Settings`.
        domain: The region's `bounds`, the `mean` and `std` of the training places and the `rate`
            of those events, the `time_unit`, whether places are `geographic`, and the `images`.

    Example:
        A rate with a weekly cycle, λ(t) = μ (1 + a sin ωt):

        >>> import math, torch, whenwhere
        >>> class Weekly(whenwhere.Model):
        ...     class Settings(whenwhere.ModelSettings):
        ...         kind = "time"
        ...         period: float = 7.0
        ...
        ...     def __init__(self, settings, domain):
        ...         super().__init__(settings, domain)
        ...         self.omega = 2 * math.pi / settings.period
        ...         self.weights = torch.nn.Parameter(torch.tensor([math.log(domain.rate), 0.1]))
        ...         self.double()
        ...
        ...     def log_rate(self, batch, t):
        ...         log_mu, swing = self.weights
        ...         return log_mu + (swing.tanh() * (self.omega * t).sin()).log1p()
        ...
        ...     def integrate(self, batch, start, end):
        ...         log_mu, swing = self.weights
        ...         wave = (self.omega * start).cos() - (self.omega * end).cos()
        ...         return log_mu.exp() * (end - start + swing.tanh() * wave / self.omega)
        >>> whenwhere.check_model(Weekly)
    """

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    """The class of this model's settings."""
    settings: ModelSettings
    """An instance of `Settings`. A subclass annotates it again with its own class."""
    support: Literal["region", "plane"] = "plane"
    """Where the density integrates to 1."""
    likelihood: Literal["exact", "bound", "estimate"] = "exact"
    """Whether `terms` is the exact log-likelihood, a lower bound on it or an estimate."""
    has_intensity: bool = True
    """False for a model that offers only `terms`, `sample_next` and `simulate`. Its terms add up
    to its score, but they are not a rate or a density, and must not be plotted or tested as one."""
    context: Context | None = None
    """How to cut a long catalogue into windows. None keeps one window with all of its history."""
    reads_magnitudes: bool = False
    """Whether the model reads `batch.magnitude`. If so, simulated events get magnitudes."""
    map_cells: int = 90
    """Cells along the longer side of the report's maps. A costly model sets fewer."""
    rounds: ClassVar[int] = 1
    """The most rounds of L-BFGS. Each round builds a new `objective`."""

    low: Tensor
    high: Tensor
    mean: Tensor
    std: Tensor

    def __init__(self, settings: ModelSettings, domain: Domain) -> None:
        super().__init__()
        self.settings, self.domain = settings, domain
        low, high = zip(*domain.bounds, strict=True)
        scaling = {"low": low, "high": high, "mean": domain.mean, "std": domain.std}
        for name, values in scaling.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float64), persistent=False)

    @property
    def kind(self) -> Kind:
        return self.settings.kind

    def parts(self) -> list["Model"]:
        """The models to fit, in order, to fit this one: a pair's halves, or pretraining stages."""
        return [self]

    def inside(self, s: Tensor) -> Tensor:
        """Whether each of the places `s` [..., D] lies in the region."""
        return ((s >= self.low) & (s <= self.high)).all(-1)

    # Likelihood

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        """log λ(t) at the times [B, Q]. They need not be sorted, and may exceed `batch.end`."""
        raise NotImplementedError

    def integrate(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        """∫ λ over the intervals [B, Q], none of which has an event strictly inside."""
        raise NotImplementedError

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        """log p(s | t) at the times [B, Q] and places [B, Q, D]."""
        raise NotImplementedError

    def terms(self, batch: Batch) -> Terms:
        """The log-likelihood terms of the scored events and waits."""
        first = batch.first_scored
        t, found = batch.t[:, first:], {}
        if self.kind != "place":
            ends = batch.wait_ends[:, first:]
            starts = batch.previous[:, first:].minimum(ends)
            found["log_rate"] = self.log_rate(batch, t)
            found["integral"] = self.integrate(batch, starts, ends)
        if self.kind != "time":
            found["log_density"] = self.log_density(batch, t, batch.s[:, first:])
        return Terms.of(batch, **found)

    # Fitting

    def plan(self, budget: Budget) -> None:
        """Hook called once before fitting, with the study's budget."""

    def before_step(self, done: float) -> None:
        """Hook called before each AdamW step, with the share of all steps that is `done`."""

    def after_validation(self, batches: Sequence[Batch], loss: float) -> None:
        """Hook called after each validation in AdamW training, with the `loss` per event.

        It runs without gradients. Whatever it changes must be a buffer, so that checkpoints save
        it.
        """

    def start_from(self, batches: Sequence[Batch]) -> None:
        """Initialise the parameters from the training batches, once, before training.

        It runs without gradients, and with torch's generator seeded. It does not run when a stored
        model is loaded, so whatever it sets must be a parameter or a buffer.
        """

    def loss(self, batch: Batch) -> Tensor:
        """The training loss, summed over the batch and including any penalties.

        By default it is the negative log-likelihood, which early stopping and scores always use.
        """
        return -self.terms(batch).total()

    def validation_loss(self, batch: Batch) -> Tensor:
        """The loss for early stopping, summed over the batch. It must be deterministic."""
        return -self.terms(batch).total()

    def objective(self, batch: Batch, generator: Generator) -> Callable[[], Tensor]:
        """Return a deterministic function that computes the loss for one round of L-BFGS.

        It may be a cheaper approximation that is accurate only near the current parameters.
        """
        return lambda: self.loss(batch)

    # Sampling. Callers disable gradients.

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        """[B]: sample the time of the first event after `batch.end`; infinite if none comes."""
        return sampling.invert_rate(self.log_rate, batch, 1 / self.domain.rate, generator)

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        """[B, D]: sample the place of an event at each time `t` [B]."""
        return sampling.resample_place(self.log_density, batch, t, self.mean, self.std, generator)

    def sample_places(self, history: Batch, t: Tensor, generator: Generator) -> Tensor:
        """[Q, D]: sample a place for each time `t` [Q], given the same one-row `history`."""
        return counts.places_by_copying(self.sample_place, history, t, generator)

    def sample_next(self, batch: Batch, generator: Generator) -> tuple[Tensor, Tensor]:
        """Sample the next event's time [B] and place [B, D], which is 0 for a model of time."""
        t = self.sample_time(batch, generator)
        if self.kind == "time":
            return t, torch.zeros_like(batch.s[:, 0])
        return t, self.sample_place(batch, torch.where(t.isfinite(), t, batch.end), generator)

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        """Simulate `futures` continuations of each row, from `batch.end` to `end` [B].

        The result holds only the new events, in `futures` consecutive rows for each row of `batch`.
        """
        law = self.domain.magnitudes if self.reads_magnitudes else None
        return sampling.simulate_in_order(self.sample_next, batch, end, futures, law, generator)

    def place_futures(self, history: Batch, future: Batch, generator: Generator) -> Tensor:
        """Sample a place for each simulated time, and return the new `future.s`.

        `future` holds k consecutive rows for each row of `history`.
        """
        whole = history.repeat(len(future) // len(history)).followed_by(future)
        places = sampling.place_in_order(self.sample_place, whole, generator)
        return future.s.index_put((future.mask,), places[whole.scored])

    def expected_counts(
        self, history: Batch, end: float, boxes: Tensor, generator: Generator
    ) -> Tensor:
        """[R]: ∫∫ λ(t, s) from `history.end` to `end` over each of the `boxes` [R, D, 2].

        The one-row `history` stays fixed, so events inside the interval trigger no others. A model
        of place alone uses the training split's constant rate.
        """

        def constant(batch: Batch, t: Tensor) -> Tensor:
            return torch.full_like(t, self.domain.rate).log()

        log_rate = constant if self.kind == "place" else self.log_rate
        return counts.sampled_counts(log_rate, self.sample_places, history, end, boxes, generator)

    def mean_counts(
        self, history: Batch, end: float, futures: Batch, x_edges: Tensor, y_edges: Tensor
    ) -> Tensor | None:
        """[rows, columns]: the expected count in each cell from `history.end` to `end`, with
        less sampling noise than counting the events of `futures` has. None if the model has no
        such form.

        It is the compensator over each cell, averaged over the `futures` that `simulate` gave for
        the one-row `history`. The edges ascend in even steps across the region.
        """
        return None

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        """Named tables and grids that show what was learned; `batches` are the test split's."""
        return {}
