import torch
from torch import Tensor, nn

from whenwhere.models.batch import Batch
from whenwhere.models.common.numerics import zeroed
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode import compiled, radial
from whenwhere.models.neural_ode.conditional_flow import ConditionalFlow
from whenwhere.models.neural_ode.dynamics import StateTrajectory
from whenwhere.models.neural_ode.flow import Flow
from whenwhere.models.neural_ode.indexing import pick
from whenwhere.models.neural_ode.settings import JumpCnfSettings
from whenwhere.models.neural_ode.swish import Conditioning, mlp_drift

# The initial α of each radial flow, in standard deviations of the data.
INITIAL_RADII = (0.04, 0.15, 0.5, 1.0)
# A point passes through every earlier jump and interval, so we scale down the effect of each.
GAIN = 0.1
# Above this many pairs of a point and an interval, gradients recompute the drift to save memory.
# The compiled drift always does.
CHECKPOINT_ABOVE_PAIRS = 60_000


class JumpCnf(ConditionalFlow):
    """The Jump CNF: a continuous normalising flow with instantaneous updates at events.

    dx/dt = f(t, x, h) between events, and x ↦ g(x; h, s_i) at event i

    g is a chain of four radial flows. Evaluating the density at a point maps it backwards through
    every earlier event, and then through a flow that ignores the history, to a Gaussian whose mean
    and scale are read from the present state h.

    Reference: Chen, Amos and Nickel (2021), "Neural Spatio-Temporal Point Processes", equations
    15-18. https://arxiv.org/abs/2011.04583
    """

    Settings = JumpCnfSettings
    settings: JumpCnfSettings

    def __init__(self, settings: JumpCnfSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        size, width, dimensions = settings.state, settings.width, domain.dimensions
        self.flow = Flow(mlp_drift(dimensions, width), settings, grid=2, gain=GAIN)
        self.condition = nn.Linear(size + 1, width, bias=False)
        self.hypernetwork = nn.Sequential(
            nn.Linear(size + dimensions + 2, width),
            nn.SiLU(),
            zeroed(nn.Linear(width, len(INITIAL_RADII) * (dimensions + 2))),
        )

    def events_to_base(self, batch: Batch, trajectory: StateTrajectory) -> tuple[Tensor, Tensor]:
        first = min(batch.first_scored, batch.t.shape[1] - 1)
        # At the record's start the flow is the identity, so unscored events are cheap to put there.
        t = torch.where(batch.scored, batch.t, batch.since[:, None])
        return self.to_base(batch, trajectory, t[:, first:], self.places(batch)[:, first:])

    def to_base(
        self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor
    ) -> tuple[Tensor, Tensor]:
        count = batch.count_before(t)
        z, last_change = self.flow.to_base(z, *self._last_interval(batch, trajectory, count, t))
        intervals, jumps = self._intervals(batch, trajectory), self._jumps(batch, trajectory)
        checkpointed = int(count.sum()) > CHECKPOINT_ABOVE_PAIRS and not compiled.supports(z)

        # We go back in time, and add each column at the last event before any of its points.
        needs = count.amax(0).cummax(0).values
        joining = z.split(torch.bincount(needs).tolist(), 1)
        z, change = z[:, :0], last_change[:, :0]
        for event in reversed(range(len(joining) - 1)):
            z = torch.cat([joining[event + 1], z], 1)
            moving = (count[:, -z.shape[1] :, None] > event).to(z)
            z, jumped = radial.to_base(z, jumps[event], moving)
            z, flowed = self.flow.to_base(
                z, *intervals[event], moving=moving, checkpointed=checkpointed
            )
            change = flowed + nn.functional.pad(jumped, (0, 1)) + _pad_left(change, z.shape[1])
        return torch.cat([joining[0], z], 1), last_change + _pad_left(change, t.shape[1])

    def to_data(self, batch: Batch, trajectory: StateTrajectory, t: Tensor, z: Tensor) -> Tensor:
        count = batch.count_before(t)
        intervals, jumps = self._intervals(batch, trajectory), self._jumps(batch, trajectory)
        for event in range(int(count.max())):
            (span, conditioning), moving = intervals[event], count[..., None] > event
            z = radial.to_data(
                self.flow.transport(z, span * moving, conditioning), jumps[event], moving
            )
        return self.flow.transport(z, *self._last_interval(batch, trajectory, count, t))

    def _last_interval(
        self, batch: Batch, trajectory: StateTrajectory, count: Tensor, t: Tensor
    ) -> tuple[Tensor, Conditioning]:
        clock, span = self.wait_until(batch, count, t)
        return span, Conditioning(
            self.condition(torch.cat([pick(trajectory.after, count), clock], -1))
        )

    def _intervals(
        self, batch: Batch, trajectory: StateTrajectory
    ) -> list[tuple[Tensor, Conditioning]]:
        """For the wait before each event: its length in v, and the conditioning at its start."""
        clock, spans = self.waits(batch)
        shifts = self.condition(torch.cat([trajectory.after[:, :-1], clock], -1))
        return list(zip(spans.split(1, 1), map(Conditioning, shifts.split(1, 1)), strict=True))

    def _jumps(self, batch: Batch, trajectory: StateTrajectory) -> tuple[Tensor, ...]:
        """Each event's radial flows."""
        z = self.places(batch)
        raw = self.hypernetwork(torch.cat([trajectory.before, z, *self.waits(batch)], -1))
        offset, log_reach, log_stretch = raw.unflatten(-1, (len(INITIAL_RADII), -1)).split(
            [z.shape[-1], 1, 1], -1
        )
        reach = z.new_tensor(INITIAL_RADII)[:, None]
        alpha = reach * (3 * (GAIN * log_reach).tanh()).exp()
        beta = alpha * (3 * (GAIN * log_stretch / 3).tanh()).expm1()
        return torch.cat([z[:, :, None] + reach * offset, alpha, beta], -1).unbind(1)


def _pad_left(values: Tensor, width: int) -> Tensor:
    return nn.functional.pad(values, (0, 0, width - values.shape[1], 0))
