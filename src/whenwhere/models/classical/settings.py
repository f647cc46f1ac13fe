"""Names and settings of the classical models."""

from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from whenwhere.models.settings import ModelSettings


class PoissonSettings(ModelSettings):
    """A constant rate."""

    kind = "time"
    simulates_quickly = True


class SelfCorrectingSettings(ModelSettings):
    """A rate that grows with time and drops at each event."""

    kind = "time"


class HawkesSettings(ModelSettings):
    """A rate that jumps at each event and decays exponentially."""

    kind = "time"
    simulates_quickly = True


class UniformSettings(ModelSettings):
    """A uniform density on the region."""

    kind = "place"
    simulates_quickly = True


class GmmSettings(ModelSettings):
    """A fixed mixture of Gaussians."""

    kind = "place"
    simulates_quickly = True

    components: PositiveInt = 16
    """How many Gaussians."""


class KdeSettings(ModelSettings):
    """A Gaussian at each earlier event, with more weight on recent ones."""

    kind = "place"
    simulates_quickly = True


class StHawkesSettings(ModelSettings):
    """Self-excitation that decays exponentially in time and as a Gaussian in distance."""

    simulates_quickly = True

    background: Literal["uniform", "gaussian"] = "uniform"
    """The density of background events. DeepSTPP's baseline uses `gaussian`."""
    width: PositiveFloat | None = None
    """Hold the kernel's deviation σ at this value, in the data's units. Default: fit it."""


class EtasSettings(ModelSettings):
    """Ogata's aftershock model: power laws in time and distance, scaled by magnitude."""

    dimensions = (2,)
    simulates_quickly = True

    background: Literal["uniform", "gaussian"] = "uniform"
    """The density of background events."""
    magnitudes: bool = True
    """Use magnitudes, if the events have them."""


class StSelfCorrectingSettings(ModelSettings):
    """An intensity that grows with time and drops near each event."""

    dimensions = (2,)


class TruthSettings(ModelSettings):
    """The process that drew a synthetic dataset. Nothing is fitted."""

    dimensions = (2,)


MODELS = {
    "poisson": ("whenwhere.models.classical.poisson:Poisson", PoissonSettings),
    "self-correcting": (
        "whenwhere.models.classical.self_correcting:SelfCorrecting",
        SelfCorrectingSettings,
    ),
    "hawkes": ("whenwhere.models.classical.hawkes:Hawkes", HawkesSettings),
    "uniform": ("whenwhere.models.classical.uniform:Uniform", UniformSettings),
    "gmm": ("whenwhere.models.classical.gmm:Gmm", GmmSettings),
    "kde": ("whenwhere.models.classical.kde:Kde", KdeSettings),
    "st-hawkes": ("whenwhere.models.classical.st_hawkes:StHawkes", StHawkesSettings),
    "etas": ("whenwhere.models.classical.etas:Etas", EtasSettings),
    "st-self-correcting": (
        "whenwhere.models.classical.st_self_correcting:StSelfCorrecting",
        StSelfCorrectingSettings,
    ),
    "truth": ("whenwhere.evaluation.truth:TrueModel", TruthSettings),
}
