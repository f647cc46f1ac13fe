import copy
import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor, nn

from whenwhere.core.views import View, parameter_table
from whenwhere.models import draws
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.common.branching import Generation, poisson_arrivals, simulate_branching
from whenwhere.models.common.delays import Exponential
from whenwhere.models.common.gaussian_hawkes import GaussianHawkes
from whenwhere.models.common.history_sums import (
    PairBlock,
    SampledPairs,
    SamplingHints,
    log_history_sum,
    sample_parent_pairs,
)
from whenwhere.models.common.images import ImageStack, convolutions, grid_table
from whenwhere.models.common.numerics import LOG_ZERO, log_gaussian
from whenwhere.models.conv_hawkes.background import FlatBackground, MappedBackground
from whenwhere.models.conv_hawkes.pixel_kernels import CUTOFF_DEVIATIONS, KERNELS, TINY
from whenwhere.models.conv_hawkes.settings import ConvHawkesSettings
from whenwhere.models.domain import Domain
from whenwhere.models.settings import ModelSettings


class _ParentSampler:
    """Samples parents under a fixed `st-hawkes`. Their weights make sums unbiased for any F."""

    def __init__(self, proposal: GaussianHawkes) -> None:
        self.proposal = proposal
        self.cache: dict[tuple[float, ...], SampledPairs] = {}

    def __call__(self, batch: Batch) -> SampledPairs:
        if len(batch) > 1:
            return self._draw(batch)
        # A catalogue is the same batch at every step, so its parents are drawn only once.
        key = batch.window.item(), batch.start.item(), batch.end.item()
        if key not in self.cache:
            self.cache[key] = self._draw(batch)
        return self.cache[key]

    def _draw(self, batch: Batch) -> SampledPairs:
        proposal, generator = self.proposal, torch.Generator(batch.t.device).manual_seed(0)

        def log_term(block: PairBlock, ds: Tensor) -> Tensor:
            return proposal.delay.log_kernel(block.dt) + log_gaussian(ds, proposal.log_sigma.exp())

        log_rest = proposal.log_mu - proposal.log_alpha + proposal.background.log_density(batch.s)
        return sample_parent_pairs(
            batch, batch.t - proposal.delay.max_delay(), log_term, log_rest, generator
        )


class ConvHawkes(Model):
    """The convolutional Hawkes process, whose strength of triggering is learned from images.

    λ(t, s) = μ / area + α(t, s) Σ_j β exp(-β Δt) N(Δs; 0, diag(σ²)), on the region
    α(t, s) = Σ F_t[h, w] k(s - x_hw)

    A CNN computes the feature map F_t from the images that apply at t. With a constant map the
    model is `st-hawkes`, which is fitted first to initialise it. With `map_in="background"`, α is
    constant and the map multiplies μ instead.

    Reference: Okawa et al. (2022), "Context-aware Spatio-temporal Event Prediction via
    Convolutional Hawkes Processes", equations 5-13. https://doi.org/10.1007/s10994-022-06136-5
    """

    Settings = ConvHawkesSettings
    settings: ConvHawkesSettings
    support = "region"

    def __init__(self, settings: ConvHawkesSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.hawkes = GaussianHawkes(ModelSettings(), domain, "uniform", settings.width)
        self.images = ImageStack(domain)
        channels, *shape = self.images.frames.shape[1:]
        self.cnn = convolutions(channels, settings.layers, settings.units, settings.filter_size)
        self.head = nn.Conv2d(settings.units, 1, 1)
        self.kernel = KERNELS[settings.kernel](domain, shape)
        # The map starts flat, at 1.
        nn.init.zeros_(self.head.weight)
        nn.init.constant_(self.head.bias, math.log(math.e - 1))  # type: ignore[arg-type]
        self._parents: _ParentSampler | None = None

    @property
    def delay(self) -> Exponential:
        return self.hawkes.delay

    @property
    def mu(self) -> Tensor:
        return self.hawkes.log_mu.exp()

    @property
    def sigma(self) -> Tensor:
        return self.hawkes.log_sigma.exp()

    def maps(self) -> Tensor:
        """[L, H, W]: F for each frame."""
        alpha = self.hawkes.log_alpha.exp()
        if self.settings.map_in == "background":
            return alpha.expand(self.images.frames[:, 0].shape)
        return alpha * self._learned_maps()

    def background(self) -> FlatBackground | MappedBackground:
        if self.settings.map_in == "background":
            return MappedBackground(self.mu, self._learned_maps(), self.kernel)
        return FlatBackground(self.mu, len(self.images.frames), self.hawkes.background)

    def log_rate(self, batch: Batch, t: Tensor) -> Tensor:
        return self._log_rate(batch, self._masses(batch, self.maps()), t)

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return self._log_intensity(batch, self.maps(), t, s) - self.log_rate(batch, t)

    def terms(self, batch: Batch) -> Terms:
        first, maps = batch.first_scored, self.maps()
        masses, t = self._masses(batch, maps), batch.t[:, first:]
        ends = batch.wait_ends[:, first:]
        integral = self._integral(batch, masses, batch.previous[:, first:].minimum(ends), ends)
        log_rate = self._log_rate(batch, masses, t)
        log_intensity = self._log_intensity(batch, maps, t, batch.s[:, first:])
        return Terms.of(batch, log_rate, integral, log_intensity - log_rate)

    def parts(self) -> list[Model]:
        return [self.hawkes, self]

    def start_from(self, batches: Sequence[Batch]) -> None:
        self._parents = _ParentSampler(copy.deepcopy(self.hawkes))

    def validation_loss(self, batch: Batch) -> Tensor:
        return self.loss(batch)

    def loss(self, batch: Batch) -> Tensor:
        """Equation 11, with each event's sum over the past estimated from its likely parents."""
        pairs, maps = (self._parents or _ParentSampler(self.hawkes))(batch), self.maps()
        background = self.background()
        s, frame = batch.s[batch.scored], self.images.frame_at(batch, batch.t)[batch.scored]
        log_alpha = self.kernel.log_at(maps, frame, s).index_select(0, pairs.child)
        triggered = log_alpha + self._log_decay(pairs.dt, pairs.ds)
        log_intensity = pairs.log_sum(triggered, background.log_intensity(frame, s))
        offspring = self._masses(batch, maps) * self._delay_mass(batch, batch.start, batch.end)
        immigrants = background.rates() @ self._frame_lengths(batch, batch.start, batch.end)
        return immigrants.sum() + offspring.sum() - log_intensity.sum()

    def expected_counts(
        self, history: Batch, end: float, boxes: Tensor, generator: Generator
    ) -> Tensor:
        """Equation 13, in closed form."""
        boxes = boxes.clamp(self.low[:, None], self.high[:, None])
        background, until = self.background(), torch.full_like(history.end, end)
        lengths = self._frame_lengths(history, history.end, until)[:, 0]
        counts = torch.stack([background.rates(box) @ lengths for box in boxes])
        delay_mass = self._delay_mass(history, history.end, until)[:, 0]
        for image, weight in zip(self.maps(), delay_mass * history.mask, strict=True):
            s, weight = history.s[0, weight > TINY], weight[weight > TINY]
            for number, box in enumerate(boxes):
                near = ((s.clamp(*box.T) - s).abs() < CUTOFF_DEVIATIONS * self.sigma).all(1)
                if near.any():
                    mass = self.kernel.mass(image, s[near], self.sigma, box)
                    counts[number] += weight[near] @ mass
        return counts

    def sample_place(self, batch: Batch, t: Tensor, generator: Generator) -> Tensor:
        maps, frame, dt = self.maps(), self.images.frame_at(batch, t), t[:, None] - batch.t
        rows = torch.arange(len(batch), device=t.device)
        log_weights = self._masses(batch, maps)[frame, rows].log() + self.delay.log_kernel(dt)
        log_weights = log_weights.masked_fill(~batch.mask | (dt <= 0), LOG_ZERO)
        background = self.background()
        log_weights = torch.cat([background.rates()[frame, None].log(), log_weights], 1)
        parent = draws.choice(log_weights, generator) - 1
        children = self.kernel.sample_by_frame(
            maps, frame, batch.s[rows, parent], self.sigma, generator
        )
        immigrants = background.sample(frame, generator)
        return torch.where(parent[:, None] < 0, immigrants, children)

    def simulate(self, batch: Batch, end: Tensor, futures: int, generator: Generator) -> Batch:
        maps, end = self.maps(), end.repeat_interleave(futures)
        # Thinning: propose children under the maximum over all frames, then accept by their own.
        envelope = maps.amax(0)

        def productivity(parents: Generation) -> Tensor:
            return self.kernel.mass(envelope, parents.s, self.sigma)

        def make_offspring(parents: Generation, t: Tensor) -> Generation:
            s = self.kernel.sample(envelope, parents.s, self.sigma, generator)
            frame = self.images.frame_of(batch, parents.row // futures, t)
            acceptance = self.kernel.log_at(maps, frame, s).exp() / self.kernel.at(envelope, s)
            children = Generation(parents.row, t, s, torch.full_like(t, torch.nan))
            return children.pick(draws.uniform(t.shape, generator) < acceptance)

        background = self.background()
        rates = background.rates()
        row, t = poisson_arrivals(rates.max(), batch, end, generator)
        frame = self.images.frame_of(batch, row // futures, t)
        immigrants = Generation(
            row, t, background.sample(frame, generator), torch.full_like(t, torch.nan)
        ).pick(draws.uniform(t.shape, generator) < rates[frame] / rates.max())
        return simulate_branching(
            batch, end, immigrants, self.delay, productivity, make_offspring, generator
        )

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        frame = self.images.shown(batches)
        maps, panel = self.maps(), "α, the strength of triggering"
        if self.settings.map_in == "background":
            maps, panel = self._learned_maps(), "The background, as a multiple of μ / area"
        learned = grid_table(maps[frame].detach().cpu().numpy(), self.domain)
        values = {
            "μ, background rate": self.mu.item(),
            "β, decay rate": self.delay.beta.item(),
            **{f"σ, spread in {a}": v for a, v in zip("xy", self.sigma.tolist(), strict=True)},
        }
        return {
            **self.images.input_views(frame),
            "Learned map": View("grid", learned.assign(panel=panel)),
            "Parameters": parameter_table(values),
        }

    def _learned_maps(self) -> Tensor:
        return nn.functional.softplus(self.head(self.cnn(self.images.frames))[:, 0].double())

    def _log_decay(self, dt: Tensor, ds: Tensor) -> Tensor:
        return self.delay.log_kernel(dt) + log_gaussian(ds, self.sigma)

    def _log_intensity(self, batch: Batch, maps: Tensor, t: Tensor, s: Tensor) -> Tensor:
        def log_term(block: PairBlock) -> Tensor:
            return self._log_decay(block.dt, block.offsets(batch, s))

        triggered = log_history_sum(
            batch, t, t - self.delay.max_delay(), log_term, SamplingHints(s)
        )
        frame = self.images.frame_at(batch, t)
        triggered = triggered + self.kernel.log_at(maps, frame, s)
        log_background = self.background().log_intensity(frame, s)
        return torch.where(self.inside(s), log_background.logaddexp(triggered), -torch.inf)

    def _masses(self, batch: Batch, maps: Tensor) -> Tensor:
        """[L, B, N]: each event's expected number of children, if one frame always applied."""
        s = batch.s.flatten(0, 1)
        masses = torch.stack([self.kernel.mass(image, s, self.sigma) for image in maps])
        return masses.view(-1, *batch.t.shape) * batch.mask

    def _frame_lengths(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        """[L, B]: for how much of [start, end] each frame applies."""
        begins, ends = (edge.clamp(start, end) for edge in self.images.spans(batch))
        return ends - begins

    def _delay_mass(self, batch: Batch, start: Tensor, end: Tensor) -> Tensor:
        """[L, B, N]: ∫ g after each event, over the part of [start, end] that a frame covers."""
        limits = (edge.clamp(start, end)[..., None] for edge in self.images.spans(batch))
        return self.delay.integral(*((limit - batch.t).clamp(min=0) for limit in limits))

    def _remaining_offspring(
        self, batch: Batch, masses: Tensor, count: Tensor, t: Tensor
    ) -> Tensor:
        """[L, B, Q]: Σ mass exp(-β Δt) over each row's first `count` events, in linear time."""
        sums = torch.logcumsumexp(self.delay.beta * batch.t + (masses + TINY).log(), 2)
        sums = nn.functional.pad(sums, (1, 0), value=LOG_ZERO)
        return (sums.gather(2, count.expand(len(sums), -1, -1)) - self.delay.beta * t).exp()

    def _log_rate(self, batch: Batch, masses: Tensor, t: Tensor) -> Tensor:
        remaining = self._remaining_offspring(batch, masses, batch.count_before(t), t)
        frame = self.images.frame_at(batch, t)
        triggered = self.delay.beta * remaining.gather(0, frame[None])[0]
        return (self.background().rates()[frame] + triggered).log()

    def _integral(self, batch: Batch, masses: Tensor, start: Tensor, end: Tensor) -> Tensor:
        low, high = (edge[..., None].clamp(start, end) - start for edge in self.images.spans(batch))
        remaining = self._remaining_offspring(batch, masses, batch.count_before(end), start)
        immigrants = self.background().rates()[:, None, None] * (high - low)
        return (immigrants + remaining * self.delay.integral(low, high)).sum(0)
