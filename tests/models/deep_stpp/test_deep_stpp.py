import math
from pathlib import Path

import numpy as np
import pytest
import torch
from contract import Case, Contract, moment
from scipy import integrate, stats
from toys import synthetic_sequences, toy_domain

from whenwhere.core.errors import WhenwhereError
from whenwhere.evaluation.score import event_scores
from whenwhere.models.batching import make_batches
from whenwhere.models.classical.st_self_correcting import MIN_SIGMA
from whenwhere.models.deep_stpp.kernel_sum import KernelSum
from whenwhere.models.deep_stpp.truncation import Truncation, look_up
from whenwhere.models.domain import Domain
from whenwhere.models.fitted import Fitted, build
from whenwhere.models.registry import choose
from whenwhere.training.fit import fit

SMALL = {"hidden": 8, "layers": 1, "events": 3, "points": 4}
VARIANTS = [
    Case("deep-stpp", SMALL | {"shared_decoder": True, "kernel": "gaussian"}),
    Case("deep-stpp", SMALL | {"separate_processes": True, "encoder": "lstm"}, dimensions=3),
    Case("deep-stpp", SMALL | {"support": "plane"}),
]


@pytest.mark.parametrize("case", VARIANTS, ids=str)
class TestVariants(Contract):
    pass


def test_ablations_that_clash_are_refused():
    with pytest.raises(WhenwhereError, match="Set only one"):
        choose("deep-stpp", {"shared_decoder": True, "separate_processes": True})


@torch.no_grad()
def test_the_expected_next_event_is_the_mean_of_those_that_come():
    case = Case("deep-stpp", SMALL)
    model, history = case.model(), case.batch().rows(slice(0, 1)).until(moment(2.06))
    t, s = model.sample_next(history.repeat(10_000), torch.Generator().manual_seed(0))
    drawn = torch.cat([t[:, None], s], 1)[t.isfinite()]
    when, where = model.expected_next(history)
    assert ((drawn.mean(0) - torch.cat([when, where[0]])).abs() < 4 * drawn.std(0) / 100).all()


@pytest.mark.parametrize("beta", [-0.5, 0.0, 1e-12, 2.0])
def test_a_kernel_may_grow_stay_or_die_out(beta):
    one = torch.ones(20_000, 1).double()
    kernels = KernelSum(0 * one, beta * one, one, 0 * one, one[..., None].expand(-1, 1, 2), False)
    expected = -math.expm1(-3 * beta) / beta if beta else 3.0
    assert kernels.integral(0 * one, 3 * one)[0].item() == pytest.approx(expected)
    never = kernels.sample_wait(torch.Generator().manual_seed(0)).isinf().double().mean()
    assert never.item() == pytest.approx(math.exp(-1 / beta) if beta > 0 else 0, abs=0.012)


@pytest.mark.parametrize("gamma", [1e-3, 0.03, 1.0, 7.0, 300.0])
def test_a_kernels_mass_in_a_box_is_its_integral_there(gamma):
    def within_ray(angle):
        """The mass of the ray from (0.2, 0.05) to the box's edge, in closed form."""
        sides = [(0.8, -0.2)[math.cos(angle) < 0], (1.95, -0.05)[math.sin(angle) < 0]]
        reach = min(sides[0] / math.cos(angle), sides[1] / math.sin(angle))
        return stats.gamma.cdf(gamma * reach, 2) / (2 * math.pi)

    corners = [math.atan2(y, x) for x in (0.8, -0.2) for y in (1.95, -0.05)]
    wanted = math.log(integrate.quad(within_ray, -math.pi, math.pi, points=corners)[0])
    low, high, centre, at = (
        torch.tensor(x, dtype=torch.float64) for x in ([0, 0], [1, 2], [[0.2, 0.05]], [gamma])
    )
    box = Truncation(low, high, gaussian=False)
    assert box.log_mass(centre, at).item() == pytest.approx(wanted, abs=2e-4)
    assert look_up(box.tabulate(centre), at).item() == pytest.approx(wanted, abs=5e-4)


def test_on_a_catalogue_every_event_with_a_kernel_is_in_the_history():
    model = build(choose("deep-stpp", SMALL | {"events": 500}), toy_domain())
    assert model.context.history == 500


def test_a_model_stored_before_the_longer_history_keeps_its_own():
    stored = Path(__file__).parents[2] / "stored/every-model/deep-stpp.safetensors"
    model = Fitted.load(stored).model
    assert (model.context, model.support) == ((96, 64), "plane")


def test_the_loss_adds_the_latents_divergence():
    cases = [Case("deep-stpp", SMALL | {"kl_weight": weight}) for weight in (0, 1)]
    losses = []
    for case in cases:
        model = case.model()
        with torch.no_grad():
            model.latent.weight.zero_()
            model.latent.bias.copy_(torch.tensor([0.7, -0.4]).repeat_interleave(8))
        losses.append(model.loss(case.batch([[1.0, 2.0]])).item())
    normal = torch.distributions.Normal
    each = torch.distributions.kl_divergence(normal(0.7, math.exp(-0.4)), normal(0, 1)).item()
    assert losses[1] - losses[0] == pytest.approx(3 * 8 * each, rel=1e-5)


@torch.no_grad()
def test_the_self_correcting_model_with_the_planted_values_is_the_generator():
    data = synthetic_sequences("stsc3", (1, 1, 2))
    model, truth = (build(choose(n), Domain.of(data)) for n in ("st-self-correcting", "truth"))
    model.log_mu.zero_()
    model.root_alpha.fill_(0.4**0.5)
    model.log_settled.fill_(math.log(0.2 / 0.4))
    model.log_sigmas.copy_((torch.tensor([0.25, 0.2]).double().sqrt() - MIN_SIGMA).log())
    (batch,) = make_batches(data, "test")
    for ours, true in zip(model.terms(batch), truth.terms(batch), strict=True):
        torch.testing.assert_close(ours, true, atol=1e-5, rtol=0)


@pytest.mark.slow
def test_the_self_correcting_model_finds_the_planted_values():
    model = fit(synthetic_sequences("stsc3", (80, 1, 1)), choose("st-self-correcting"))[0].model
    found = [model.alpha.item(), model.beta.item(), *model.sigmas.square().tolist()]
    np.testing.assert_allclose(found, [0.4, 0.2, 0.25, 0.2], rtol=0.25)


@pytest.mark.slow
def test_deep_stpp_comes_near_the_true_hawkes_process():
    data = synthetic_sequences("sth1", (40, 5, 20))
    scores = [event_scores(fit(data, choose(n))[0].model, data) for n in ("truth", "deep-stpp")]
    true, ours = (s[["ll_time", "ll_space"]].sum().sum() / s["event"].sum() for s in scores)
    assert 0 < true - ours < 0.15
