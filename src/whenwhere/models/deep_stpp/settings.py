"""Names and settings of DeepSTPP."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from whenwhere.models.settings import Budget, NeuralSettings


class DeepStppSettings(NeuralSettings):
    """A transformer sets the kernels at recent events and at fixed background points."""

    budget_steps: ClassVar[dict[Budget, int]] = {"quick": 150, "cpu": 800, "paper": 20_000}
    as_released: ClassVar[dict[str, Any]] = {"support": "plane", "history": 64}

    hidden: Annotated[int, Field(gt=0, multiple_of=4)] = 64
    """The width of the encoder, the latents and the decoders."""
    layers: PositiveInt = 3
    """The depth of the encoder."""
    events: PositiveInt = 384
    """How many of the latest events have a kernel."""
    history: PositiveInt | None = None
    """On a catalogue, the fewest earlier events that the model sees. Default: `events`, or 64 if
    that is more."""
    points: PositiveInt = 100
    """How many representative points carry the background."""
    kernel: Literal["exponential", "gaussian"] = "exponential"
    """How a kernel falls with distance: as in the paper, or as in its released code."""
    support: Literal["region", "plane"] = "region"
    """Where each kernel is normalised: as in the paper, or as in its released code."""
    kl_weight: NonNegativeFloat = 0.01
    """The weight of the latents' KL divergence. 1 gives the ELBO itself."""
    encoder: Literal["transformer", "lstm"] = "transformer"
    """`lstm` is an ablation."""
    shared_decoder: bool = False
    """An ablation: one decoder gives w, β and γ."""
    separate_processes: bool = False
    """An ablation: w, β and γ each have their own latent."""
    learning_rate: PositiveFloat = 3e-3
    """The peak of a schedule that warms up, then falls along a cosine."""
    batch_events: PositiveInt = 1_000
    """About how many events one step sees."""

    @model_validator(mode="after")
    def _one_decoder_reads_one_latent(self) -> Self:
        if self.shared_decoder and self.separate_processes:
            raise ValueError("`shared_decoder` and `separate_processes` clash. Set only one.")
        return self


MODELS = {
    "deep-stpp": ("whenwhere.models.deep_stpp.deep_stpp:DeepStpp", DeepStppSettings),
}
