"""The base of the continuous normalising flows that are conditioned on the history."""

from collections.abc import Iterator

import torch
from torch import Generator, Tensor, nn

from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.base_density import BaseDensity
from whenwhere.models.neural_ode.dynamics import MlpOde, StateTrajectory
from whenwhere.models.neural_ode.flow import POINTS_AT_ONCE
from whenwhere.models.neural_ode.indexing import distinct_columns
from whenwhere.models.neural_ode.latent_ode import LatentOdeModel, at_events, rate_network
from whenwhere.models.neural_ode.pretraining import HeadStart
from whenwhere.models.neural_ode.settings import ConditionalFlowSettings

# Rows share a solve if the shorter is at least this share of the longer, or both are short.
MIN_LENGTH_RATIO, SHORT_ROW = 0.7, 16
# The base density's pretrained flow stays frozen for this share of joint training, because the
# large early steps would undo its fit.
BASE_FROZEN_SHARE = 0.6


class ConditionalFlow(LatentOdeModel):
    """A place is sampled from the base density, then moved by a flow that reads the history.

    A subclass implements that flow in `events_to_base`, `to_base` and `to_data`, which get a few
    rows of similar length at a time. The first two return the points in the base density's space,
    and [B, Q, 2]: each point's log-determinant and weighted penalty. The attribute `opening` is the
    base density.
    """

    settings: ConditionalFlowSettings
    needs_trajectory = True
    map_cells = 50

    def __init__(self, settings: ConditionalFlowSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.dynamics = nn.ModuleList([MlpOde(settings, domain.dimensions)])
        self.rate = rate_network(settings.state)
        state_size = settings.state if settings.conditional_base else 0
        self.opening = BaseDensity(settings, domain.dimensions, state_size)

    def parts(self) -> list[Model]:
        if not self.settings.head_start:
            return [self]
        start = HeadStart(self.settings, self.domain, self.dynamics, self.rate, self.opening)
        return [start.to(self.mean.device), self]

    def before_step(self, done: float) -> None:
        super().before_step(done)
        self.opening.flow.requires_grad_(not self.settings.head_start or done >= BASE_FROZEN_SHARE)

    def events_to_base(self, batch: Batch, trajectory: StateTrajectory) -> tuple[Tensor, Tensor]:
        """Map the scored events to the base. The result may omit leading columns without any."""
        raise NotImplementedError

    def to_base(
        self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Map the standardised places `z` [B, Q, D] at the times `t` to the base."""
        raise NotImplementedError

    def to_data(self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor) -> Tensor:
        """The inverse of `to_base`, for one point a row."""
        raise NotImplementedError

    def rows_at_once(self, width: int, queries: int) -> int:
        return POINTS_AT_ONCE // max(1, queries or width)

    def event_densities(
        self, batch: Batch, trajectories: list[StateTrajectory]
    ) -> tuple[Tensor, Tensor]:
        cells = torch.arange(batch.t.numel(), device=batch.t.device).view_as(batch.t)
        found = []
        for rows, part, trajectory in self._groups(batch, trajectories[0], 0):
            z, change = self.events_to_base(part, trajectory)
            columns = slice(part.t.shape[1] - z.shape[1], part.t.shape[1])
            scored = part.scored[:, columns]
            found.append((cells[rows, columns][scored], z[scored], change[scored]))
        index, z, change = (torch.cat(each) for each in zip(*found, strict=True))
        states = at_events(batch, trajectories[0]).flatten(0, 1)[index]
        log_density, penalty = (self.opening(z, states) + change).unbind(1)
        padded = log_density.new_zeros(cells.numel()).index_put((index,), log_density)
        return padded.view_as(cells), penalty.sum()

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        batch = batch.until(t.amax(1))
        result, places = torch.empty_like(t), self.standardised(s)
        for rows, part, trajectory in self._groups(batch, self.encode_history(batch), t.shape[1]):
            for first in range(0, t.shape[1], POINTS_AT_ONCE):
                some = (rows, slice(first, first + POINTS_AT_ONCE))
                z, change = self.to_base(part, trajectory, t[some], places[some])
                times, index = distinct_columns(t[some])
                states = self.states_at(part, trajectory, times)[:, index]
                log_base = self.opening(z.flatten(0, 1), states.flatten(0, 1)).view_as(change)
                result[some] = (log_base + change)[..., 0].double()
        return result - self.std.log().sum()

    def draw_place(
        self,
        past: Batch,
        trajectory: StateTrajectory,
        t: Tensor,
        states: list[Tensor],
        generator: Generator,
    ) -> Tensor:
        z = self.opening.sample(len(t), generator, states[0])
        for rows, part, part_trajectory in self._groups(past, trajectory, 1):
            z[rows] = self.to_data(part, part_trajectory, t[rows, None], z[rows, None])[:, 0]
        return z

    def _groups(
        self, batch: Batch, trajectory: StateTrajectory, queries: int
    ) -> Iterator[tuple[Tensor, Batch, StateTrajectory]]:
        """Split the batch into unpadded groups of similar length, small enough to bound memory."""
        lengths, order = batch.lengths.sort(descending=True, stable=True)
        first = 0
        while first < len(order):
            width = max(1, int(lengths[first]))
            alike = (
                len(order)
                if width <= SHORT_ROW
                else int((lengths >= MIN_LENGTH_RATIO * width).sum())
            )
            rows = order[first : min(alike, first + max(1, self.rows_at_once(width, queries)))]
            first += len(rows)
            part = batch.rows(rows).first_columns(width)
            yield (
                rows,
                part,
                StateTrajectory(
                    trajectory.after[rows, : width + 1], trajectory.before[rows, :width]
                ),
            )
