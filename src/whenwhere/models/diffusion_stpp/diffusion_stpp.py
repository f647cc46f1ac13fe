import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from torch import Generator, Tensor, nn

from whenwhere.core import noise as keyed
from whenwhere.models import draws
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.common.recurrent import (
    HistoryState,
    from_log_gap,
    history_state_at,
    to_log_gap,
)
from whenwhere.models.common.transformer import EventTransformer, event_features, event_positions
from whenwhere.models.diffusion_stpp.co_attention import CoAttentionDenoiser
from whenwhere.models.diffusion_stpp.diffusion import Denoise, GaussianDiffusion
from whenwhere.models.diffusion_stpp.settings import DiffusionStppSettings
from whenwhere.models.domain import Domain

# How many noisy copies of each event the training loss averages over.
NOISINGS_PER_EVENT = 3
# How many gaps each round of rejection sampling draws, to find one above the time elapsed.
TRIES = (16, 240)


class DiffusionStpp(Model):
    """The spatio-temporal diffusion point process (DSTPP).

    p(gap, s | history) = p(x_0), where x_0 ends the reverse chain of a denoising diffusion

    Three transformers, which read the earlier times, the places and both, condition the denoiser.
    The model has no intensity. In its terms, `log_rate` and `log_density` are the gap's and the
    place's shares of the variational bound, and the last `integral` is -log P(no further event).

    Reference: Yuan et al. (2023), "Spatio-temporal Diffusion Point Processes".
    https://arxiv.org/abs/2305.12403

    Args:
        settings: `hidden`, `layers`, `levels` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "diffusion-stpp", {"steps": 2})
    """

    Settings = DiffusionStppSettings
    settings: DiffusionStppSettings
    likelihood = "bound"
    has_intensity = False
    context = Context(scored=96, history=32)

    log_gap_scaling: Tensor

    def __init__(self, settings: DiffusionStppSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.encoders = nn.ModuleList(
            EventTransformer(features, settings.hidden, settings.layers)
            for features in (2, domain.dimensions, 2 + domain.dimensions)
        )
        self.denoiser = CoAttentionDenoiser(domain.dimensions, settings.hidden)
        self.diffusion = GaussianDiffusion(settings.levels)
        # The mean and standard deviation of log gaps; initially those of a Poisson process.
        self.register_buffer("log_gap_scaling", torch.tensor([-0.577, 1.283], dtype=torch.float64))

    def start_from(self, batches: Sequence[Batch]) -> None:
        gaps = [(batch.t - batch.previous[:, :-1])[batch.scored] for batch in batches]
        std, mean = torch.std_mean(self._log_gap(torch.cat(gaps)), correction=0)
        self.log_gap_scaling.copy_(torch.stack([mean, std.clamp(min=0.1)]))

    def terms(self, batch: Batch) -> Terms:
        states, scored = self._states(batch), batch.scored
        state, gap, x = self._targets(batch, states)
        noise = _keyed_normals(batch.key[scored], x.shape[1])
        shares = self.diffusion.bound(self._denoise(state), x, noise)
        log_jacobian = self._log_gap(gap) + self.log_gap_scaling[1].log()
        time = shares[:, 0] - log_jacobian + math.log(self.domain.rate)
        place = shares[:, 1:].sum(1) - self.std.log().sum()

        # The first wait may have begun before the scored interval, so condition on its survival.
        survived_to_start = self._log_survival(
            _state_and_elapsed(states, batch, batch.start), batch, salt=1
        )
        survived_to_end = self._log_survival(
            _state_and_elapsed(states, batch, batch.end), batch, salt=2
        )
        integral = nn.functional.pad(-survived_to_end[:, None], (scored.shape[1], 0))
        first_wait = batch.scored_waits.byte().argmax(1, keepdim=True)
        integral = integral.scatter_add(1, first_wait, survived_to_start[:, None])
        time, place = (torch.zeros_like(batch.t).index_put((scored,), v) for v in (time, place))
        return Terms.of(batch, time, integral, place)

    def loss(self, batch: Batch) -> Tensor:
        return self._denoising_loss(batch, draws.generator_for(batch))

    def validation_loss(self, batch: Batch) -> Tensor:
        return self._denoising_loss(batch, draws.generator_for(batch, fixed=True))

    def sample_next(self, batch: Batch, generator: Generator) -> tuple[Tensor, Tensor]:
        state, elapsed = _state_and_elapsed(self._states(batch), batch, batch.end)
        t, s = torch.empty_like(batch.end), torch.empty_like(batch.s[:, 0])
        rows = torch.arange(len(batch), device=t.device)
        # Reject gaps shorter than the time elapsed. If every draw is rejected, we count the gap
        # from `batch.end` instead.
        for tries in (1, *TRIES):
            noise = partial(_fresh_normals, (len(rows) * tries, 1 + len(self.std)), generator)
            gap, place = self._draw(state[rows], tries, noise)
            found, first = (gap >= elapsed[rows, None]).max(1)
            each = torch.arange(len(rows), device=t.device)
            t[rows] = batch.end[rows] + (gap[each, first] - found * elapsed[rows])
            s[rows] = place[each, first]
            rows = rows[~found]
            if not len(rows):
                break
        return t, s

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        return self.sample_next(batch, generator)[0]

    def _states(self, batch: Batch) -> Tensor:
        features = event_features(batch, self.domain.rate, self.mean, self.std)
        positions = event_positions(batch, self.domain.rate)
        time, place, both = self.encoders
        read = time(features[..., :2], positions), place(features[..., 2:], None)
        return torch.cat([*read, both(features, positions)], -1)

    def _log_gap(self, gap: Tensor) -> Tensor:
        return to_log_gap(gap, self.domain.rate)

    def _targets(self, batch: Batch, states: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Each scored event's state, its gap, and the vector that is diffused."""
        state, gap = (part[batch.scored] for part in history_state_at(states, batch, batch.t))
        mean, std = self.log_gap_scaling
        place = (batch.s[batch.scored] - self.mean) / self.std
        return state, gap, torch.cat([(self._log_gap(gap)[:, None] - mean) / std, place], 1)

    def _denoise(self, state: Tensor, copies: int = 1) -> Denoise:
        return self.denoiser.given(state, self.settings.levels, copies)

    def _denoising_loss(self, batch: Batch, generator: Generator) -> Tensor:
        state, _, x = self._targets(batch, self._states(batch))
        x = x.repeat_interleave(NOISINGS_PER_EVENT, 0)
        level = (self.settings.levels * draws.uniform((len(x),), generator)).long()
        denoise = self._denoise(state, NOISINGS_PER_EVENT)
        error = self.diffusion.error(denoise, x, level, draws.normal(x.shape, generator))
        return error.sum() / NOISINGS_PER_EVENT

    def _draw(
        self, state: Tensor, tries: int, noise: Callable[[int], Tensor]
    ) -> tuple[Tensor, Tensor]:
        """Gaps [R, tries] and places [R, tries, D]."""
        x = self.diffusion.sample(self._denoise(state, tries), noise).unflatten(0, (-1, tries))
        mean, std = self.log_gap_scaling
        gap = from_log_gap(mean + std * x[..., 0], self.domain.rate)
        return gap, self.mean + self.std * x[..., 1:]

    def _log_survival(self, history: HistoryState, batch: Batch, salt: int) -> Tensor:
        """[B]: an estimate of log P(gap ≥ elapsed), by inverse binomial sampling.

        If n draws fail before one succeeds, -(1 + 1/2 + ... + 1/n) is unbiased for the logarithm.
        """
        state, elapsed = history
        failures, rows = torch.zeros_like(elapsed), elapsed.nonzero()[:, 0]
        for tries in TRIES:
            if not len(rows):
                break
            numbers = failures[rows, None].long() + torch.arange(tries, device=rows.device)
            keys = -1 - (3 * batch.window[rows, None] + salt) * sum(TRIES) - numbers
            noise = _keyed_normals(keys.flatten(), 1 + len(self.std))
            gap, _ = self._draw(state[rows], tries, noise)
            failed = (gap < elapsed[rows, None]).cumprod(1)
            failures[rows] += failed.sum(1)
            rows = rows[failed[:, -1] > 0]
        return torch.ones_like(failures).digamma() - (failures + 1).digamma()


def _state_and_elapsed(states: Tensor, batch: Batch, t: Tensor) -> HistoryState:
    """Each row's state at `t` [B], and the time since its last event.

    An event exactly at `t` is included, because a catalogue's windows are cut at events.
    """
    after = t.nextafter(t + 1)
    state, elapsed = history_state_at(states, batch, after[:, None])
    return HistoryState(state[:, 0], (elapsed[:, 0] - (after - t)).clamp(min=0))


def _fresh_normals(shape: tuple[int, int], generator: Generator, _level: int) -> Tensor:
    return draws.normal(shape, generator)


def _keyed_normals(keys: Tensor, size: int) -> Callable[[int], Tensor]:
    """A function from a diffusion step to standard normals [R, size] determined by `keys`."""
    seeds = keyed.mix(keys.cpu().numpy().astype(np.uint64), 0)[:, None]

    def normals(level: int) -> Tensor:
        shares = keyed.uniform(seeds, size * level + np.arange(size))
        return torch.special.ndtri(torch.from_numpy(shares).to(keys.device))

    return normals
