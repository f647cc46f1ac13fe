"""Names and settings of Neural STPP's models, GSTPP and the neural Hawkes process."""

from typing import Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from whenwhere.models.settings import Budget, NeuralSettings

# Attention heads of the Attentive CNF.
HEADS = 4


class NeuralHawkesSettings(NeuralSettings):
    """An LSTM whose cells decay between events."""

    kind = "time"
    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 200, "cpu": 400, "paper": 10_000}

    learning_rate: PositiveFloat = 1e-2
    """The peak of a schedule that warms up, then falls along a cosine."""
    state: PositiveInt = 32
    """The number of cells."""


class OdeSettings(NeuralSettings):
    """Base for models that solve differential equations."""

    steps_per_validation = 100

    learning_rate: PositiveFloat = 1e-2
    """The peak of a schedule that warms up, then falls along a cosine."""
    batch_events: PositiveInt = 600
    """About how many events one step sees."""
    patience: PositiveInt = 5
    """Stop after this many validations without a gain. They are at least 100 steps apart."""
    solver: Literal["grid", "adjoint"] | None = None
    """How training solves the equations: on a fixed grid, or by dopri5 with the adjoint. Default:
    `adjoint` at the `paper` budget, else `grid`. Scores always come from dopri5."""
    tolerance: float = Field(1e-4, ge=1e-6, le=1e-2)
    """dopri5's relative and absolute tolerance."""


class LatentSettings(OdeSettings):
    """Base for models with a state that drifts between events and jumps at them."""

    state: PositiveInt = 32
    """The size of the state."""
    energy_penalty: NonNegativeFloat = 1e-4
    """The weight of the squared norm of the state's drift."""


class FlowSettings(OdeSettings):
    """Base for models whose density is a continuous normalising flow."""

    width: PositiveInt = 64
    """The width of the flow's hidden layers."""
    trace: Literal["exact", "hutchinson"] = "exact"
    """How training finds the Jacobian's trace. Scores always use the exact one."""
    transport_penalty: NonNegativeFloat = 0.0
    """The weight of the squared norms of the flow's drift and Jacobian."""


class ConditionalFlowSettings(FlowSettings, LatentSettings):
    """Base for flows that read the history."""

    as_released: ClassVar[dict[str, Any]] = {"conditional_base": False}
    validations = 5

    learning_rate: PositiveFloat = 2e-3
    """The peak of a schedule that warms up, then falls along a cosine. Much more makes the flow
    stiff."""
    head_start: bool = True
    """First train the state, the rate and the base density alone, at 5 times `learning_rate`.
    The paper trains all parts jointly from the start."""
    conditional_base: bool = True
    """Let the state set the mean and scale of the Gaussian from which the flow starts. The paper's
    equations have a standard Gaussian."""


class JumpSdeSettings(LatentSettings):
    """A state that drifts and jumps, giving the rate and a mixture of Gaussians."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 150, "cpu": 800, "paper": 10_000}

    batch_events: PositiveInt = 1_500
    """About how many events one step sees."""
    components: PositiveInt = 5
    """How many Gaussians."""


class TvCnfSettings(FlowSettings):
    """A continuous normalising flow that changes with time, whatever the history."""

    kind = "place"
    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 100, "cpu": 1_500, "paper": 10_000}

    batch_events: PositiveInt = 2_000
    """About how many events one step sees."""


class JumpCnfSettings(ConditionalFlowSettings):
    """A continuous normalising flow that follows a state, with radial flows at events."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 20, "cpu": 800, "paper": 10_000}


class AttentiveCnfSettings(ConditionalFlowSettings):
    """A continuous normalising flow in which each event attends to the earlier ones."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 30, "cpu": 1_000, "paper": 10_000}

    width: int = Field(64, gt=0, multiple_of=HEADS)
    """The width of the flow's hidden layers, which the 4 heads share."""
    trace: Literal["exact", "hutchinson", "hutchinson-plain"] = "exact"  # type: ignore[assignment]
    """How training finds the Jacobian's trace. `hutchinson` leaves out cross-event terms, which
    lowers its variance; `hutchinson-plain` keeps them. Scores always use the exact trace."""
    recency: bool = True
    """Let attention fall with an event's age. The paper's does not."""


class GstppSettings(LatentSettings):
    """States at learned anchors, joined by a graph, each giving one Gaussian of a mixture."""

    as_released: ClassVar[dict[str, Any]] = {"encoding": "direction"}
    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 30, "cpu": 500, "paper": 10_000}
    validations = 5

    learning_rate: PositiveFloat = 3e-2
    """The peak of a schedule that warms up, then falls along a cosine. The temporal model is
    fitted first, at a third of it."""
    anchors: PositiveInt = 100
    """How many anchors."""
    encoding: Literal["offset", "direction"] = "offset"
    """What an anchor reads of an event: its offset, in units of the anchor's own spread, or only
    its direction, as in the paper. Either fades with distance."""
    graphs: Literal["both", "distance", "latent", "none"] = "both"
    """Which graphs pass messages between anchors. All but `both` are the paper's ablations."""
    graph_depth: PositiveInt = 1
    """How many times messages are passed."""
    frozen_share: float = Field(0.2, ge=0, le=1)
    """The anchors stay where k-means put them for this share of the steps."""


MODELS = {
    "neural-hawkes": (
        "whenwhere.models.neural_ode.neural_hawkes:NeuralHawkes",
        NeuralHawkesSettings,
    ),
    "tv-cnf": ("whenwhere.models.neural_ode.tv_cnf:TvCnf", TvCnfSettings),
    "jump-sde": ("whenwhere.models.neural_ode.jump_sde:JumpSde", JumpSdeSettings),
    "jump-cnf": ("whenwhere.models.neural_ode.jump_cnf:JumpCnf", JumpCnfSettings),
    "attentive-cnf": (
        "whenwhere.models.neural_ode.attentive_cnf:AttentiveCnf",
        AttentiveCnfSettings,
    ),
    "gstpp": ("whenwhere.models.neural_ode.gstpp:Gstpp", GstppSettings),
}
