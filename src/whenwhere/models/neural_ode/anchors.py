"""GSTPP's self-adaptive anchor graph, and the local states on it. Zhou et al. (2025), 4.2-4.3."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from whenwhere.models.common.initial_values import k_means
from whenwhere.models.neural_ode.dynamics import JumpOde, StateTrajectory, gru
from whenwhere.models.neural_ode.settings import GstppSettings
from whenwhere.models.neural_ode.time_warp import Interval

# How many graphs each value of the setting `graphs` uses.
GRAPHS = {"both": 2, "distance": 1, "latent": 1, "none": 0}
# The size of the anchors' embeddings, from which the latent graph is computed.
EMBEDDING = 16
# The share of its own state that an anchor keeps in each graph layer.
RETAINED = 0.2
# An event on an anchor has no direction from it. Within this distance the direction fades to 0.
NEAREST = 1e-3
# Scales down the anchors' movement, for which the optimiser's steps would be too large.
STEP_SCALE = 0.1
# The range in which log ψ starts, for each value of the setting `encoding`.
LOG_DECAYS = {"offset": (-1.5, 0.5), "direction": (0.7, 3.2)}
# An offset that the encoder reads is shortened smoothly to at most this many spreads.
LONGEST_OFFSET = 8.0


class Anchors(nn.Module):
    """Learned anchor positions, in standardised coordinates.

    They start at k-means centres, and keep each cluster's size and spread as fixed buffers. Each
    also has a `bias` of its own, which is added to the decoder's output.
    """

    start: Tensor
    spread: Tensor
    log_share: Tensor

    def __init__(self, count: int, dimensions: int) -> None:
        super().__init__()
        self.frozen = False
        # Each anchor's learned displacement from its start.
        self.moved = nn.Parameter(torch.zeros(count, dimensions))
        self.bias = nn.Parameter(torch.zeros(count, 1 + 2 * dimensions))
        self.register_load_state_dict_pre_hook(_complete_older_weights)
        self.register_buffer("start", torch.randn(count, dimensions))
        self.register_buffer("spread", torch.full((count, dimensions), 0.5))
        self.register_buffer("log_share", torch.zeros(count))

    def start_from(self, z: Tensor) -> None:
        count, distinct = len(self.start), len(z.unique(dim=0))
        centres, index = k_means(z, min(count, distinct))
        self.start[: len(centres)] = centres
        # One pseudo-count at each anchor keeps small clusters from starting with no variance.
        sizes = 1 + torch.bincount(index, minlength=count)
        squares = self.spread.square().index_add(0, index, (z - self.start[index]).square())
        self.spread.copy_((squares / sizes[:, None]).sqrt())
        self.log_share.copy_(sizes.log())

    def forward(self) -> Tensor:
        return self.start + STEP_SCALE * (self.moved.detach() if self.frozen else self.moved)


def _complete_older_weights(
    anchors: Anchors, stored: dict[str, Tensor], prefix: str, *_: Any
) -> None:
    """The first release stored no bias."""
    stored.setdefault(f"{prefix}bias", torch.zeros_like(anchors.bias))


class LocalOde(JumpOde):
    """A latent state for each anchor, [R, K, H].

    Its drift is a time-dependent GRU that reads the location-aware graph convolution (L-GCN). Its
    jump is a GRU that reads the relative location encoder.
    """

    evaluations = 2

    def __init__(self, settings: GstppSettings, dimensions: int) -> None:
        size, count = settings.state, settings.anchors
        super().__init__(settings, size, 3 * size)
        self.settings = settings
        self.anchors = Anchors(count, dimensions)
        self.initial = nn.Parameter(0.1 * torch.randn(count, size))
        self.embeddings = nn.Parameter(torch.randn(2, count, EMBEDDING) / EMBEDDING**0.25)
        self.edge_filter, self.direction = (
            nn.Sequential(nn.Linear(dimensions, size), nn.SiLU(), nn.Linear(size, size))
            for _ in range(2)
        )
        self.log_decay = nn.Parameter(torch.empty(size))
        layers = 1 + GRAPHS[settings.graphs] * settings.graph_depth
        self.selection = nn.Linear(layers * size, size)
        self.from_graph, self.gates = (
            nn.Linear(size, 3 * size, bias=False),
            nn.Linear(size, 3 * size),
        )
        self._start_as_a_local_memory()

    @torch.no_grad()
    def _start_as_a_local_memory(self) -> None:
        """Set the weights so that an anchor records the events near it and ignores the others.

        Half of the encoder's channels say where an event fell. The rest say only how near it was,
        and open the jump's gate, which otherwise keeps the state.
        """
        size = self.settings.state
        where, near, keep = slice(size // 2), slice(size // 2, size), slice(size, 2 * size)
        weight, bias = self.direction[-1].parameters()
        weight[where] *= 8
        bias[where], bias[near] = 0, 2
        for half in (self.log_decay[where], self.log_decay[near]):
            half.copy_(torch.linspace(*LOG_DECAYS[self.settings.encoding], len(half)))
        self.from_event.weight[keep, near] -= 10 / size
        self.from_state.bias[keep] = torch.linspace(3, 7, size)
        self.gates.bias[keep] = torch.linspace(1, 5, size)

    def forward(self, waits: Interval, z: Tensor) -> tuple[StateTrajectory, Tensor | float]:
        learning = self.training and torch.is_grad_enabled()
        return self._solve_sequence(waits, z, energy=learning and self.settings.energy_penalty > 0)

    def adjacency(self) -> Tensor:
        """[graphs, K, K], equations 4.3-4.4, scaled so that the edges into an anchor sum to 1."""
        c, (first, second) = self.anchors(), self.embeddings
        # γ lets an edge reach about as far as the spacing of the anchors.
        gamma = len(c) ** (2 / c.shape[1]) / 4
        near = (-gamma * (c[:, None] - c).square().sum(-1)).exp() * (1 - torch.eye(len(c)).to(c))
        both = torch.stack([near, softplus(first @ second.T - second @ first.T)])
        chosen = {"both": both, "distance": both[:1], "latent": both[1:], "none": both[:0]}
        edges = chosen[self.settings.graphs]
        return edges / (edges.sum(1, keepdim=True) + 1e-6)

    def weights(self) -> tuple[Tensor, ...]:
        """The drift's weights. The first is an L-GCN layer (4.5-4.6) for each graph and channel."""
        c = self.anchors()
        filters = self.edge_filter(c[:, None] - c).tanh().permute(2, 0, 1)
        passing = (1 - RETAINED) * self.adjacency()[:, None] * filters
        passing = (passing + RETAINED * torch.eye(len(c)).to(c)).flatten(0, 1).contiguous()
        return (
            passing,
            *self.selection.parameters(),
            self.from_graph.weight,
            *self.gates.parameters(),
        )

    def convolve(self, h: Tensor, passing: Tensor) -> Tensor:
        """[R K, C]: the state and every layer's output for each graph, concatenated (4.7)."""
        # With the channels first, a layer is one batch of matrix products.
        layers = [h.permute(2, 0, 1).contiguous()]
        layer = layers[0].repeat(GRAPHS[self.settings.graphs], 1, 1)
        for _ in range(self.settings.graph_depth):
            layer = layer.bmm(passing)
            layers.append(layer)
        return torch.cat(layers).flatten(1).T

    def drift(self, h: Tensor, shift: Tensor, *weights: Any) -> Tensor:
        passing, selection, selection_bias, from_graph, gates, gates_bias = weights
        linear = nn.functional.linear
        selected = linear(self.convolve(h, passing), selection, selection_bias).view_as(h)
        return gru(linear(selected, from_graph) + shift, linear(h, gates, gates_bias), h) - h

    def encode(self, z: Tensor) -> Tensor:
        """[..., K, H]: the relative location encoding of an event for each anchor (4.8)."""
        reads_offset = self.settings.encoding == "offset"
        offset = z[..., None, :] - self.anchors()
        if reads_offset:
            offset = offset / self.anchors.spread
        distance = (offset.square().sum(-1, keepdim=True) + NEAREST**2).sqrt()
        # The floor keeps exp() out of its slow subnormal range.
        decay = (distance * -self.log_decay.exp()).clamp(min=-30).exp()
        divisor = 1 + distance / LONGEST_OFFSET if reads_offset else distance
        return self.direction(offset / divisor) * decay

    def _drift(
        self, state: Tensor, time_inputs: tuple[Tensor, ...], *others: Any
    ) -> tuple[Tensor, Tensor]:
        moving = time_inputs[-1].flatten() > 0
        if torch.is_grad_enabled() or moving.all():
            return super()._drift(state, time_inputs, *others)
        # Scoring batches hold much padding, for which nothing need be solved.
        moved, energy = super()._drift(
            state[moving], tuple(x[moving] for x in time_inputs), *others
        )
        return state.index_put((moving,), moved), energy

    def _event_input(self, wait: Interval, z: Tensor) -> Tensor:
        seen = self.encode(z)
        times = torch.cat(wait, -1)[..., None, :].expand(*seen.shape[:-1], 2)
        return self.from_event(torch.cat([seen, times], -1))

    def _time_inputs(self, wait: Interval) -> tuple[Tensor, ...]:
        return tuple(part[..., None, :] for part in super()._time_inputs(wait))
