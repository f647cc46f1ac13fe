from collections.abc import Sequence

import torch
from torch import Tensor, nn

from whenwhere.core.views import View
from whenwhere.models.base import Model
from whenwhere.models.batch import Batch
from whenwhere.models.common.numerics import zeroed
from whenwhere.models.common.tables import points_view
from whenwhere.models.domain import Domain
from whenwhere.models.neural_ode.anchors import Anchors, LocalOde
from whenwhere.models.neural_ode.dynamics import GruOde
from whenwhere.models.neural_ode.latent_ode import rate_network
from whenwhere.models.neural_ode.mixture import GaussianMixtureOde, Gaussians
from whenwhere.models.neural_ode.pretraining import RateAlone
from whenwhere.models.neural_ode.settings import GstppSettings


class Gstpp(GaussianMixtureOde):
    """The graph spatio-temporal point process (GSTPP).

    λ(t, s) = g(z^G_t) Σ_i γ(z_i) N(s; c_i + m(z_i), diag σ²(z_i)), over the anchors c_i

    The global state z^G gives the rate. Each anchor has a local state z_i, and a graph passes
    messages between them.

    Reference: Zhou et al. (2025), "Fine-grained Spatio-temporal Event Prediction with Self-adaptive
    Anchor Graph". https://arxiv.org/abs/2501.08653
    """

    Settings = GstppSettings
    settings: GstppSettings

    def __init__(self, settings: GstppSettings, domain: Domain) -> None:
        super().__init__(settings, domain)
        size, dimensions = settings.state, domain.dimensions
        self.dynamics = nn.ModuleList(
            [GruOde(settings, dimensions), LocalOde(settings, dimensions)]
        )
        self.rate = rate_network(size)
        last = zeroed(nn.Linear(2 * size, 1 + 2 * dimensions))
        self.decoder = nn.Sequential(nn.Linear(size, 2 * size), nn.SiLU(), last)

    @property
    def anchors(self) -> Anchors:
        return self.dynamics[1].anchors

    def parts(self) -> list[Model]:
        rate = RateAlone(self.settings, self.domain, self.dynamics[:1], self.rate)
        return [rate.to(self.mean.device), self]

    def start_from(self, batches: Sequence[Batch]) -> None:
        self.anchors.start_from(torch.cat([self.places(each)[each.scored] for each in batches]))

    def before_step(self, done: float) -> None:
        super().before_step(done)
        self.anchors.frozen = done < self.settings.frozen_share
        # The rate shares no weights with the places, and was fitted at its own learning rate.
        self.dynamics[0].requires_grad_(False)
        self.rate.requires_grad_(False)

    def validation_loss(self, batch: Batch) -> Tensor:
        # dopri5 is slow on so many states. A mixture integrates to 1 whatever their errors.
        with self.dynamics[1].recurrence.on_finer_grid():
            return super().validation_loss(batch)

    def gaussians(self, state: Tensor) -> Gaussians:
        anchors, dimensions = self.anchors, self.domain.dimensions
        decoded = self.decoder(state) + anchors.bias
        logits, offsets, log_scales = decoded.split([1, dimensions, dimensions], -1)
        return Gaussians(
            anchors.log_share + logits[..., 0],
            anchors() + anchors.spread * offsets,
            anchors.spread.log() + log_scales,
        )

    def explain(self, batches: Sequence[Batch] = ()) -> dict[str, View]:
        return {"Anchors": points_view(self.mean + self.std * self.anchors())}
