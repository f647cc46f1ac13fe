"""What planning needs to know of a model without loading torch: its kind and its settings."""

from typing import Any, ClassVar, Literal

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from whenwhere.core.settings import Settings

Budget = Literal["quick", "cpu", "paper"]
Kind = Literal["time", "place", "joint"]

# A fit that gains less than this per event, late in training, has finished.
NEGLIGIBLE_NATS = 0.01


class ModelSettings(Settings):
    """Base of a model's settings. Such a model is fitted to convergence by L-BFGS.

    The first line of a subclass's docstring describes the model in `whenwhere models`. Each
    annotated attribute is a setting, which pydantic checks.

    Attributes:
        kind: What the model describes: "time", "place" or, by default, "joint".
        reads_images: Whether it needs the images in `domain.images`.
        simulates_quickly: Whether it simulates thousands of futures of a long history in about a
            second. If not, a study backtests it only when it is named or validates best.

    Example:
        >>> import whenwhere
        >>> class WeeklySettings(whenwhere.ModelSettings):
        ...     kind = "time"
        ...     period: float = 7.0
        >>> WeeklySettings(period=14)
        WeeklySettings(period=14.0)
    """

    kind: ClassVar[Kind] = "joint"
    reads_images: ClassVar[bool] = False
    works_without_images: ClassVar[bool] = False
    # The numbers of spatial dimensions that the model supports.
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    # Whether it simulates thousands of futures of a long history in about a second. If not,
    # forecasts simulate fewer, and the model is backtested only when it is named or chosen.
    simulates_quickly: ClassVar[bool] = False
    # For a setting that was added after a release, its value in stored models that lack it. It is
    # needed only where the default would change their scores.
    as_released: ClassVar[dict[str, Any]] = {}


class NeuralSettings(ModelSettings):
    """Base for models that are fitted by AdamW, with early stopping on validation.

    Args:
        steps: The most optimiser steps. By default the fit's budget decides.
        learning_rate: The peak of a schedule that warms up, then falls along a cosine.
        weight_decay: AdamW's weight decay.
        batch_events: About how many events one step sees.
        patience: Stop after this many validations without a gain.

    Example:
        >>> import whenwhere
        >>> class GruSettings(whenwhere.NeuralSettings):
        ...     hidden: int = 16
        ...     learning_rate: float = 0.02
        >>> GruSettings(steps=100).learning_rate
        0.02
    """

    # The default of `steps` at each budget.
    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 300, "cpu": 5_000, "paper": 10_000}
    # How many times a fit validates, for a model that cannot afford the default of 25.
    validations: ClassVar[int | None] = None
    # The fewest steps between validations, for a model whose validation is costly.
    steps_per_validation: ClassVar[int] = 1

    steps: PositiveInt | None = None
    """The most optimiser steps. Default: what the study's budget allows this model."""
    learning_rate: PositiveFloat = 1e-3
    """The peak of a schedule that warms up, then falls along a cosine."""
    weight_decay: NonNegativeFloat = 0.0
    """AdamW's weight decay."""
    batch_events: PositiveInt = 2_000
    """About how many events one step sees."""
    patience: PositiveInt = 8
    """Stop after this many validations without a gain. A run has up to 25."""

    def negligible_gain(self, loss: float) -> float:
        """How far a validation `loss` may fall late in training, in a fit that has finished."""
        return NEGLIGIBLE_NATS
