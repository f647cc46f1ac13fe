import math
from collections.abc import Sequence

import torch
from torch import Generator, Tensor

from whenwhere.core.views import View
from whenwhere.models import draws
from whenwhere.models.batch import Batch
from whenwhere.models.classical.settings import GmmSettings
from whenwhere.models.common.history_independent import HistoryIndependent
from whenwhere.models.common.initial_values import k_means
from whenwhere.models.common.numerics import MIN_COMPONENT_SCALE, parameter
from whenwhere.models.common.tables import points_view
from whenwhere.models.domain import Domain

EM_STEPS = 50


class Gmm(HistoryIndependent):
    """A Gaussian mixture with full covariances, independent of time and history.

    p(s) = Σ_k w_k N(s; m_k, Σ_k)

    It is initialised by k-means and expectation-maximisation, then refined by L-BFGS.

    Reference: Dempster, Laird and Rubin (1977), "Maximum Likelihood from Incomplete Data via the EM
    Algorithm". https://doi.org/10.1111/j.2517-6161.1977.tb01600.x

    Args:
        settings: `components`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "gmm", {"components": 2})
    """

    Settings = GmmSettings
    settings: GmmSettings

    def __init__(self, settings: GmmSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        shape = (settings.components, domain.dimensions)
        self.logits = parameter(torch.zeros(shape[0]))
        self.centres = parameter(torch.randn(shape))
        self.log_scales = parameter(torch.zeros(shape))
        # With `log_scales`, the entries below the diagonal give the Cholesky factors.
        self.shears = parameter(torch.zeros(*shape, shape[1]))

    def start_from(self, batches: Sequence[Batch]) -> None:
        z = torch.cat([(batch.s[batch.scored] - self.mean) / self.std for batch in batches])
        count = len(self.logits)
        _, labels = k_means(z, count)
        responsibilities = torch.eye(count).to(z)[labels] + 1e-12
        for _ in range(EM_STEPS):
            self._maximise(z, responsibilities)
            responsibilities = self._log_components(z).softmax(-1) + 1e-12

    def log_density(self, batch: Batch, t: Tensor, s: Tensor) -> Tensor:
        return self._log_components((s - self.mean) / self.std).logsumexp(-1) - self.std.log().sum()

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        return {"Centres of the Gaussians": points_view(self.mean + self.std * self.centres)}

    def _covariances(self) -> Tensor:
        identity = torch.eye(self.domain.dimensions).to(self.std)
        root = (identity + self.shears.tril(-1)) * self.log_scales.exp()[..., None]
        return root @ root.mT + MIN_COMPONENT_SCALE**2 * identity

    def _log_components(self, z: Tensor) -> Tensor:
        """[..., K]: log w_k N(z; m_k, Σ_k). The expanded quadratic form is one matrix product."""
        covariances = self._covariances()
        precisions = torch.linalg.inv_ex(covariances).inverse
        linear = (precisions @ self.centres[..., None])[..., 0]
        log_normaliser = covariances.logdet() + z.shape[-1] * math.log(2 * math.pi)
        constant = (
            self.logits.log_softmax(0) - ((linear * self.centres).sum(-1) + log_normaliser) / 2
        )
        features = torch.cat([_products(z), z], -1)
        return features @ torch.cat([-precisions.flatten(1) / 2, linear], 1).T + constant

    def _maximise(self, z: Tensor, responsibilities: Tensor) -> None:
        """The M step of expectation-maximisation."""
        counts = responsibilities.sum(0)[:, None]
        centres = responsibilities.T @ z / counts
        covariances = (responsibilities.T @ _products(z) / counts - _products(centres)).view_as(
            self.shears
        )
        root = torch.linalg.cholesky(covariances + 1e-8 * torch.eye(z.shape[1]).to(z))
        scales = root.diagonal(dim1=1, dim2=2)
        self.logits.copy_(counts[:, 0].log())
        self.centres.copy_(centres)
        self.log_scales.copy_(scales.log())
        self.shears.copy_(root / scales[..., None])

    def places_at(self, t: Tensor, generator: Generator) -> Tensor:
        count = len(t)
        component = draws.choice(self.logits.expand(count, -1), generator)
        noise = draws.normal((count, self.domain.dimensions, 1), generator)
        z = (
            self.centres[component]
            + (torch.linalg.cholesky(self._covariances())[component] @ noise)[..., 0]
        )
        return self.mean + self.std * z


def _products(z: Tensor) -> Tensor:
    """[..., D²]: the flattened outer product of each vector with itself."""
    return (z[..., :, None] * z[..., None, :]).flatten(-2)
