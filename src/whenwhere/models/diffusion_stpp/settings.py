"""Names and settings of DSTPP."""

from typing import Annotated, ClassVar

from pydantic import Field, PositiveFloat, PositiveInt

from whenwhere.models.settings import Budget, NeuralSettings


class DiffusionStppSettings(NeuralSettings):
    """A transformer conditions a denoising diffusion of the next gap and place. Scores a bound."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 200, "cpu": 2_000, "paper": 30_000}

    hidden: Annotated[int, Field(gt=0, multiple_of=4)] = 64
    """The width of the encoders and of the denoiser."""
    layers: PositiveInt = 2
    """The depth of each of the three encoders."""
    levels: Annotated[int, Field(ge=2)] = 100
    """How many steps the diffusion has."""
    learning_rate: PositiveFloat = 3e-3
    """The peak of a schedule that warms up, then falls along a cosine."""
    batch_events: PositiveInt = 1_000
    """About how many events one step sees."""

    def negligible_gain(self, loss: float) -> float:
        # The loss is the denoiser's squared error. Its weights in the bound add up to about 10.
        return super().negligible_gain(loss) / 10


MODELS = {
    "diffusion-stpp": (
        "whenwhere.models.diffusion_stpp.diffusion_stpp:DiffusionStpp",
        DiffusionStppSettings,
    ),
}
