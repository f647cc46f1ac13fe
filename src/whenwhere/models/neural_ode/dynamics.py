"""Latent states that follow an ODE between events and jump at each event."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from whenwhere.models.common.numerics import zeroed
from whenwhere.models.neural_ode import compiled
from whenwhere.models.neural_ode.compiled.recurrence import CompiledRecurrence
from whenwhere.models.neural_ode.settings import LatentSettings
from whenwhere.models.neural_ode.solver import Solver, stages
from whenwhere.models.neural_ode.time_warp import Interval, events_per_v

# Above this many numbers in a batch's states, gradients recompute the drift to save memory.
CHECKPOINT_ABOVE_STATES = 2_000_000


class StateTrajectory(NamedTuple):
    """The latent state just before and just after each event of a batch."""

    after: Tensor
    """[B, N + 1, ...]: before any event, then just after each."""
    before: Tensor
    """[B, N, ...]: just before each event."""

    def rows(self, index: Tensor) -> "StateTrajectory":
        return StateTrajectory(self.after[index], self.before[index])


class Dynamics(nn.Module):
    """The interface of a latent state. All methods but `forward` take one flat batch axis."""

    def forward(self, waits: Interval, z: Tensor) -> tuple[StateTrajectory, Tensor | float]:
        """Evolve the state through events at the places `z` [B, N, D], each after its wait.

        Also return the drift's energy (its integrated squared norm), unless `integrate` does.
        """
        raise NotImplementedError

    def advance(self, state: Tensor, wait: Interval) -> Tensor:
        """The state at the end of `wait`, before any jump."""
        raise NotImplementedError

    def jump(self, state: Tensor, wait: Interval, z: Tensor) -> Tensor:
        """The state after an event at `z` that ended `wait`."""
        raise NotImplementedError

    def states_along(self, state: Tensor, wait: Interval, shares: list[float]) -> Tensor:
        """The states at increasing shares of the wait's span, along a new first axis."""
        raise NotImplementedError

    def integrate(
        self, state: Tensor, wait: Interval, rate: nn.Module
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The state after the wait, ∫ λ and the drift's energy. `rate` gives log λ per gap."""
        raise NotImplementedError


class JumpOde(Dynamics):
    """dh/dv = f(t, h) between events, and a GRU's update at each.

    Chen et al. (2021), equations 10-12. A subclass gives the drift f.
    """

    evaluations = 4
    """Evaluations of the drift in each interval, on the grid with which training starts."""

    def __init__(self, settings: LatentSettings, inputs: int, shifts: int) -> None:
        super().__init__()
        size = settings.state
        self.initial = nn.Parameter(0.1 * torch.randn(size))
        self.from_clock = nn.Linear(1, shifts)
        self.from_span = nn.Parameter(torch.randn(shifts))
        self.from_event = nn.Linear(inputs + 2, 3 * size)
        self.from_state = nn.Linear(size, 3 * size)
        with torch.no_grad():
            # Varied gate biases give the units a range of memory lengths.
            self.from_state.bias[size : 2 * size] = torch.linspace(-1, 3, size)
        self.recurrence = Solver(self.evaluations, settings.tolerance)

    def weights(self) -> tuple[Tensor, ...]:
        """The tensors that `drift` takes, computed once for all events."""
        raise NotImplementedError

    def drift(self, h: Tensor, shift: Tensor, *weights: Any) -> Tensor:
        """dh/dv, with time as a `shift` of the first layer."""
        raise NotImplementedError

    def advance(self, state: Tensor, wait: Interval) -> Tensor:
        return self._drift(state, self._time_inputs(wait), self.weights())[0]

    def jump(self, state: Tensor, wait: Interval, z: Tensor) -> Tensor:
        return gru(self._event_input(wait, z), self.from_state(state), state)

    def states_along(self, state: Tensor, wait: Interval, shares: list[float]) -> Tensor:
        field = partial(self._field, self._time_inputs(wait), self.weights(), None)
        return self.recurrence.path(field, state, shares)

    def _solve_sequence(
        self, waits: Interval, z: Tensor, energy: bool
    ) -> tuple[StateTrajectory, Tensor | float]:
        """Loop over the events. Everything that does not depend on the state is computed first."""
        weights, events = self.weights(), self._event_input(waits, z).unbind(1)
        all_time_inputs = zip(*(part.unbind(1) for part in self._time_inputs(waits)), strict=True)
        after, before, energies = [self.initial.expand(len(z), *self.initial.shape)], [], []
        checkpointed = after[0].numel() * len(events) > CHECKPOINT_ABOVE_STATES
        for time_inputs, event in zip(all_time_inputs, events, strict=True):
            h, integrals = self._drift(after[-1], time_inputs, weights, energy, checkpointed)
            before.append(h)
            energies.append(integrals)
            after.append(gru(event, self.from_state(h), h))
        trajectory = StateTrajectory(torch.stack(after, 1), torch.stack(before, 1))
        return trajectory, torch.stack(energies).sum(0).mean(1).sum() if energy else 0.0

    def _event_input(self, wait: Interval, z: Tensor) -> Tensor:
        return self.from_event(torch.cat([z, *wait], -1))

    def _time_inputs(self, wait: Interval) -> tuple[Tensor, ...]:
        """The drift's time shift at the start of the wait, its change during it, and the span."""
        return self.from_clock(wait.clock), wait.span * self.from_span, wait.span

    def _drift(
        self,
        state: Tensor,
        time_inputs: tuple[Tensor, ...],
        weights: tuple[Tensor, ...],
        energy: bool = False,
        checkpointed: bool = False,
    ) -> tuple[Tensor, Tensor]:
        field = partial(self._field, time_inputs, weights, _energy if energy else None)
        return self.recurrence(field, state, int(energy), (*time_inputs, *weights), checkpointed)

    def _field(
        self,
        time_inputs: tuple[Tensor, ...],
        weights: tuple[Tensor, ...],
        integrands: Callable[[Any, Tensor, Tensor], Tensor] | None,
        s: Any,
        h: Tensor,
    ) -> tuple[Tensor, Tensor | None]:
        initial_shift, change, span = time_inputs
        shift = (
            initial_shift.add(change, alpha=s)
            if isinstance(s, float)
            else initial_shift + s * change
        )
        slope = self.drift(h, shift, *weights)
        return span * slope, span * integrands(s, h, slope) if integrands else None


class GlobalOde(JumpOde):
    """One state for a whole window, which also gives the rate."""

    gated = False
    """Whether the drift is a GRU's update, for the compiled loop."""

    def __init__(self, settings: LatentSettings, inputs: int, shifts: int) -> None:
        super().__init__(settings, inputs, shifts)
        self.quadrature = Solver(12, settings.tolerance)

    def forward(self, waits: Interval, z: Tensor) -> tuple[StateTrajectory, Tensor | float]:
        if not (self.training and compiled.supports(z)) or self.recurrence.adjoint:
            return self._solve_sequence(waits, z, energy=False)
        table, size = np.array(stages(self.recurrence.evaluations), np.float32), len(self.initial)
        initial_shift, change, span = (part[:, :, None] for part in self._time_inputs(waits))
        shifts = initial_shift + change * torch.from_numpy(table[:, :1])
        shifts = nn.functional.pad(shifts, (0, 3 * size - shifts.shape[-1]))
        shifts = torch.cat([shifts, self._event_input(waits, z)[:, :, None]], 2).unflatten(
            -1, (3, size)
        )
        cells = map(torch.stack, zip(self.cell(), _cell_of(self.from_state), strict=True))
        inputs = (self.initial, span[..., 0, 0], shifts, *cells)
        return StateTrajectory(*CompiledRecurrence.apply(self.gated, table, *inputs)), 0.0

    def cell(self) -> tuple[Tensor, Tensor]:
        """The drift's weights [3, in, out] and biases [3, out], for the compiled loop."""
        raise NotImplementedError

    def integrate(
        self, state: Tensor, wait: Interval, rate: nn.Module
    ) -> tuple[Tensor, Tensor, Tensor]:
        def integrands(s: Any, h: Tensor, slope: Tensor) -> Tensor:
            return torch.cat([events_per_v(rate(h), s * wait.span), _energy(s, h, slope)], -1)

        time_inputs, weights = self._time_inputs(wait), self.weights()
        field = partial(self._field, time_inputs, weights, integrands)
        state, integrals = self.quadrature(
            field, state, 2, (*time_inputs, *weights, *rate.parameters())
        )
        return state, integrals[:, 0], integrals[:, 1]


class MlpOde(GlobalOde):
    """Neural STPP's drift: a network with two hidden layers, which starts at zero."""

    def __init__(self, settings: LatentSettings, inputs: int) -> None:
        size = settings.state
        super().__init__(settings, inputs, size)
        self.first = nn.Linear(size, size, bias=False)
        self.second, self.last = nn.Linear(size, size), zeroed(nn.Linear(size, size))

    def weights(self) -> tuple[Tensor, ...]:
        second, last = self.second, self.last
        return self.first.weight.T, second.weight.T, second.bias, last.weight.T, last.bias

    def cell(self) -> tuple[Tensor, Tensor]:
        first, second, second_bias, last, last_bias = self.weights()
        biases = [torch.zeros_like(last_bias), second_bias, last_bias]
        return torch.stack([first, second, last]), torch.stack(biases)

    def drift(self, h: Tensor, shift: Tensor, *weights: Any) -> Tensor:
        first, second, second_bias, last, last_bias = weights
        hidden = silu(second_bias.addmm(silu(shift.addmm(h, first)), second))
        return last_bias.addmm(hidden, last).tanh()


class GruOde(GlobalOde):
    """GSTPP's global drift: a time-dependent GRU's update minus the state."""

    gated = True

    def __init__(self, settings: LatentSettings, inputs: int) -> None:
        super().__init__(settings, inputs, 3 * settings.state)
        self.gates = nn.Linear(settings.state, 3 * settings.state)

    def weights(self) -> tuple[Tensor, ...]:
        return self.gates.weight.T, self.gates.bias

    def cell(self) -> tuple[Tensor, Tensor]:
        return _cell_of(self.gates)

    def drift(self, h: Tensor, shift: Tensor, *weights: Any) -> Tensor:
        weight, bias = weights
        return gru(shift, bias.addmm(h, weight), h) - h


def gru(from_input: Tensor, from_state: Tensor, h: Tensor) -> Tensor:
    """A GRU's next state, from both contributions to its reset, update and candidate gates."""
    sizes = [2 * h.shape[-1], h.shape[-1]]
    (gates_in, new_in), (gates, new) = from_input.split(sizes, -1), from_state.split(sizes, -1)
    reset, keep = (gates_in + gates).sigmoid().chunk(2, -1)
    return new_in.addcmul(reset, new).tanh().lerp(h, keep)


def _cell_of(gates: nn.Linear) -> tuple[Tensor, Tensor]:
    return gates.weight.unflatten(0, (3, -1)).mT, gates.bias.view(3, -1)


def _energy(s: Any, h: Tensor, slope: Tensor) -> Tensor:
    return (slope * slope).sum(-1, keepdim=True)
