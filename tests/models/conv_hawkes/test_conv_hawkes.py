import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from contract import Case, Contract, moment
from scipy import stats
from scipy.ndimage import gaussian_filter
from toys import ORIGIN, SECOND_FRAME, simulated_sequences, toy_batch, toy_domain

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.region import Region
from whenwhere.evaluation.score import event_scores
from whenwhere.models.common.images import ImageStack
from whenwhere.models.conv_hawkes import pixel_kernels
from whenwhere.models.fitted import build
from whenwhere.models.registry import choose
from whenwhere.training import adam
from whenwhere.training.fit import fit

REGION = Region(10, 40, 14, 43)
KERNELS = ["uniform", "gaussian"]


@pytest.mark.parametrize(
    "case",
    [
        Case("conv-hawkes", {"kernel": "gaussian", "layers": 1, "filter_size": 5}),
        Case("conv-hawkes", {"map_in": "background", "width": 0.4}),
        Case("rmtpp-grid", {"cells": 2}, dimensions=3),
    ],
    ids=str,
)
class TestVariants(Contract):
    pass


def with_images(**images):
    return replace(toy_domain(), images=images)


def planted(maps, domain, kernel="uniform", mu=0.7, beta=1.3, sigma=(0.3, 0.2)):
    """`conv-hawkes` with north-up `maps` in place of its CNN's."""
    model = build(choose("conv-hawkes", {"kernel": kernel}), domain).requires_grad_(False)
    model.maps = lambda: torch.tensor(np.array(maps, dtype=float)).flip(1)
    model.hawkes.log_mu.fill_(math.log(mu))
    model.hawkes.log_sigma.copy_(torch.tensor(sigma, dtype=torch.float64).log())
    model.delay.log_beta.fill_(math.log(beta))
    return model


def gauss_legendre(edges):
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    return (np.array(edges)[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def by_quadrature(model, maps, events, interval, box):
    """∫∫ of the paper's equations 5-10, written out, in panels that end at every jump."""

    def panels(low, high, jumps):
        return gauss_legendre(sorted({low, high, *(j for j in jumps if low < j < high)}))

    x, dx = panels(*box[0], np.arange(10, 14, 0.25))
    y, dy = panels(*box[1], np.arange(40, 43, 0.25))
    t, dt = panels(*interval, [0, SECOND_FRAME, *events[:, 0]])
    offsets = x[:, None] - (10.25 + np.arange(8) / 2), y[:, None] - (42.75 - np.arange(6) / 2)
    if model.settings.kernel == "uniform":
        kx, ky = (np.abs(offset) < 0.25 for offset in offsets)
    else:
        kx, ky = 0.5 * stats.norm.pdf(offsets[0], 0, 0.3), 0.5 * stats.norm.pdf(offsets[1], 0, 0.3)
    total = 0.7 / 12 * dx.sum() * dy.sum() * dt.sum()
    for when, weight in zip(t, dt, strict=True):
        alpha = ky @ maps[int(when >= 0) + int(when >= SECOND_FRAME)] @ kx.T
        for t_j, x_j, y_j in events[events[:, 0] < when]:
            near = (dy * stats.norm.pdf(y, y_j, 0.2)) @ alpha @ (dx * stats.norm.pdf(x, x_j, 0.3))
            total += weight * 1.3 * math.exp(-1.3 * (when - t_j)) * near
    return total


@pytest.mark.parametrize("small_patch", [0, 10**6], ids=["whole-map", "patches"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_closed_form_is_the_quadrature_of_the_intensity(kernel, small_patch, monkeypatch):
    monkeypatch.setattr(pixel_kernels, "SMALL_PATCH", small_patch)
    maps = np.random.default_rng(0).uniform(0, 2, (3, 6, 8))
    model = planted(maps, toy_domain(), kernel)
    batch = toy_batch([[-1.5, -0.4, 0.5, 2.7, 3.4]], start=-1.0, end=4.5)
    events = np.column_stack([batch.t[0], batch.s[0]])
    whole = by_quadrature(model, maps, events, (-1, 4.5), [(10, 14), (40, 43)])
    assert model.terms(batch).integral.sum().item() == pytest.approx(whole, rel=1e-7)

    # This box cuts through pixels, and the interval spans a change of image.
    box = [(10.6, 13.1), (40.2, 42.35)]
    boxes = torch.tensor([box], dtype=torch.float64)
    found = model.expected_counts(batch.until(moment(2.8)), 4.0, boxes, None)
    wanted = by_quadrature(model, maps, events[:4], (2.8, 4), box)
    assert found.item() == pytest.approx(wanted, rel=1e-7)


@pytest.mark.parametrize("kernel", KERNELS)
@torch.no_grad()
def test_a_map_in_the_background_integrates_as_its_quadrature(kernel):
    case = Case("conv-hawkes", {"kernel": kernel, "map_in": "background"})
    model, empty = case.model(), toy_batch([[]], start=0.0, end=2.8)
    (x, dx), (y, dy) = (gauss_legendre(e) for e in ([10.6, 11, 11.5], [40.2, 40.5, 41, 41.3]))
    s = torch.cartesian_prod(torch.tensor(x), torch.tensor(y))[None]
    wanted = 0.0
    for t, length in ((2.9, SECOND_FRAME - 2.8), (3.9, 4 - SECOND_FRAME)):
        at = moment(t).expand(s.shape[:2])
        intensity = (model.log_rate(empty, at) + model.log_density(empty, at, s)).exp()
        wanted += length * intensity[0].numpy() @ np.outer(dx, dy).ravel()
    box = torch.tensor([[(10.6, 11.5), (40.2, 41.3)]], dtype=torch.float64)
    assert model.expected_counts(empty, 4.0, box, None).item() == pytest.approx(wanted, rel=1e-5)
    batch = case.batch()
    assert model.loss(batch).item() == pytest.approx(-model.terms(batch).total().item(), abs=0.1)


@pytest.mark.parametrize(("name", "settings"), [("st-hawkes", {}), ("conv-hawkes", {"steps": 3})])
def test_a_width_holds_the_kernel_while_the_rest_is_fitted(name, settings):
    data = simulated_sequences(Case("st-hawkes").model(), (4, 2, 2), 10)
    images = {"map": Image(np.random.default_rng(0).random((1, 1, 6, 8), "float32"), REGION)}
    model = fit(data, choose(name, settings | {"width": 1.5}), images=images)[0].model
    hawkes = getattr(model, "hawkes", model)
    assert hawkes.log_sigma.exp().tolist() == pytest.approx([1.5, 1.5])
    assert hawkes.log_alpha.exp().item() != pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_band_of_nearby_pixels_loses_nothing(kernel, monkeypatch):
    rng = np.random.default_rng(0)
    image, s = (
        torch.tensor(rng.random((60, 80))),
        torch.tensor(rng.uniform([10, 40], [14, 43], (500, 2))),
    )
    layer, sigma = pixel_kernels.KERNELS[kernel](toy_domain(), (60, 80)), s.new_tensor([0.03, 0.06])
    banded = layer.mass(image, s, sigma), layer.at(image, s)
    monkeypatch.setattr(pixel_kernels, "CUTOFF_DEVIATIONS", 1e3)
    whole = layer.mass(image, s, sigma), layer.at(image, s)
    torch.testing.assert_close(banded, whole, rtol=0, atol=1e-7)


@torch.no_grad()
def test_a_new_model_is_st_hawkes():
    model, batch = build(choose("conv-hawkes"), toy_domain()), Case("st-hawkes").batch()
    torch.testing.assert_close(model.terms(batch), model.hawkes.terms(batch), rtol=0, atol=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@torch.no_grad()
def test_the_training_loss_estimates_the_likelihood(kernel):
    case = Case("conv-hawkes", {"kernel": kernel})
    model, batch = case.model(), case.batch()
    assert model.loss(batch).item() == pytest.approx(-model.terms(batch).total().item(), abs=0.1)


def test_each_image_holds_from_its_date_and_the_last_for_ever():
    levels = np.array([[0, 1], [1, 1], [0, 0]], "float32")[:, None, None]
    dated = Image(levels, REGION, (ORIGIN + 1, ORIGIN + 2, ORIGIN + 4))
    still = Image(np.array([[[[1, 1, 0, 0], [0, 0, 1, 1]]]], "float32"), REGION)
    stack = ImageStack(replace(with_images(dated=dated, still=still), time_unit="hour"))
    hours = torch.tensor([[23.9, 24, 48, 95, 1e6]], dtype=torch.float64)
    frames = stack.frames[stack.frame_at(toy_batch([[]]), hours)[0]]
    standardised = [[0, 0, 0, 0], [-1, -1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1], [-1, -1, -1, -1]]
    assert frames[:, 0, 0].tolist() == standardised
    assert (frames[:, 1] == torch.tensor([[-1, -1, 1, 1], [1, 1, -1, -1]])).all()


@pytest.mark.parametrize("name", ["conv-hawkes", "dmpp"])
def test_views_show_the_image_north_up_beside_the_learned_map(name):
    values = np.zeros((1, 1, 6, 8), "float32")
    values[..., 0, -1] = 1
    views = build(choose(name), with_images(relief=Image(values, REGION))).explain()
    brightest = views["Input image: relief"].table.nlargest(1, "value").iloc[0]
    assert brightest.tolist() == [13.75, 42.75, 1]
    assert views["Learned map"].kind == "grid" and (views["Learned map"].table["value"] > 0).all()


def test_bad_images_and_settings_are_refused():
    elsewhere = Image(np.zeros((1, 1, 2, 2), "float32"), Region(0, 0, 1, 1))
    with pytest.raises(WhenwhereError, match=r"'far' covers .* --region-of"):
        build(choose("conv-hawkes"), with_images(far=elsewhere))
    undated = replace(toy_batch([[1.0]]), origin=moment(math.nan))
    with pytest.raises(WhenwhereError, match="no calendar dates"):
        build(choose("dmpp"), toy_domain()).terms(undated)
    with pytest.raises(WhenwhereError, match="odd size"):
        choose("conv-hawkes", {"filter_size": 4})


def score(model, sequences):
    table = event_scores(model, sequences)
    return table[["ll_time", "ll_space"]].sum().sum() / table["event"].sum()


@pytest.fixture(scope="module")
def world():
    """An image, and a process whose triggering is strong where the image is bright."""
    # On a coarse image the CNN could learn the places by heart from any noise.
    field = gaussian_filter(np.random.default_rng(0).normal(size=(72, 96)), 4.5)
    image = Image(stats.norm.cdf(field / field.std()).astype("float32")[None, None], REGION)
    maps = 0.03 + 1.1 * image.values[0] ** 2
    return image, planted(maps, with_images(map=image), mu=3, beta=2, sigma=(0.1, 0.1))


@pytest.mark.slow
def test_a_planted_map_is_found_and_a_shuffled_image_gains_nothing(world):
    image, truth = world
    sequences = simulated_sequences(truth, (60, 20, 80), length=12)
    shuffled = np.random.default_rng(0).permutation(image.values.ravel())
    shuffled = replace(image, values=shuffled.reshape(image.values.shape))
    plain = score(fit(sequences, choose("st-hawkes"))[0].model, sequences)
    choice = choose("conv-hawkes", {"steps": 75, "batch_events": 1_000})
    found, blind = (fit(sequences, choice, images={"map": i})[0].model for i in (image, shuffled))
    possible = score(truth, sequences) - plain
    assert possible > 0.05
    assert score(found, sequences) - plain > 0.7 * possible
    assert score(blind, sequences) - plain < 0.05 * possible
    learned = found.maps().detach().flatten()
    assert np.corrcoef(learned, truth.maps().flatten())[0, 1] > 0.9


def test_dmpp_finds_where_the_image_puts_the_events(world):
    image, truth = world
    sequences = simulated_sequences(truth, (40, 10, 30), length=12)
    row = ((43 - sequences.events["y"]) * 24).astype(int)
    bright = image.values[0, 0, row, ((sequences.events["x"] - 10) * 24).astype(int)] > 0.5
    sequences = replace(sequences, events=sequences.events[bright].reset_index(drop=True))
    choice = choose("dmpp", {"steps": 50, "points": 24, "times": 2, "batch_events": 500})
    fitted, _ = fit(sequences, choice, images={"map": image})
    flat = score(fit(sequences, choose("poisson+uniform"))[0].model, sequences)
    # Knowing which half of the region is empty is worth log 2.
    assert score(fitted.model, sequences) - flat > 0.5 * math.log(2)


def test_a_killed_fit_resumes_to_the_same_weights(world, tmp_path, monkeypatch):
    image, truth = world
    sequences = simulated_sequences(truth, (1, 1, 1), length=30)
    choice = choose("conv-hawkes", {"steps": 6})
    options = {"images": {"map": image}, "checkpoints": tmp_path / "fit"}
    whole = fit(sequences, choice, **options)[0].model.state_dict()
    step = adam._step

    def killed(*args):
        if args[-1].step == 3:
            raise KeyboardInterrupt
        return step(*args)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(adam, "_step", killed)
        fit(sequences, choice, **options)
    assert len(list(tmp_path.iterdir())) == 2
    resumed = fit(sequences, choice, **options)[0].model.state_dict()
    torch.testing.assert_close(resumed, whole, rtol=0, atol=0)
