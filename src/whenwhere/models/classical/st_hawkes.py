from whenwhere.models.classical.settings import StHawkesSettings
from whenwhere.models.common.gaussian_hawkes import GaussianHawkes
from whenwhere.models.domain import Domain


class StHawkes(GaussianHawkes):
    """The spatio-temporal Hawkes process with exponential and Gaussian kernels.

    λ(t, s) = μ b(s) + Σ_j α β exp(-β Δt) N(Δs; 0, diag(σ²)), on the region

    b is the background density and α the branching ratio. The ConvHawkes and DeepSTPP papers use
    this model as a baseline.

    Reference: Reinhart (2018), "A Review of Self-Exciting Spatio-Temporal Point Processes and Their
    Applications". https://arxiv.org/abs/1708.02647

    Args:
        settings: `background` and `width`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "st-hawkes", {"background": "gaussian"})
    """

    Settings = StHawkesSettings
    settings: StHawkesSettings

    def __init__(self, settings: StHawkesSettings, domain: Domain) -> None:
        super().__init__(settings, domain, settings.background, settings.width)
