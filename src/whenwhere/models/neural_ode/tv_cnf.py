from collections.abc import Sequence
from typing import Any

import torch
from torch import Generator, Tensor

from whenwhere.models.base import Terms
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.common.history_independent import HistoryIndependent
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.base_density import BaseDensity
from whenwhere.models.neural_ode.flow import POINTS_AT_ONCE, Flow
from whenwhere.models.neural_ode.ode_model import OdeModel
from whenwhere.models.neural_ode.settings import TvCnfSettings
from whenwhere.models.neural_ode.swish import mlp_drift

# The length in τ of the training period. Over a longer one, the optimiser's noise makes the flow
# stiff, so that it needs a fine grid or diverges.
PERIOD_LENGTH = 0.25
# The coarsest grid to which the base density's flow returns.
FEWEST_EVALUATIONS = 8


class TvCnf(HistoryIndependent, OdeModel):
    """The time-varying continuous normalising flow, which ignores the history.

    log p(s | t) = log p(x_0) - ∫ tr ∂f/∂x dτ, along dx/dτ = f(τ, x) with x_t = s

    Outside the training period, t is clamped to that period.

    Reference: Chen, Amos and Nickel (2021), "Neural Spatio-Temporal Point Processes", equations
    13-14. https://arxiv.org/abs/2011.04583
    """

    Settings = TvCnfSettings
    settings: TvCnfSettings
    context = Context(scored=100, history=0)
    period: Tensor
    period_length: Tensor

    def __init__(self, settings: TvCnfSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        # The base density p(x_0).
        self.opening = BaseDensity(settings, domain.dimensions)
        self.flow = Flow(mlp_drift(domain.dimensions, settings.width), settings, grid=2, gain=0.2)
        self.register_buffer("period", torch.tensor([0.0, domain.duration], dtype=torch.float64))
        self.register_buffer("period_length", torch.tensor(PERIOD_LENGTH, dtype=torch.float64))
        self.register_load_state_dict_pre_hook(_complete_older_weights)

    def start_from(self, batches: Sequence[Batch]) -> None:
        self.period[0] = min(batch.start.min().item() for batch in batches)
        self.period[1] = max(batch.end.max().item() for batch in batches)

    def after_validation(self, batches: Sequence[Batch], loss: float) -> None:
        """Try a coarser grid for the base density, whose flow is often stiff only for a while."""
        solver = self.opening.flow.solver
        if solver.evaluations > FEWEST_EVALUATIONS:
            solver.grid -= 1
        super().after_validation(batches, loss)

    def penalised_terms(self, batch: Batch) -> tuple[Terms, Tensor]:
        log_density, penalty = self._penalised_log_density(
            batch.t[batch.scored], batch.s[batch.scored]
        )
        padded = torch.zeros_like(batch.t).index_put((batch.scored,), log_density)
        return Terms.of(batch, log_density=padded), penalty

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return self._penalised_log_density(t.flatten(), s.flatten(0, 1))[0].view(t.shape)

    def places_at(self, t: Tensor, generator: Generator) -> Tensor:
        parts = self._parts(t, self.opening.sample(len(t), generator))
        return self.mean + self.std * torch.cat([self.flow.transport(*part)[0] for part in parts])

    def _penalised_log_density(self, t: Tensor, s: Tensor) -> tuple[Tensor, Tensor]:
        at_base = [self.flow.to_base(*part) for part in self._parts(t, self.standardised(s))]
        log_density, penalty = torch.cat([self.opening(z[0]) + rest[0] for z, rest in at_base]).T
        return log_density.double() - self.std.log().sum(), penalty.sum()

    def _parts(self, t: Tensor, z: Tensor) -> list[tuple[Tensor, Tensor]]:
        """The points [M, D] in small batches, each point with the length of its own flow."""
        share = ((t - self.period[0]) / self.period.diff()).clamp(0, 1)
        length = (self.period_length * share)[None, :, None].to(z)
        return list(zip(*(x.split(POINTS_AT_ONCE, 1) for x in (z[None], length)), strict=True))


def _complete_older_weights(model: TvCnf, stored: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """In the first release, the period's length was 1."""
    stored.setdefault(f"{prefix}period_length", torch.ones_like(model.period_length))
