"""Names and settings of NEST and its baselines."""

from typing import Annotated, ClassVar

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from whenwhere.models.settings import Budget, Kind, ModelSettings, NeuralSettings


class DiffusionEtasSettings(ModelSettings):
    """Self-excitation through one Gaussian that widens with time, the same everywhere."""

    dimensions = (2,)
    simulates_quickly: ClassVar[bool] = True


class NestSettings(NeuralSettings):
    """Self-excitation through Gaussians that widen with time and change shape with place."""

    dimensions = (2,)
    simulates_quickly: ClassVar[bool] = True
    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 200, "cpu": 1_500, "paper": 10_000}

    components: PositiveInt = 5
    """How many Gaussians make up each event's kernel."""
    hidden: PositiveInt = 64
    """The width of the network that embeds a place."""
    layers: PositiveInt = 3
    """Its depth."""
    shift: NonNegativeFloat = 0.01
    """How far a Gaussian's centre may lie from its event, as a share of half the region's side."""
    learning_rate: PositiveFloat = 2e-2
    """The peak of a schedule that warms up, then falls along a cosine."""


class ImitationSettings(NeuralSettings):
    """Base for models that learn by imitation. They stop early on the validation split's MMD."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 100, "cpu": 1_000, "paper": 10_000}
    validations: ClassVar[int | None] = 10

    roll_outs: Annotated[int, Field(ge=2)] = 16
    """The fewest sequences that the model draws for one step."""
    learning_rate: PositiveFloat = 1e-2
    """The peak of a schedule that warms up, then falls along a cosine."""

    def negligible_gain(self, loss: float) -> float:
        # The loss is a squared MMD, not nats. This is a fall of 5% in the MMD.
        return 0.1 * loss


class NestImitationSettings(ImitationSettings, NestSettings):
    """`nest`, trained to draw sequences like the real ones instead of by likelihood."""

    learning_rate: PositiveFloat = 3e-2
    """The peak of a schedule that warms up, then falls along a cosine."""


class RlppSettings(ImitationSettings):
    """A recurrent network draws each gap, and is trained to imitate the real sequences."""

    kind: ClassVar[Kind] = "time"
    simulates_quickly: ClassVar[bool] = True

    hidden: PositiveInt = 32
    """The size of the recurrent state."""


MODELS = {
    "diffusion-etas": (
        "whenwhere.models.nest.diffusion_etas:DiffusionEtas",
        DiffusionEtasSettings,
    ),
    "nest": ("whenwhere.models.nest.nest:Nest", NestSettings),
    "nest-imitation": ("whenwhere.models.nest.nest_imitation:NestImitation", NestImitationSettings),
    "rlpp": ("whenwhere.models.nest.rlpp:Rlpp", RlppSettings),
}
