from collections.abc import Sequence

import torch
from torch import Tensor

from whenwhere.core.views import View, parameter_table
from whenwhere.models.batch import Batch
from whenwhere.models.nest.diffusion_kernels import DiffusionKernelHawkes, KernelComponents
from whenwhere.models.nest.settings import DiffusionEtasSettings


class DiffusionEtas(DiffusionKernelHawkes):
    """A Hawkes process with one Gaussian diffusion kernel, the same at every place.

    λ(t, s) = λ₀ + Σ_j C exp(-β Δt) N(Δs; 0, diag(σx², σy²) Δt)

    The kernel is that of Musmeci and Vere-Jones (1992).

    Reference: Zhu, Li, Peng and Xie (2020), "Interpretable Deep Generative Spatio-Temporal Point
    Processes", where it is the "ETAS" baseline. Its long version is
    https://arxiv.org/abs/1906.05467

    Args:
        settings: There are none.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "diffusion-etas")
    """

    Settings = DiffusionEtasSettings
    settings: DiffusionEtasSettings

    def components(self, s: Tensor) -> KernelComponents:
        zero = torch.zeros_like(s[..., :1])
        sigma_x, sigma_y = (zero + sigma for sigma in self.log_sigma.exp())
        return KernelComponents(zero, zero, zero, sigma_x, sigma_y, zero)

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        # The kernel is the same everywhere, so we show two numbers instead of maps.
        views = {title: view for title, view in super().explain().items() if view.kind != "grid"}
        spread = dict(zip(("σx", "σy"), self.log_sigma.exp().tolist(), strict=True))
        return views | {"Spread after one time unit": parameter_table(spread)}
