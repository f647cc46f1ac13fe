import math
from collections.abc import Callable, Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import KdeSettings
from whenwhere.models.common.history_sums import (
    EXACT_PARENTS,
    PairBlock,
    log_history_sum,
    sample_parent_pairs,
)
from whenwhere.models.common.initial_values import neighbour_scales
from whenwhere.models.common.numerics import LOG_ZERO, log_decayed_sum, log_gaussian, parameter
from whenwhere.models.domain import Domain

# Events this many τ older than the latest one are left out; their weight is below exp(-50).
CUTOFF_DECAY_TIMES = 50


class Kde(Model):
    """A conditional kernel density estimate, which weights recent events most.

    p(s | t) = Σ_j w_j N(s; s_j, σ²), with w_j ∝ exp((t_j - t) / τ), over the events before t

    σ is one number in standardised coordinates. With no earlier event, p is a Gaussian with the
    training data's mean and variance.

    Reference: Chen, Amos and Nickel (2021), "Neural Spatio-Temporal Point Processes", equation 21.
    https://arxiv.org/abs/2011.04583

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "kde")
    """

    Settings = KdeSettings
    settings: KdeSettings
    rounds = 12

    def __init__(self, settings: KdeSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.log_sigma = parameter(math.log(0.3))
        self.log_tau = parameter(math.log(20 / domain.rate))

    @property
    def sigma(self) -> Tensor:
        return self.log_sigma.exp() * self.std

    @property
    def decay(self) -> Tensor:
        return (-self.log_tau).exp()

    def start_from(self, batches: Sequence[Batch]) -> None:
        _, distance = neighbour_scales(batches, self.std, 1 / self.domain.rate)
        self.log_sigma.fill_(math.log(max(distance, 0.1)))

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        def log_term(block: PairBlock) -> Tensor:
            return self._log_kernel(block.dt, block.offsets(batch, s))

        count = batch.count_before(t)
        if len(batch) == 1 and batch.t.shape[1] > EXACT_PARENTS and not torch.is_grad_enabled():
            near = self._log_sums_of_catalogue(batch, t, s)
        else:
            near = log_history_sum(batch, t, self._oldest(batch, count), log_term)
        near = near - log_decayed_sum(batch.t, self.decay, count, t)
        return torch.where(count > 0, near, log_gaussian(s - self.mean, self.std))

    def objective(self, batch: Batch, generator: Generator) -> Callable[[], Tensor]:
        count = batch.count_before(batch.t)
        log_first = torch.where(count > 0, LOG_ZERO, log_gaussian(batch.s - self.mean, self.std))
        pairs = sample_parent_pairs(
            batch,
            self._oldest(batch, count),
            lambda block, ds: self._log_kernel(block.dt, ds),
            log_first,
            generator,
        )
        log_first, has_history = log_first[batch.scored], batch.scored & (count > 0)

        def loss() -> Tensor:
            totals = log_decayed_sum(batch.t, self.decay, count, batch.t)[has_history]
            return (
                totals.sum() - pairs.log_sum(self._log_kernel(pairs.dt, pairs.ds), log_first).sum()
            )

        return loss

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        parent, s = self._draw(batch, t[:, None], generator)
        parent_places = batch.s.take_along_dim(parent.clamp(min=0)[..., None], 1)
        return torch.where(parent[..., None] < 0, s, parent_places + s)[:, 0]

    def sample_places(self, history: Batch, t: Tensor, generator: Generator) -> Tensor:
        parent, s = (drawn[0] for drawn in self._draw(history, t[None], generator))
        return torch.where(parent[:, None] < 0, s, history.s[0, parent] + s)

    def place_futures(self, history: Batch, future: Batch, generator: Generator) -> Tensor:
        # To avoid copying the history for each future, we treat all of it as a single parent.
        # An event that samples this parent then samples one of the history's events.
        old = torch.where(history.mask, self.decay * history.t, -torch.inf).logcumsumexp(1)
        total = old[:, -1:].repeat_interleave(len(future) // len(history), 0)
        sums = torch.cat([total, self.decay * future.t], 1).logcumsumexp(1)
        count = future.count_before(future.t)
        target = sums.gather(1, count) - draws.exponential(count.shape, generator)
        parent = torch.searchsorted(sums, target).minimum(count) - 1
        history_parent = torch.searchsorted(old, target.view(len(history), -1)).clamp(
            max=old.shape[1] - 1
        )
        parent_place = history.s.take_along_dim(history_parent[..., None], 1).view_as(future.s)
        noise = draws.normal(future.s.shape, generator)
        s = self.sigma * noise + (parent < 0)[..., None] * parent_place
        s = torch.where(target.isinf()[..., None], self.mean + self.std * noise, s)
        return self._accumulate_offsets(parent, s)

    def _accumulate_offsets(self, parent: Tensor, s: Tensor) -> Tensor:
        """Turn offsets from parents into places. Where `parent` is -1, `s` is already a place."""
        # Pointer jumping: each pass doubles the number of ancestors whose offsets are summed.
        while (chained := parent >= 0).any():
            index = parent.clamp(min=0)
            s = s + chained[..., None] * s.take_along_dim(index[..., None], 1)
            parent = torch.where(chained, parent.gather(1, index), -1)
        return s

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        values = {
            f"σ, bandwidth in {a}": v for a, v in zip("xyz", self.sigma.tolist(), strict=False)
        }
        values["τ, memory"] = self.log_tau.exp().item()
        return {"Parameters of place": parameter_table(values)}

    def _log_sums_of_catalogue(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        """The same sums as in blocks of pairs, far sooner, but for one row and no gradient."""
        from whenwhere.models.classical.kde_sums import log_kernel_sums  # Numba is slow to load.

        events = batch.t[batch.mask] * self.decay, (batch.s[batch.mask] - self.mean) / self.sigma
        queries = t[0] * self.decay, (s[0] - self.mean) / self.sigma
        sums = log_kernel_sums(*(each.cpu().numpy() for each in (*events, *queries)))
        return t.new_tensor(sums)[None] + log_gaussian(torch.zeros_like(self.sigma), self.sigma)

    def _log_kernel(self, dt: Tensor, ds: Tensor) -> Tensor:
        return log_gaussian(ds, self.sigma) - self.decay * dt

    def _oldest(self, batch: Batch, count: Tensor) -> Tensor:
        return batch.t.gather(1, (count - 1).clamp(min=0)) - CUTOFF_DECAY_TIMES / self.decay

    def _draw(self, batch: Batch, t: Tensor, generator: Generator) -> tuple[Tensor, Tensor]:
        """Sample a parent and an offset for each time, or -1 and a place if it has no history."""
        latest = batch.count_before(t) - 1
        sums = torch.logcumsumexp(self.decay * batch.t, 1)
        target = sums.gather(1, latest.clamp(min=0)) - draws.exponential(t.shape, generator)
        parent = torch.searchsorted(sums, target).minimum(latest)
        noise = draws.normal((*t.shape, len(self.std)), generator)
        first = parent[..., None] < 0
        return parent, torch.where(first, self.mean + self.std * noise, self.sigma * noise)
