from collections.abc import Sequence

import torch
from torch import Tensor, nn

from whenwhere.models.batch import Batch
from whenwhere.models.common.numerics import zeroed
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.attention import AttentiveDrift
from whenwhere.models.neural_ode.conditional_flow import ConditionalFlow
from whenwhere.models.neural_ode.dynamics import StateTrajectory
from whenwhere.models.neural_ode.flow import POINTS_AT_ONCE, Flow
from whenwhere.models.neural_ode.indexing import distinct_columns
from whenwhere.models.neural_ode.latent_ode import at_events
from whenwhere.models.neural_ode.settings import HEADS, AttentiveCnfSettings
from whenwhere.models.neural_ode.swish import Conditioning

# Each head's attention decays with an event's age as a power law with this exponent.
RECENCY = tuple(2.0 ** (1 - head) for head in range(HEADS))
# Pairs of a point and an event in one solve. A window with more is solved alone, and its gradients
# recompute the drift to save memory.
PAIRS_AT_ONCE = 200_000
QUERIES_AT_ONCE = 1_024


class AttentiveCnf(ConditionalFlow):
    """The Attentive CNF, in which each event's path attends to the paths of earlier events.

    dx_i/ds = t_i f(s t_i, x_1..x_i, h_1..h_i), for s in [0, 1]

    All events of a window share one ODE solve. A path starts from a Gaussian whose mean and scale
    are read from the state h_i, and passes first through a flow that ignores the history.

    Reference: Chen, Amos and Nickel (2021), "Neural Spatio-Temporal Point Processes", equation 19.
    https://arxiv.org/abs/2011.04583
    """

    Settings = AttentiveCnfSettings
    settings: AttentiveCnfSettings

    def __init__(self, settings: AttentiveCnfSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        plain = settings.trace == "hutchinson-plain"
        drift = AttentiveDrift(domain.dimensions, settings.width, cross_terms=plain)
        self.flow = Flow(drift, settings, grid=8, gain=0.2)
        self.condition = zeroed(nn.Linear(settings.state, settings.width, bias=False))

    def start_from(self, batches: Sequence[Batch]) -> None:
        batch = max(batches, key=len)
        _, part, trajectory = next(self._groups(batch, self.encode_history(batch), 0))
        if part.mask.any():
            length, conditioning = self._flow_inputs(part, trajectory)
            self.flow.drift.start_from(length / 2, self.places(part), conditioning, part.mask)

    def rows_at_once(self, width: int, queries: int) -> int:
        return min(PAIRS_AT_ONCE // width, POINTS_AT_ONCE) // (width + queries)

    def events_to_base(self, batch: Batch, trajectory: StateTrajectory) -> tuple[Tensor, Tensor]:
        checkpointed = batch.t.numel() * batch.t.shape[1] > PAIRS_AT_ONCE
        return self.flow.to_base(
            self.places(batch), *self._flow_inputs(batch, trajectory), checkpointed=checkpointed
        )

    def to_base(
        self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Solve the query points together with the events. No event attends to a query."""
        width, found = batch.t.shape[1], []
        size = max(QUERIES_AT_ONCE, width)
        for times, points in zip(t.split(size, 1), z.split(size, 1), strict=True):
            both = torch.cat([self.places(batch), points], 1)
            found.append(self.flow.to_base(both, *self._flow_inputs(batch, trajectory, times)))
        z, change = (torch.cat([x[:, width:] for x in xs], 1) for xs in zip(*found, strict=True))
        return z, change

    def to_data(self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor) -> Tensor:
        starts = self.flow.transport(
            self.places(batch), *self._flow_inputs(batch, trajectory), reverse=True
        )
        return self.flow.transport(
            torch.cat([starts, z], 1), *self._flow_inputs(batch, trajectory, t)
        )[:, -1:]

    def _flow_inputs(
        self, batch: Batch, trajectory: StateTrajectory, queries: Tensor | None = None
    ) -> tuple[Tensor, Conditioning]:
        """The flow's length and conditions for each event, then for each query time."""
        t, states = (
            torch.where(batch.mask, batch.t, batch.since[:, None]),
            at_events(batch, trajectory),
        )
        if queries is not None:
            times, index = distinct_columns(queries)
            t = torch.cat([t, queries], 1)
            states = torch.cat([states, self.states_at(batch, trajectory, times)[:, index]], 1)
        age = t[:, :, None] - batch.t[:, None]
        masked = (age <= 0) | ~batch.mask[:, None]
        log_age = (1 + age.clamp(min=0) / self.timing.gap).to(states).log2()
        powers = states.new_tensor(RECENCY)[:, None, None] * self.settings.recency
        attention = (-powers * log_age[:, None]).masked_fill(masked[:, None], -torch.inf)
        length = self.timing.warp(t - batch.since[:, None])[..., None].to(states)
        return length, Conditioning(self.condition(states), attention)
