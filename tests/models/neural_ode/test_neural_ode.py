"""The neural ODE family against independent answers: autograd, closed forms, the other paths."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import torch
from contract import Case, Contract
from toys import toy_batch, toy_domain, toy_sequences

from whenwhere.core.errors import DivergedError
from whenwhere.models.batching import make_batches
from whenwhere.models.fitted import build
from whenwhere.models.neural_ode import compiled, radial
from whenwhere.models.neural_ode.indexing import longest_extensions
from whenwhere.models.neural_ode.ode_model import FINAL_GAP
from whenwhere.models.neural_ode.solver import GRIDS, STUCK, Solver
from whenwhere.models.neural_ode.swish import UNCONDITIONED
from whenwhere.models.registry import choose
from whenwhere.training import adam
from whenwhere.training.fit import fit

SMALL = {
    "jump-sde": {"state": 8},
    "tv-cnf": {"width": 8},
    "jump-cnf": {"state": 8, "width": 8},
    "attentive-cnf": {"state": 8, "width": 8},
    "gstpp": {"state": 8, "anchors": 5},
}
FLOWS = ["tv-cnf", "jump-cnf", "attentive-cnf"]
SHORT = [[-0.3, 0.4, 0.5, 0.5, 1.9], [1.0]]

VARIANTS = [
    *(Case(name, settings, 3) for name, settings in SMALL.items()),
    *(
        Case("gstpp", SMALL["gstpp"] | {"graphs": graphs, "graph_depth": 2})
        for graphs in ("distance", "latent", "none")
    ),
    Case("neural-hawkes+tv-cnf", {"time": {"state": 8}, "place": {"width": 8}}),
]


@pytest.mark.slow
@pytest.mark.parametrize("case", VARIANTS, ids=str)
class TestVariants(Contract):
    pass


def small(name, dimensions=2, **settings):
    return Case(name, SMALL[name] | settings, dimensions).model()


def loss_and_gradient(model, batch):
    loss = model.loss(batch)
    slopes = torch.autograd.grad(loss, list(model.parameters()), materialize_grads=True)
    return loss.detach().double(), torch.cat([slope.flatten() for slope in slopes]).double()


def with_grids(model, evaluations):
    for solver in model.solvers().values():
        solver.grid.fill_(GRIDS.index(evaluations))
    return model


@pytest.mark.parametrize(("evaluations", "error"), [(2, 0.3), (4, 2e-2), (16, 1e-4), (None, 1e-6)])
def test_the_solver_follows_a_closed_form(evaluations, error):
    solver = Solver(evaluations or 4, 1e-4).train(evaluations is not None)
    start = torch.ones(1, 1, dtype=torch.float64)
    y, integral = solver(lambda s, y: (-2 * s * y, 2 * s * y), start, 1)
    assert y.item() == pytest.approx(np.exp(-1), abs=2 * error)
    assert integral.item() == pytest.approx(1 - np.exp(-1), abs=2 * error)


def test_an_equation_that_blows_up_is_reported_plainly():
    with pytest.raises(DivergedError, match="too stiff"):
        Solver(4, 1e-4).eval()(lambda s, y: (y * torch.inf, None), torch.ones(1, 1))


@pytest.mark.parametrize("start", [0.0, 1.0], ids=["not finite", "too many steps"])
def test_an_adjoint_that_is_stuck_is_reported_plainly(start, monkeypatch):
    solver, y = Solver(16, 1e-4).train(), torch.full((1, 1), start, requires_grad=True)
    solver.adjoint = True
    end = solver(lambda s, y: (y.sqrt(), None), y)[0]
    if start:
        monkeypatch.setattr("whenwhere.models.neural_ode.solver.MAX_ADAPTIVE_STEPS", 1)
    with pytest.raises(DivergedError, match="too stiff"):
        end.sum().backward()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_tangents_are_autograds_jacobian(dimensions):
    drift, z = small("tv-cnf", dimensions).flow.drift, torch.randn(1, 5, dimensions).double()
    time, axes = torch.rand(1, 5, 1).double(), torch.eye(dimensions).double()[:, None, None]
    full = torch.autograd.functional.jacobian(lambda z: drift(time, z, None, UNCONDITIONED)[0], z)
    blocks = torch.einsum("qiqj->jqi", full[0, :, :, 0])
    torch.testing.assert_close(drift(time, z, axes, UNCONDITIONED)[1][:, 0], blocks)


@pytest.mark.parametrize("trace", ["exact", "hutchinson", "hutchinson-plain"])
def test_attention_leaves_out_cross_event_terms_unless_plain(trace):
    model, batch = small("attentive-cnf", trace=trace).train(), toy_batch(SHORT[:1])
    time, conditioning = model._flow_inputs(batch, model.encode_history(batch))
    drift, z = model.flow.drift, model.places(batch)
    full = torch.autograd.functional.jacobian(lambda z: drift(time, z, None, conditioning)[0], z)[
        0, :, :, 0
    ]
    assert full[4, :, 0].abs().max() > 1e-4  # A later event does feel an earlier one,
    assert not full[0, :, 4].any() and not full[3, :, 2].any()  # but no later or tied one.
    probes = torch.randn(2 if trace == "exact" else 1, *z.shape).double()
    product = "qipj,tpj->tqi" if trace == "hutchinson-plain" else "qiqj,tqj->tqi"
    expected = torch.einsum(product, full, probes[:, 0])
    torch.testing.assert_close(drift(time, z, probes, conditioning)[1][:, 0], expected)


@pytest.mark.parametrize("name", FLOWS)
def test_the_density_is_the_change_of_variables_by_autograd(name):
    model, batch = small(name), toy_batch(SHORT[:1])
    t, s = batch.t[:, -1:] + 0.2, (model.mean + 0.3)[None, None].requires_grad_()
    z = model.standardised(s)
    if name == "tv-cnf":
        z = model.flow.to_base(*model._parts(t[0], z[0])[0])[0]
    else:
        z = model.to_base(batch, model.encode_history(batch), t, z)[0]
    base = model.opening.flow.to_base(z, z.new_full((1, 1, 1), 2.0))[0].flatten()
    jacobian = torch.stack([torch.autograd.grad(x, s, retain_graph=True)[0][0, 0] for x in base])
    mean, log_scale = torch.zeros(2, 2)
    if name != "tv-cnf":
        state = model.states_at(batch, model.encode_history(batch), t)
        mean, log_scale = model.opening.gaussian(state).view(2, 2)
        assert mean.all() and log_scale.all()
    gaussian = torch.distributions.Normal(mean, log_scale.exp())
    expected = gaussian.log_prob(base).sum() + jacobian.logdet()
    with torch.no_grad():
        assert model.log_density(batch, t, s).item() == pytest.approx(expected.item(), abs=1e-5)


@pytest.mark.parametrize("name", FLOWS[1:])
@torch.no_grad()
def test_sampling_inverts_the_flow(name):
    model, batch = small(name), toy_batch(SHORT)
    t, z, trajectory = (
        batch.t[:, -1:] + 0.2,
        torch.randn(2, 1, 2).double(),
        model.encode_history(batch),
    )
    at_base, _ = model.to_base(batch, trajectory, t, z)
    assert (at_base - z).abs().max() > 1e-3
    torch.testing.assert_close(model.to_data(batch, trajectory, t, at_base), z, atol=1e-5, rtol=0)


@pytest.mark.parametrize("name", FLOWS[1:])
@torch.no_grad()
def test_samples_come_from_the_gaussian_that_the_state_sets(name):
    model, batch = small(name), toy_batch(SHORT[:1])
    model.opening.gaussian[-1].bias[2:] = -20
    t, trajectory = batch.t[:, -1:] + 0.2, model.encode_history(batch)
    s = model.sample_place(batch, t[0], torch.Generator().manual_seed(0))
    z = model.to_base(batch, trajectory, t, model.standardised(s)[None])[0]
    base = model.opening.flow.to_base(z, z.new_full((1, 1, 1), 2.0))[0]
    mean = model.opening.gaussian(model.states_at(batch, trajectory, t))[..., :2]
    torch.testing.assert_close(base, mean, atol=1e-4, rtol=0)


@pytest.mark.parametrize("name", FLOWS[1:])
@torch.no_grad()
def test_a_flow_starts_with_the_scores_of_its_head_start(name):
    model, batch = build(choose(name, SMALL[name]), toy_domain(2)).eval(), toy_batch(SHORT)
    start = model.parts()[0].eval()
    for weight in start.parameters():
        weight += 0.1 * torch.randn_like(weight)
    torch.testing.assert_close(model.terms(batch), start.terms(batch), atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", ["gstpp", "jump-cnf", "attentive-cnf"])
@torch.no_grad()
def test_sharing_the_states_of_one_window_changes_no_sample(name):
    model, cuts = small(name), torch.tensor([0.45, 2.0, 1.0, 1.0, 0.0]).double()
    batch = toy_batch(SHORT[:1]).repeat(5).until(cuts)
    batch.s[3, 0] = model.mean
    assert longest_extensions(batch).tolist() == [1, 1, 1, 3, 1]
    shared, apart = (
        model.sample_place(each, cuts + 0.3, torch.Generator().manual_seed(0))
        for each in (batch, replace(batch, window=torch.arange(5)))
    )
    torch.testing.assert_close(shared, apart, atol=1e-5, rtol=0)


@torch.no_grad()
def test_gstpp_validates_near_its_score_and_keeps_its_solver():
    model, batch = small("gstpp"), toy_batch(SHORT)
    score = model.terms(batch).total()
    assert 0 < abs(model.validation_loss(batch) + score) < 1e-3
    assert model.terms(batch).total() == score and model.dynamics[1].recurrence.evaluations == 2


def test_radial_flows_invert_when_strong():
    torch.manual_seed(0)
    z, centres, alpha = (torch.randn(4, n, k).double() for n, k in [(9, 3), (4, 3), (4, 1)])
    flows = torch.cat([centres, alpha.exp(), alpha.exp() * (2 * alpha.flip(0)).expm1()], -1)
    moving = torch.ones(4, 9, 1).double()
    torch.testing.assert_close(
        radial.to_data(radial.to_base(z, flows, moving)[0], flows, moving), z
    )


@pytest.mark.parametrize("trace", ["hutchinson", "hutchinson-plain"])
def test_hutchinsons_estimate_is_unbiased_and_never_scores(trace):
    model, batch = small("attentive-cnf", trace=trace), toy_batch(SHORT[:1])
    exact = small("attentive-cnf").terms(batch).log_density
    torch.testing.assert_close(model.terms(batch).log_density, exact)
    estimates = model.train().terms(batch.repeat(500)).log_density.sum(1).detach()
    assert estimates.std() > 1e-3
    assert abs(estimates.mean() - exact.sum()) < 4 * estimates.std() / 500**0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_the_adjoint_and_a_fine_grid_agree(name):
    penalties = {"transport_penalty": 0.1} if name in FLOWS else {"energy_penalty": 0.1}
    batch, model = toy_batch(SHORT), with_grids(small(name, **penalties), 24).train()
    on_grid = loss_and_gradient(model, batch)
    assert on_grid[0] > -model.terms(batch).total() + 1e-4
    with_grids(model, 4).plan("paper")
    assert all(solver.adjoint for solver in model.solvers().values())
    torch.testing.assert_close(loss_and_gradient(model, batch), on_grid, atol=2e-3, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("evaluations", [2, 8])
@pytest.mark.parametrize(
    ("name", "dimensions", "settings"),
    [*((name, 2, {}) for name in SMALL), ("jump-cnf", 3, {"transport_penalty": 0.1})],
    ids=str,
)
def test_compiled_loops_are_their_torch_twins(name, dimensions, settings, evaluations):
    # More points than one compiled block holds.
    batch = toy_batch([*SHORT, [], list(np.linspace(0.1, 5, 9))] * 6, dimensions)
    model = with_grids(small(name, dimensions, **settings), evaluations).train()
    single = copy.deepcopy(model)
    for weight in single.parameters():
        weight.data = weight.data.float()
    for buffer in (b for module in single.children() for b in module.buffers()):
        buffer.data = buffer.data.float() if buffer.is_floating_point() else buffer.data
    assert compiled.supports(single.standardised(batch.s))
    found, expected = loss_and_gradient(single, batch), loss_and_gradient(model, batch)
    torch.testing.assert_close(found, expected, atol=2e-3, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("trace", ["exact", "hutchinson"])
@pytest.mark.parametrize("name", FLOWS)
def test_compiled_flows_train_on_windows_without_events(name, trace):
    for part in build(choose(name, SMALL[name] | {"trace": trace}), toy_domain(2)).parts():
        for times in ([[]], [[], [1.0]]):
            assert loss_and_gradient(part.train(), toy_batch(times))[1].isfinite().all()


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("jump-cnf", "neural_ode.jump_cnf.CHECKPOINT_ABOVE_PAIRS"),
        ("attentive-cnf", "neural_ode.attentive_cnf.PAIRS_AT_ONCE"),
        ("gstpp", "neural_ode.dynamics.CHECKPOINT_ABOVE_STATES"),
    ],
)
def test_saving_memory_changes_nothing(name, limit, monkeypatch):
    batch, model = toy_batch(SHORT), small(name).train()
    stored = loss_and_gradient(model, batch)
    monkeypatch.setattr(f"whenwhere.models.{limit}", 1)
    torch.testing.assert_close(loss_and_gradient(model, batch), stored)


@pytest.mark.parametrize("name", ["jump-sde", "jump-cnf", "attentive-cnf", "gstpp"])
@torch.no_grad()
def test_tied_events_do_not_see_each_other(name):
    model, batch = small(name), toy_batch(SHORT[:1])
    s = batch.s.clone()
    s[0, 2] = model.mean
    before, after = model.terms(batch), model.terms(replace(batch, s=s))
    assert before.log_rate[0, 2] == before.log_rate[0, 3]
    assert after.log_density[0, 3].item() == pytest.approx(before.log_density[0, 3].item())
    assert abs(after.log_density[0, 4] - before.log_density[0, 4]) > 1e-5


@pytest.mark.parametrize(
    ("name", "settings"), [("tv-cnf", {}), ("jump-sde", {"energy_penalty": 0})]
)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_training_pays_for_a_coarse_grid_and_not_for_a_fine_one(name, settings, dimensions):
    model, batch = small(name, dimensions, **settings).train(), toy_batch(SHORT, dimensions)
    fine = with_grids(model, 48).penalised_terms(batch)[1]
    next(iter(model.solvers().values())).grid.zero_()
    assert fine < 1e-4 < model.penalised_terms(batch)[1]


@torch.no_grad()
def test_a_grid_that_strays_is_refined_until_it_agrees():
    model, batches = with_grids(small("tv-cnf"), 2), [toy_batch(SHORT)]
    model.opening.flow.drift.last.weight.mul_(4)
    model.before_step(1.0)
    loss = adam.validation_loss(model, batches)
    assert abs(model.grid_loss(batches) - loss) > 2 * FINAL_GAP
    for _ in range(2):
        model.after_validation(batches, loss)
    assert abs(model.grid_loss(batches) - loss) <= FINAL_GAP
    assert model.state_dict()["opening.flow.solver.grid"] > 0


@torch.no_grad()
def test_a_large_difference_that_no_grid_mends_is_a_divergence():
    model, batches = small("jump-sde"), [toy_batch(SHORT)]
    loss = adam.validation_loss(model, batches)
    model.after_validation(batches, loss + 0.5)
    with pytest.raises(DivergedError, match="overfitted its grid"):
        model.after_validation(batches, loss + 5)


def test_training_pays_for_errors_in_the_state_that_the_rate_does_not_show():
    model, batch = small("jump-sde", energy_penalty=0).train(), toy_batch(SHORT)
    torch.nn.init.zeros_(model.rate[-1].weight)
    fine = with_grids(model, 48).penalised_terms(batch)[1]
    model.dynamics[0].recurrence.grid.zero_()
    assert fine < 1e-4 < model.penalised_terms(batch)[1]


@torch.no_grad()
def test_tv_cnf_gives_back_a_grid_that_it_does_not_need():
    model, batches = with_grids(small("tv-cnf"), 20), [toy_batch(SHORT)]
    for _ in range(5):
        model.after_validation(batches, adam.validation_loss(model, batches))
    assert model.opening.flow.solver.evaluations == 8


@torch.no_grad()
def test_the_graph_convolution_is_equation_4_6():
    local = small("gstpp").dynamics[1]
    h, c, edges = torch.randn(1, 5, 8).double(), local.anchors(), local.adjacency()
    layers = local.convolve(h, local.weights()[0]).view(5, 3, 8)
    for graph, i in [(0, 1), (1, 3)]:
        messages = [
            edges[graph, j, i] * local.edge_filter(c[j] - c[i]).tanh() * h[0, j] for j in range(5)
        ]
        torch.testing.assert_close(layers[i, 1 + graph], 0.2 * h[0, i] + 0.8 * sum(messages))


@pytest.mark.parametrize("graphs", ["none", "distance", "latent"])
def test_anchors_hear_each_other_only_through_a_graph(graphs):
    local, h = small("gstpp", graphs=graphs).dynamics[1], torch.randn(1, 5, 8).double()
    slope = local.drift(h.requires_grad_(), torch.zeros(24).double(), *local.weights())
    assert torch.autograd.grad(slope[0, 0].sum(), h)[0][0, 1:].any() == (graphs != "none")


@pytest.mark.parametrize("encoding", ["offset", "direction"])
def test_an_event_on_an_anchor_has_finite_gradients(encoding):
    model, batch = small("gstpp", encoding=encoding).train(), toy_batch(SHORT)
    batch.s[0, 1] = (model.mean + model.std * model.anchors()[0]).detach()
    assert loss_and_gradient(model, batch)[1].isfinite().all()


def toy_split():
    times = np.sort(np.random.default_rng(0).uniform(0, 6, (6, 5)))
    return toy_sequences(list(times), splits=["train"] * 4 + ["val", "test"])


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 1])
def test_anchors_move_only_once_they_thaw(share, monkeypatch):
    settings = SMALL["gstpp"] | {"anchors": 30, "steps": 3, "frozen_share": share}
    # Validated on its training windows, the fit keeps its last weights and not its first.
    monkeypatch.setattr(
        "whenwhere.training.fit.make_batches",
        lambda sequences, _, *rest, **options: make_batches(sequences, "train", *rest, **options),
    )
    model = fit(toy_split(), choose("gstpp", settings))[0].model
    assert model.anchors.moved.any() == (share == 0)
    assert len(model.explain()["Anchors"].table) == 30


@pytest.mark.slow
def test_a_stiff_equation_sends_the_fit_back_at_a_lower_rate(monkeypatch, caplog):
    monkeypatch.setattr("whenwhere.models.neural_ode.solver.MAX_ADAPTIVE_STEPS", 20)
    choice = choose("tv-cnf", SMALL["tv-cnf"] | {"steps": 5, "learning_rate": 4})
    with caplog.at_level("INFO", "whenwhere"):
        fitted = fit(toy_split(), choice)[0]
    assert f"{STUCK} Going back" in caplog.text
    assert fitted.about["ll_val"] >= -fitted.about["curve"][0]["val"] - 1e-6


@pytest.mark.slow
def test_gstpp_learns_its_rate_before_its_places():
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(0, 6, rng.poisson(mean))) for mean in [3, 24] * 15]
    sequences = toy_sequences(times, splits=["train"] * 20 + ["val"] * 10)
    curve = fit(sequences, choose("gstpp", SMALL["gstpp"] | {"steps": 10}))[0].about["curve"]
    in_time = [row["val"] for row in curve if row["part"] == "time"]
    assert in_time[-1] < in_time[0] - 0.1 and curve[-1]["part"] == "joint"


@pytest.mark.slow
@pytest.mark.parametrize("dies_at", [3, -1])
def test_a_killed_fit_resumes_to_the_same_weights(dies_at, tmp_path, monkeypatch):
    choice = choose("jump-cnf", SMALL["jump-cnf"] | {"steps": 4, "patience": 9})
    monkeypatch.setattr(type(choice.parts[0][1]), "steps_per_validation", 2)
    whole, step, taken = fit(toy_split(), choice)[0], adam._step, []
    dies_at %= sum({row["part"]: row["step"] for row in whole.about["curve"]}.values())

    def dying(*arguments):
        taken.append(None)
        if len(taken) > dies_at:
            raise KeyboardInterrupt
        return step(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(adam, "_step", dying)
        fit(toy_split(), choice, checkpoints=tmp_path / "run")
    resumed = fit(toy_split(), choice, checkpoints=tmp_path / "run")[0]
    torch.testing.assert_close(resumed.model.state_dict(), whole.model.state_dict(), atol=0, rtol=0)


def test_neural_hawkes_soon_tells_busy_windows_from_quiet_ones():
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(0, 6, rng.poisson(mean))) for mean in [5, 40] * 30]
    sequences = toy_sequences(times, splits=["train"] * 40 + ["val"] * 20)
    choices = choose("neural-hawkes", {"steps": 50, "batch_events": 200}), choose("poisson")
    learned, constant = (fit(sequences, choice)[0].about["ll_val"] for choice in choices)
    # Knowing each window's rate would gain 0.34.
    assert learned > constant + 0.1
