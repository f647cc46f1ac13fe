"""The base of models whose rate comes from a latent state that drifts and jumps."""

import math
from typing import Any, ClassVar, cast

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.base import Terms
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.common.recurrent import last_event_time
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.dynamics import Dynamics, StateTrajectory
from whenwhere.models.neural_ode.indexing import longest_extensions, pick, runs
from whenwhere.models.neural_ode.ode_model import OdeModel
from whenwhere.models.neural_ode.settings import LatentSettings
from whenwhere.models.neural_ode.time_warp import Interval, TimeWarp
from whenwhere.models.sampling import MAX_EVENTS_IN_ORDER, explosion_error
from whenwhere.models.settings import NeuralSettings

CONTEXT = Context(scored=64, history=32)
# To sample the next time, we tabulate the rate in this many cells over this many mean gaps.
CELLS, LONGEST_WAIT = 256, 1e5
ROWS_AT_ONCE = 1_024


class LatentOdeModel(OdeModel):
    """λ(t) = g(h_t), for a latent state h.

    A subclass sets `dynamics`, a list of states of which the first is h, and `rate`, which gives
    log λ in events per mean gap. To model places, it also implements `log_density`,
    `event_densities` and `draw_place`.
    """

    context = CONTEXT
    needs_trajectory: ClassVar[bool] = False
    """Whether sampling a place needs the whole trajectory, and not only the current states."""

    dynamics: Any
    rate: nn.Module

    def __init__(self, settings: NeuralSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        gap = 1 / domain.rate
        self.timing = TimeWarp(gap, min(domain.duration, sum(CONTEXT) * gap))

    @property
    def energy_penalty(self) -> float:
        """The weight of the drift's squared norm. A model without `LatentSettings` overrides it."""
        return cast("LatentSettings", self.settings).energy_penalty

    def event_densities(
        self, batch: Batch, trajectories: list[StateTrajectory]
    ) -> tuple[Tensor, Tensor | float]:
        """[B, N]: log p of each scored event's standardised place; and any weighted penalty."""
        raise NotImplementedError

    def draw_place(
        self,
        past: Batch,
        trajectory: StateTrajectory,
        t: Tensor,
        states: list[Tensor],
        generator: Generator,
    ) -> Tensor:
        """[B, D]: standardised places at the times `t`, at which the states are `states`."""
        raise NotImplementedError

    # Encoding the history

    def waits(self, batch: Batch) -> Interval:
        """[B, N, 1]: the interval before each event. For padding its length is 0."""
        begin = torch.cat([batch.since[:, None], batch.t[:, :-1]], 1)
        return self._between(batch, begin, torch.where(batch.mask, batch.t, begin))

    def wait_until(self, batch: Batch, count: Tensor, t: Tensor) -> Interval:
        """[B, Q, 1]: from the last of each row's first `count` events to `t`."""
        return self._between(batch, last_event_time(batch, count), t)

    def places(self, batch: Batch) -> Tensor:
        """[B, N, D]: the standardised places, with 0 for padding."""
        return torch.where(batch.mask[..., None], self.standardised(batch.s), 0.0)

    def encode_history(self, batch: Batch, which: int = 0) -> StateTrajectory:
        return self.dynamics[which](self.waits(batch), self.places(batch))[0]

    def states_at(
        self, batch: Batch, trajectory: StateTrajectory, t: Tensor, which: int = 0
    ) -> Tensor:
        """[B, Q, ...]: a state at the times `t`, given the events strictly before."""
        count = batch.count_before(t)
        state, wait = pick(trajectory.after, count).flatten(0, 1), self.wait_until(batch, count, t)
        return self.dynamics[which].advance(state, wait.flat()).unflatten(0, t.shape)

    def _between(self, batch: Batch, begin: Tensor, end: Tensor) -> Interval:
        return self.timing.wait(batch.since[:, None], begin, end, next(self.parameters()))

    # Likelihood

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return self._log_rate(self.states_at(batch, self.encode_history(batch), t))

    def penalised_terms(self, batch: Batch) -> tuple[Terms, Tensor | float]:
        waits, z = self.waits(batch), self.places(batch)
        trajectories, energies = zip(*(each(waits, z) for each in self.dynamics), strict=True)
        state, integral, energy = self._time_terms(batch, trajectories[0])
        log_rate = self._log_rate(state)
        regulariser = self.energy_penalty * (energy + sum(energies))
        if any(solver.trains_on_grid for solver in self.solvers().values()):
            # The state at each event is solved on two grids. We penalise any difference between
            # them, so that training cannot overfit their errors. The rates alone are not enough:
            # a stiff drift can give both grids the same wrong rate.
            coarse = at_events(batch, trajectories[0])
            error = (log_rate - self._log_rate(coarse)).abs() + (state - coarse).abs().mean(-1)
            regulariser = regulariser + error[batch.scored].sum()
        if self.kind == "time":
            return Terms.of(batch, log_rate, integral), regulariser
        log_density, penalty = self.event_densities(batch, list(trajectories))
        terms = Terms.of(batch, log_rate, integral, log_density.double() - self.std.log().sum())
        return terms, penalty + regulariser

    def _log_rate(self, state: Tensor) -> Tensor:
        return self.rate(state)[..., 0].double() + math.log(self.domain.rate)

    def _time_terms(
        self, batch: Batch, trajectory: StateTrajectory
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The state at each event, ∫ λ over each wait, and the drift's energy.

        One solve covers the wait for each event, the final wait, and the part of the first scored
        wait that precedes `batch.start`, which is then subtracted.
        """
        lengths, history = batch.lengths[:, None], (batch.mask & ~batch.scored).sum(1, keepdim=True)
        columns = torch.arange(batch.t.shape[1], device=lengths.device)
        count = torch.cat([columns.minimum(lengths), lengths, history], 1)
        ends = torch.cat([batch.t, batch.end[:, None], batch.start[:, None]], 1)
        real = nn.functional.pad(batch.mask, (0, 2), value=True)
        wait = self.wait_until(batch, count, torch.where(real, ends, -math.inf))
        state, integral, energy = self.dynamics[0].integrate(
            pick(trajectory.after, count).flatten(0, 1), wait.flat(), self.rate
        )
        integral = integral.view_as(ends).double()
        first_wait = torch.where(history < lengths, history, len(columns))
        integral = integral[:, :-1].scatter_add(1, first_wait, -integral[:, -1:])
        state = pick(state.unflatten(0, ends.shape), batch.count_before(batch.t))
        return state, integral, energy.sum()

    # Sampling

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        state = pick(self.encode_history(batch).after, batch.lengths[:, None])[:, 0]
        last = last_event_time(batch, batch.lengths[:, None])[:, 0]
        return self._draw_time(state, batch.since, last, batch.end, generator)

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        # Rows often repeat one history or a part of it, whose states we then compute only once.
        rows = [t[:, None], batch.since[:, None], batch.t, batch.mask, batch.s.flatten(1)]
        new, index = runs(torch.cat(rows, 1))
        distinct, times = batch.rows(new), t[new, None]
        longest, shared = longest_extensions(distinct).unique(return_inverse=True)
        trajectories = [
            self.encode_history(distinct.rows(longest), which).rows(shared)
            for which in range(len(self.dynamics))
        ]
        states = [
            self.states_at(distinct, x, times, i)[index, 0] for i, x in enumerate(trajectories)
        ]
        trajectory = trajectories[0].rows(index)
        return self.mean + self.std * self.draw_place(batch, trajectory, t, states, generator)

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        """Add one event at a time to every future, and update the latent states incrementally."""
        end = end.repeat_interleave(futures)
        rows = torch.arange(len(end), device=end.device)
        source, lengths = rows // futures, batch.lengths[:, None]
        trajectories = [self.encode_history(batch, which) for which in range(len(self.dynamics))]
        states = [pick(trajectory.after, lengths)[source, 0] for trajectory in trajectories]
        since, last, now = (
            batch.since[source],
            last_event_time(batch, lengths)[source, 0],
            batch.end[source],
        )
        past, trajectory, kept = batch, trajectories[0], source
        events = [(rows[:0], now[:0], batch.s[:0, 0])]
        for _ in range(MAX_EVENTS_IN_ORDER):
            now = self._draw_time(states[0], since, last, now, generator)
            alive = now < end[rows]
            if not alive.any():
                return batch.future(end, *(torch.cat(part) for part in zip(*events, strict=True)))
            rows, since, last, now, kept = (x[alive] for x in (rows, since, last, now, kept))
            wait = self.timing.wait(since, last, now, states[0])
            each: list[tuple[Dynamics, Tensor]] = list(zip(self.dynamics, states, strict=True))
            before = [dynamics.advance(state[alive], wait) for dynamics, state in each]
            if self.needs_trajectory:
                past, trajectory = past.rows(kept), trajectory.rows(kept)
            z = before[0].new_zeros(len(rows), self.domain.dimensions)
            if self.kind != "time":
                z = self.draw_place(past, trajectory, now, before, generator).to(z)
            s = z.double() if self.kind == "time" else self.mean + self.std * z
            events.append((rows, now, s))
            states = [self.dynamics[i].jump(state, wait, z) for i, state in enumerate(before)]
            last, kept = now, torch.arange(len(rows), device=rows.device)
            if self.needs_trajectory:
                past, trajectory = _extended(past, trajectory, now, s, states[0], before[0])
        raise explosion_error(MAX_EVENTS_IN_ORDER)

    def _draw_time(
        self, state: Tensor, since: Tensor, last: Tensor, now: Tensor, generator: Generator
    ) -> Tensor:
        """The first event after `now`, by inverting ∫ λ. `state` is from just after `last`."""
        if len(state) > ROWS_AT_ONCE:
            parts = zip(*(x.split(ROWS_AT_ONCE) for x in (state, since, last, now)), strict=True)
            return torch.cat([self._draw_time(a, b, c, d, generator) for a, b, c, d in parts])
        horizon = now + LONGEST_WAIT * self.timing.gap
        shares = torch.linspace(0, 1, CELLS + 1, dtype=torch.float64, device=now.device)
        middles = ((shares[1:] + shares[:-1]) / 2).tolist()
        path = self.dynamics[0].states_along(
            state, self.timing.wait(since, last, horizon, state), middles
        )
        rate = self._log_rate(path).T.exp()
        edges = self.timing.unwarp(self.timing.warp(horizon - last)[:, None] * shares)
        edges = (last[:, None] + edges).maximum(now[:, None])
        integral = nn.functional.pad((rate * edges.diff()).cumsum(1), (1, 0)).contiguous()
        target = draws.exponential((len(state), 1), generator)
        cell = (torch.searchsorted(integral, target) - 1).clamp(0, CELLS - 1)
        t = edges.gather(1, cell) + (target - integral.gather(1, cell)) / rate.gather(1, cell)
        return torch.where(target < integral[:, -1:], t, torch.inf)[:, 0]


def rate_network(size: int) -> nn.Module:
    """log λ per mean gap. Its hidden layer is bounded, so no simulation explodes."""
    return nn.Sequential(nn.Linear(size, size), nn.Softsign(), nn.Linear(size, 1))


def at_events(batch: Batch, trajectory: StateTrajectory) -> Tensor:
    """[B, N, ...]: the state at each event. Events that tie do not see each other."""
    return pick(trajectory.before, batch.count_before(batch.t).clamp(max=batch.t.shape[1] - 1))


def _extended(
    past: Batch, trajectory: StateTrajectory, t: Tensor, s: Tensor, after: Tensor, before: Tensor
) -> tuple[Batch, StateTrajectory]:
    """Append one event to each row of the batch and of its trajectory."""
    rows, lengths = torch.arange(len(t), device=t.device), past.lengths
    past = past.followed_by(past.future(t.nextafter(t.new_tensor(math.inf)), rows, t, s))
    longer = StateTrajectory(*(nn.functional.pad(part, (0, 0, 0, 1)) for part in trajectory))
    longer.after[rows, lengths + 1], longer.before[rows, lengths] = after, before
    width = past.t.shape[1]
    return past, StateTrajectory(longer.after[:, : width + 1], longer.before[:, :width])
