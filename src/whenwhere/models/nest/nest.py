import math

import torch
from torch import Tensor, nn

from whenwhere.models import draws
from whenwhere.models.batch import Batch
from whenwhere.models.batching import Context
from whenwhere.models.domain import Domain
from whenwhere.models.nest.diffusion_kernels import DiffusionKernelHawkes, KernelComponents
from whenwhere.models.nest.settings import NestSettings

# The largest correlation of a component, which keeps its covariance invertible.
MAX_RHO = 0.99


class Nest(DiffusionKernelHawkes):
    """The neural embedding spatio-temporal (NEST) point process, fitted by maximum likelihood.

    λ(t, s) = λ₀ + Σ_j C exp(-β Δt) Σ_k φ_k(s_j) N(Δs; μ_k(s_j), Σ_k(s_j) Δt)

    A network computes each Gaussian's weight φ, shift μ and covariance Σ from the parent's place.

    Reference: Zhu, Li, Peng and Xie (2020), "Interpretable Deep Generative Spatio-Temporal Point
    Processes", equations 1-3 and appendix C. Its long version is https://arxiv.org/abs/1906.05467

    Args:
        settings: `components`, `hidden`, `layers`, `shift` and those of `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "nest", {"steps": 2})
    """

    Settings = NestSettings
    settings: NestSettings
    context = Context(scored=256, history=256)
    embedding_scale = 1.0
    """Scales the embedding, and so the speed at which training makes kernels vary with place."""

    def __init__(self, settings: NestSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        self.embedding = nn.Sequential()
        for depth in range(settings.layers):
            self.embedding.append(nn.Linear(settings.hidden if depth else 2, settings.hidden))
            self.embedding.append(nn.Tanh())
        self.head = nn.Linear(settings.hidden, 6 * settings.components)
        with torch.no_grad():
            # Every place starts with the same kernel, whose components differ in width.
            self.head.weight.zero_()
            self.head.bias.zero_()
            self.head.bias.view(6, -1)[3:5] = (settings.components - 1) / 2 - torch.arange(
                settings.components
            )

    def components(self, s: Tensor) -> KernelComponents:
        half = (self.high - self.low) / 2
        embedding = self.embedding_scale * self.embedding(
            ((s - self.low) / half - 1).to(self.head.weight)
        )
        logits, shift_x, shift_y, sigma_x, sigma_y, rho = self.head(embedding).double().chunk(6, -1)
        reach, scale = self.settings.shift * half, self.log_sigma.exp() / math.log(2)
        return KernelComponents(
            logits.log_softmax(-1),
            reach[0] * (2 * shift_x.sigmoid() - 1),
            reach[1] * (2 * shift_y.sigmoid() - 1),
            scale[0] * nn.functional.softplus(sigma_x),
            scale[1] * nn.functional.softplus(sigma_y),
            MAX_RHO * (2 * rho.sigmoid() - 1),
        )

    def loss(self, batch: Batch) -> Tensor:
        # Training uses a sample of each event's parents; validation and scores use all of them.
        return self.objective(batch, draws.generator_for(batch))()
