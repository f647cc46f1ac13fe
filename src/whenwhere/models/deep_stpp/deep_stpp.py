import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor, nn

from whenwhere.core.views import View
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.common.initial_values import neighbour_scales
from whenwhere.models.common.numerics import LOG_ZERO, collapse_equal_times
from whenwhere.models.common.recurrent import last_event_time
from whenwhere.models.common.tables import points_view, table_of
from whenwhere.models.common.transformer import EventTransformer, event_features, event_positions
from whenwhere.models.deep_stpp.kernel_sum import KernelSum
from whenwhere.models.deep_stpp.settings import DeepStppSettings
from whenwhere.models.deep_stpp.truncation import Truncation, look_up
from whenwhere.models.domain import Domain

# Initial bandwidths, in standard deviations. `start_from` replaces the first with an estimate.
EVENT_BANDWIDTH, POINT_BANDWIDTH = 0.4, 0.3
# A catalogue is cut into windows, since attention is quadratic in their length.
MIN_SCORED, MIN_HISTORY = 96, 64
# How many windows the report's table of expected next events lists.
EXPLAINED_WINDOWS = 10


class DeepStpp(Model):
    """DeepSTPP: a kernel intensity whose parameters come from a latent variable model.

    λ(t, s) = Σ_i w_i exp(-β_i (t - t_i)) k(s; s_i, γ_i)

    The sum runs over the recent events and J fixed representative points. An encoder gives each
    event a Gaussian latent z. Decoders turn z into that event's w, β and γ, and into those of the
    points until the next event. Training samples z and maximises the ELBO. Scoring and simulation
    use the mean of z, which gives a point process with an exact likelihood.

    Reference: Zhou, Yang, Rossi, Zhao and Yu (2022), "Neural Point Process for Learning
    Spatiotemporal Event Dynamics". https://arxiv.org/abs/2112.06351
    """

    Settings = DeepStppSettings
    settings: DeepStppSettings

    points: Tensor
    reach: Tensor
    point_masses: Tensor

    def __init__(self, settings: DeepStppSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.support = settings.support
        history = settings.history or max(settings.events, MIN_HISTORY)
        self.context = Context(scored=max(MIN_SCORED, history // 3), history=history)
        width, features = settings.hidden, 2 + domain.dimensions
        self.encoder = (
            EventTransformer(features, width, settings.layers)
            if settings.encoder == "transformer"
            else _Lstm(features, width, settings.layers)
        )
        self.latent = nn.Linear(width, 2 * width * (3 if settings.separate_processes else 1))
        count = 1 if settings.shared_decoder else 3
        outputs = 3 // count * (1 + settings.points)
        self.decoders = nn.ModuleList(_decoder(width, outputs) for _ in range(count))
        uniform_points = torch.lerp(
            self.low, self.high, torch.rand(settings.points, len(self.low)).double()
        )
        self.register_buffer("points", uniform_points)
        # The base bandwidths of the kernels at events and at points.
        self.register_buffer("reach", uniform_points.new_tensor([EVENT_BANDWIDTH, POINT_BANDWIDTH]))
        self._tabulate_points()
        self.register_load_state_dict_post_hook(lambda model, keys: model._tabulate_points())

    def start_from(self, batches: Sequence[Batch]) -> None:
        places = torch.cat([batch.s[batch.scored] for batch in batches])
        self.points.copy_(places[torch.randint(len(places), (len(self.points),))])
        _, distance = neighbour_scales(batches, self.std, 1 / self.domain.rate)
        self.reach[0] = distance / 2
        self._tabulate_points()

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return self._log_rate(self._kernels(batch, self._decode(batch)[0], t))

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return self._log_density(
            self._kernels(batch, self._decode(batch)[0], collapse_equal_times(t)), s
        )

    def terms(self, batch: Batch) -> Terms:
        return self._terms(batch, self._decode(batch)[0])

    def loss(self, batch: Batch) -> Tensor:
        decoded, divergence = self._decode(batch, draw=True)
        used = nn.functional.pad(batch.scored, (1, 0), value=True)
        return (
            self.settings.kl_weight * divergence[used].sum() - self._terms(batch, decoded).total()
        )

    def sample_time(self, batch: Batch, generator: Generator) -> Tensor:
        return (
            batch.end + self._kernels_at(batch, batch.end).sample_wait(generator) / self.domain.rate
        )

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        return self._in_data_units(self._kernels_at(batch, t).sample_place(0.0, generator))

    def sample_next(self, batch: Batch, generator: Generator) -> tuple[Tensor, Tensor]:
        kernels = self._kernels_at(batch, batch.end)
        wait = kernels.sample_wait(generator)
        place = kernels.sample_place(wait.nan_to_num(posinf=0)[:, None], generator)
        return batch.end + wait / self.domain.rate, self._in_data_units(place)

    def expected_next(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The mean time [B] and place [B, D] of the first event after `batch.end`, if one comes."""
        wait, place = self._kernels_at(batch, batch.end).expected()
        return batch.end + wait / self.domain.rate, self._in_data_units(place)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        views = {"Representative points": points_view(self.points)}
        if batches:
            shown = batches[0].rows(slice(EXPLAINED_WINDOWS))
            t, s = self.expected_next(shown)
            columns = {"window": shown.window, "after": shown.end, "wait": t - shown.end}
            columns |= dict(zip("xyz", s.T, strict=False))
            views["Expected next event"] = View("table", table_of(**columns))
        return views

    def _decode(self, batch: Batch, draw: bool = False) -> tuple[Tensor, Tensor]:
        """Raw w, β and γ [B, N + 1, 3, 1 + J], and the KL divergence of each latent.

        Index 0 is before any event, and index n is after the n-th. `draw` samples the latents.
        """
        features = event_features(batch, self.domain.rate, self.mean, self.std)
        states = self.encoder(features, event_positions(batch, self.domain.rate))
        z, log_sigma = self.latent(states).chunk(2, -1)
        divergence = ((z.square() + (2 * log_sigma).expm1()) / 2 - log_sigma).sum(-1)
        if draw:
            z = z + log_sigma.exp() * torch.randn_like(z)
        latents = z.split(self.settings.hidden, -1)
        outputs = [net(latents[k % len(latents)]) for k, net in enumerate(self.decoders)]
        return torch.cat(outputs, -1).unflatten(-1, (3, -1)), divergence

    def _kernels(self, batch: Batch, decoded: Tensor, t: Tensor) -> KernelSum:
        """The kernels that act at the times [B, Q], in mean gaps and standardised places."""
        count, events = batch.count_before(t), min(self.settings.events, batch.t.shape[1])
        rows = torch.arange(len(batch), device=t.device)[:, None]
        # Numbered from 1, as the latents are; 0 stands for an event that does not exist.
        recent = (count[..., None] - torch.arange(events, device=t.device)).clamp(min=0)
        own = decoded[..., 0][rows[..., None], recent]
        weight, beta, gamma = torch.cat([own.mT, decoded[rows, count, :, 1:]], -1).unbind(-2)

        def both(of_events: Tensor, of_points: Tensor) -> Tensor:
            parts = [
                of_events.expand(*t.shape, events),
                of_points.expand(*t.shape, len(self.points)),
            ]
            return torch.cat([part.to(decoded) for part in parts], -1)

        event_times = last_event_time(batch, recent.flatten(1)).view_as(recent)
        age = self.domain.rate * (t[..., None] - event_times).clamp(min=0)
        # With decoder outputs of 0, events trigger half the rate and the points give the rest.
        log_start = both(
            torch.where(recent > 0, math.log(0.1), LOG_ZERO),
            t.new_tensor(math.log(0.5 / len(self.points))),
        )
        places = nn.functional.pad((batch.s - self.mean) / self.std, (0, 0, 1, 0)).to(decoded)
        points = ((self.points - self.mean) / self.std).to(decoded).expand(*t.shape, -1, -1)
        kernels = KernelSum(
            log_weight=log_start + _positive(weight).log(),
            beta=0.1 * (beta + both(t.new_tensor(1.5), t.new_zeros(()))).sinh(),
            gamma=_positive(gamma) / both(*self.reach),
            age=both(age * (recent > 0), age[..., :1]),
            centre=torch.cat([places[rows[..., None], recent], points], -2),
            gaussian=self.settings.kernel == "gaussian",
        )
        if self.support == "plane":
            return kernels
        # An event keeps its γ, so its mass is found once. A point's γ changes at each event.
        truncation, own_gamma = self._truncation(), _positive(decoded[..., 2, 0]) / self.reach[0]
        of_events = truncation.log_mass(places, own_gamma)[rows[..., None], recent]
        of_points = look_up(self.point_masses.to(decoded), kernels.gamma[..., events:])
        return kernels._replace(truncation=truncation, log_mass=both(of_events, of_points))

    def _kernels_at(self, batch: Batch, t: Tensor) -> KernelSum:
        """The kernels at one time `t` [B] in each row, in float64."""
        kernels = self._kernels(batch, self._decode(batch)[0], t[:, None])
        return KernelSum._make(
            field[:, 0].double() if isinstance(field, Tensor) else field for field in kernels
        )

    def _truncation(self) -> Truncation:
        low, high = ((edge - self.mean) / self.std for edge in (self.low, self.high))
        return Truncation(low, high, self.settings.kernel == "gaussian")

    def _tabulate_points(self) -> None:
        """Called whenever the representative points change."""
        table = self._truncation().tabulate((self.points - self.mean) / self.std)
        self.register_buffer("point_masses", table, persistent=False)

    def _in_data_units(self, standard: Tensor) -> Tensor:
        s = self.mean + self.std * standard
        # Rounding could move a place on the region's edge outside it.
        return s.clamp(self.low, self.high) if self.support == "region" else s

    def _terms(self, batch: Batch, decoded: Tensor) -> Terms:
        first = batch.first_scored
        ends = batch.wait_ends[:, first:]
        kernels = self._kernels(batch, decoded, ends)
        length = self.domain.rate * (ends - batch.previous[:, first:]).clamp(min=0)[..., None]
        integral = kernels.integral(-length.to(decoded), decoded.new_zeros(())).double()
        places = torch.cat([batch.s, batch.s[:, -1:]], 1)[:, first:]
        log_rate, log_density = self._log_rate(kernels), self._log_density(kernels, places)
        return Terms.of(batch, log_rate[:, :-1], integral, log_density[:, :-1])

    def _log_rate(self, kernels: KernelSum) -> Tensor:
        return kernels.log_rates().logsumexp(-1).double() + math.log(self.domain.rate)

    def _log_density(self, kernels: KernelSum, s: Tensor) -> Tensor:
        standard = ((s - self.mean) / self.std).to(kernels.centre)
        log_density = kernels.log_density(standard).double() - self.std.log().sum()
        return torch.where(self.inside(s) | (self.support == "plane"), log_density, -torch.inf)


class _Lstm(nn.LSTM):
    """An LSTM with `EventTransformer`'s interface, for the paper's ablation."""

    def __init__(self, features: int, width: int, layers: int) -> None:
        super().__init__(features, width, layers, batch_first=True)

    def forward(self, features: Tensor, positions: Tensor) -> Tensor:  # type: ignore[override]
        states, _ = super().forward(features.to(next(self.parameters())))
        return nn.functional.pad(states, (0, 0, 1, 0))


def _decoder(width: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(width, outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    hidden = [layer for _ in range(3) for layer in (nn.Linear(width, width), nn.ELU())]
    return nn.Sequential(*hidden, last)


def _positive(raw: Tensor) -> Tensor:
    """A softplus scaled to be 1 at 0, with a tiny floor."""
    return nn.functional.softplus(raw) / math.log(2) + 1e-12
