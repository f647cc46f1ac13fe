"""Names and settings of ConvHawkes and DMPP."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator

from whenwhere.models.settings import Budget, NeuralSettings


class CnnSettings(NeuralSettings):
    """Base for the models that read their images with a small CNN."""

    reads_images = True
    dimensions = (2,)

    layers: PositiveInt = 2
    """How many convolutions."""
    units: PositiveInt = 3
    """The channels of each."""
    filter_size: PositiveInt = 3
    """A filter's side in pixels; an odd number."""
    learning_rate: PositiveFloat = 2e-2
    """The peak of a schedule that warms up, then falls along a cosine."""

    @field_validator("filter_size")
    @classmethod
    def _has_a_centre(cls, size: int) -> int:
        if size % 2 == 0:
            raise ValueError("a filter needs a centre pixel, so give an odd size such as 3.")
        return size


class ConvHawkesSettings(CnnSettings):
    """`st-hawkes` whose strength of triggering is a map that a CNN learns from images."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 100, "cpu": 200, "paper": 2_000}

    kernel: Literal["uniform", "gaussian"] = "uniform"
    """How a pixel of the learned map spreads: over its own box, or as a learned Gaussian."""
    map_in: Literal["triggering", "background"] = "triggering"
    """What the learned map scales: the triggering, as in the paper, or the background."""
    width: PositiveFloat | None = None
    """Hold the kernel's deviation σ at this value, in the data's units. Default: fit it."""


class DmppSettings(CnnSettings):
    """Gaussians on a grid in space and time, weighted by a network that reads images."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 300, "cpu": 1_000, "paper": 10_000}

    points: PositiveInt = 32
    """The grid's points along each axis of the region."""
    times: Annotated[int, Field(ge=2)] = 4
    """The grid's points in time, across the training period."""


MODELS = {
    "conv-hawkes": ("whenwhere.models.conv_hawkes.conv_hawkes:ConvHawkes", ConvHawkesSettings),
    "dmpp": ("whenwhere.models.conv_hawkes.dmpp:Dmpp", DmppSettings),
}
