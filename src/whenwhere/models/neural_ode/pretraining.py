"""The cheap first stages of a fit, which share their weights with the whole model."""

from typing import Any

from torch import Tensor, nn

from whenwhere.models.batch import Batch
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.base_density import BaseDensity
from whenwhere.models.neural_ode.dynamics import StateTrajectory
from whenwhere.models.neural_ode.latent_ode import LatentOdeModel, at_events
from whenwhere.models.neural_ode.settings import ConditionalFlowSettings, LatentSettings
from whenwhere.models.settings import Budget, Kind

# The steps at each budget, when the whole model takes its default steps.
HEAD_START_STEPS: dict[Budget, int] = {"quick": 300, "cpu": 1_500, "paper": 2_000}
RATE_STEPS: dict[Budget, int] = {"quick": 150, "cpu": 500, "paper": 10_000}
# Each stage's learning rate, as a multiple of the setting `learning_rate`.
HEAD_START_FACTOR, RATE_FACTOR = 5, 1 / 3
# With smaller batches, the state overfits the fixed grid's errors.
RATE_BATCH_EVENTS = 1_500


class RateAlone(LatentOdeModel):
    """A model's state and rate, as a model of time."""

    def __init__(
        self, settings: LatentSettings, domain: Domain, dynamics: Any, rate: nn.Module
    ) -> None:
        super().__init__(settings, domain)
        self.dynamics, self.rate = dynamics, rate

    @property
    def kind(self) -> Kind:
        return "time"

    def plan(self, budget: Budget) -> None:
        super().plan(budget)
        self.settings = self.stage_settings(
            budget,
            RATE_STEPS,
            learning_rate=RATE_FACTOR * self.settings.learning_rate,
            batch_events=RATE_BATCH_EVENTS,
        )


class HeadStart(LatentOdeModel):
    """A conditional flow's state, rate and base density, as a model of their own.

    It leaves out the flow that reads the history, which starts as the identity and costs the most.
    """

    def __init__(
        self,
        settings: ConditionalFlowSettings,
        domain: Domain,
        dynamics: Any,
        rate: nn.Module,
        opening: BaseDensity,
    ) -> None:
        super().__init__(settings, domain)
        self.dynamics, self.rate, self.opening = dynamics, rate, opening

    def plan(self, budget: Budget) -> None:
        super().plan(budget)
        learning_rate = HEAD_START_FACTOR * self.settings.learning_rate
        self.settings = self.stage_settings(budget, HEAD_START_STEPS, learning_rate=learning_rate)

    def event_densities(
        self, batch: Batch, trajectories: list[StateTrajectory]
    ) -> tuple[Tensor, Tensor]:
        z, states = self.places(batch), at_events(batch, trajectories[0])
        log_density, penalty = self.opening(z[batch.scored], states[batch.scored]).unbind(1)
        return z.new_zeros(batch.t.shape).index_put((batch.scored,), log_density), penalty.sum()
