"""The base of models that solve ODEs. It chooses the training solver and refines its grid."""

import logging
import math
from collections.abc import Sequence
from typing import cast

from torch import Tensor

from whenwhere.core.errors import DivergedError
from whenwhere.models.base import Model, Terms
from whenwhere.models.batch import Batch
from whenwhere.models.neural_ode.settings import OdeSettings
from whenwhere.models.neural_ode.solver import GRIDS, Solver
from whenwhere.models.settings import Budget, NeuralSettings

log = logging.getLogger(__name__)

# The grid's loss may differ from dopri5's by EARLY_GAP nats per event, and by FINAL_GAP late in
# training. The early limit is loose because a finer grid slows every later step, and because a
# difference caused by large early steps tends to vanish by itself.
EARLY_GAP, FINAL_GAP, FINAL_GAP_FROM_SHARE = 0.05, 0.01, 0.7
# The most refinements after one validation.
REFINEMENTS = 3
# A larger difference that refinement leaves counts as a divergence.
DIVERGED_GAP = 1.0


class OdeModel(Model):
    """A subclass implements `penalised_terms`, and solves every ODE with a `Solver` module."""

    settings: NeuralSettings
    done = 0.0
    """The share of the training steps that have been taken."""

    def penalised_terms(self, batch: Batch) -> tuple[Terms, Tensor | float]:
        """The terms, and the weighted sum of the regularisers."""
        raise NotImplementedError

    def terms(self, batch: Batch) -> Terms:
        return self.penalised_terms(batch)[0]

    def loss(self, batch: Batch) -> Tensor:
        terms, penalty = self.penalised_terms(batch)
        return penalty - terms.total()

    def standardised(self, s: Tensor) -> Tensor:
        return ((s - self.mean) / self.std).to(next(self.parameters()))

    def solvers(self) -> dict[str, Solver]:
        return {name: each for name, each in self.named_modules() if isinstance(each, Solver)}

    def plan(self, budget: Budget) -> None:
        for solver in self.solvers().values():
            # Every model that has a solver has these settings.
            chosen = cast("OdeSettings", self.settings).solver
            solver.adjoint = chosen == "adjoint" if chosen else budget == "paper"

    def stage_settings(
        self, budget: Budget, steps: dict[Budget, int], **changes: float
    ) -> NeuralSettings:
        """Settings for one stage of a fit. Its `steps` scale with the setting `steps`."""
        usual = self.settings.budget_steps[budget]
        scaled = math.ceil(steps[budget] * (self.settings.steps or usual) / usual)
        return self.settings.model_copy(update={"steps": scaled, **changes})

    def before_step(self, done: float) -> None:
        self.done = done

    def after_validation(self, batches: Sequence[Batch], loss: float) -> None:
        """Refine the grids until the loss on them agrees with dopri5's validation `loss`.

        Training can overfit a coarse grid's errors. Each round refines the grid that reduces the
        difference most.
        """
        solvers = {name: each for name, each in self.solvers().items() if not each.adjoint}
        if not solvers:
            return
        gap = abs(self.grid_loss(batches) - loss)
        for _ in range(REFINEMENTS):
            if gap <= (EARLY_GAP if self.done < FINAL_GAP_FROM_SHARE else FINAL_GAP):
                return
            gaps = {}
            for name, solver in solvers.items():
                if solver.evaluations < GRIDS[-1]:
                    solver.grid += 1
                    gaps[name] = abs(self.grid_loss(batches) - loss)
                    solver.grid -= 1
            closer = [name for name in gaps if gaps[name] < 0.9 * gap]
            if not closer:
                log.info(f"The grid is {gap:.4f} nats from dopri5, and no finer one is nearer.")
                break
            name = min(closer, key=gaps.__getitem__)
            solvers[name].grid += 1
            log.info(
                f"The grid was {gap:.4f} nats from dopri5: "
                f"{name} now takes {solvers[name].evaluations} evaluations."
            )
            gap = gaps[name]
        if gap > DIVERGED_GAP:
            raise DivergedError(f"The model has overfitted its grid by {gap:.4g} nats.")

    def grid_loss(self, batches: Sequence[Batch]) -> float:
        """The negative log-likelihood per event under the training solver. Disable gradients."""
        was_training = self.training
        self.train()
        total = sum(self.terms(batch).total().item() for batch in batches)
        self.train(was_training)
        return -total / sum(int(batch.scored.sum()) for batch in batches)
