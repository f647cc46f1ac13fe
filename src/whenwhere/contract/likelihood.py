"""Checks that a model's log-likelihood is that of a point process."""

from dataclasses import replace

import torch

from whenwhere.contract.case import (
    TIMES,
    Case,
    CheckError,
    Parts,
    check,
    has_density,
    has_intensity,
    has_rate,
    moment,
    quadrature,
    require,
)
from whenwhere.contract.toys import SECOND_FRAME
from whenwhere.models.base import Model

_STRICTLY_BEFORE = (
    "Use only the events strictly before each time: `batch.count_before(t)` counts them"
)


@check(
    "The density integrates to 1 over its support",
    "Look at `log_density`: its normalising constant, the Jacobian of any scaling of places, and "
    "whether `support` names the set on which it is normalised.",
    has_density,
)
def density_integrates_to_one(case: Case, model: Model) -> None:
    for row, t in [(0, 2.1), (1, 6.5), (2, 1.0)]:
        history = case.batch().rows(slice(row, row + 1))
        # A narrow kernel needs a finer grid, on which a wrong total stays wrong.
        for finer in (1, 3):
            points, widths = quadrature(model, finer)
            density = model.log_density(history, moment(t).expand(1, len(points)), points[None])
            total = (density[0].double().exp() @ widths.prod(1)).item()
            if abs(total - 1) <= 5e-3:
                break
        else:
            earlier = sum(each < t for each in TIMES[row])
            raise CheckError(
                f"After {earlier} events, it integrates to {total:.4g} over the {model.support}."
            )


@check(
    "The compensator is the integral of the rate",
    "Compare `integrate`, or the integral in `terms`, with `log_rate`. An interval may start at an "
    "event, which then belongs to its history: `batch.count_before(end)` counts that history.",
    has_rate,
)
def integral_is_the_quadrature_of_the_rate(case: Case, model: Model) -> None:
    batch = case.batch()
    length = (batch.wait_ends - batch.previous).clamp(min=0)[..., None]
    # Squaring crowds the nodes after each event, where rates change fastest.
    u = (torch.arange(300, dtype=torch.float64) + 0.5) / 300
    times = batch.previous[..., None] + length * u**2
    rate = model.log_rate(batch, times.flatten(1)).exp().view_as(times)
    expected = batch.scored_waits * (rate * length * 2 * u).mean(-1)
    found = model.terms(batch).integral
    assert found is not None
    wrong = ~torch.isclose(found.double(), expected, atol=2e-3, rtol=3e-3)
    for at in map(tuple, wrong.nonzero()[:1]):
        raise CheckError(
            f"From t = {batch.previous[at]:g} to {batch.wait_ends[at]:g} it is {found[at]:.4g}, "
            f"but the rate integrates to {expected[at]:.4g}."
        )


@check(
    "The terms are the rate and the density at the events",
    "Compare `terms` with `log_rate` and `log_density`.",
    has_intensity,
)
def terms_are_the_rate_and_density(case: Case, model: Model) -> None:
    batch = case.batch()
    direct = (
        None if model.kind == "place" else model.log_rate(batch, batch.t),
        None,
        None if model.kind == "time" else model.log_density(batch, batch.t, batch.s),
    )
    terms = model.terms(batch)._replace(integral=None)
    left, right = (
        [None if part is None else part[batch.scored] for part in each] for each in (terms, direct)
    )
    case.require_same(left, right, "between `terms` and the method of that name")


@check(
    "Later events change nothing",
    f"{_STRICTLY_BEFORE}. Look for attention without a causal mask, a bidirectional layer, or a "
    "mean over the whole row.",
)
def later_events_change_nothing(case: Case, model: Model) -> None:
    batch = case.batch()
    t, s, magnitude = batch.t.clone(), batch.s.clone(), batch.magnitude.clone()
    t[0, 6:] += 0.3
    s[0, 6:] = s[0, 6:].flip(0)
    magnitude[0, 6:] += 1
    moved, cut = replace(batch, t=t, s=s, magnitude=magnitude), batch.until(moment(2.01).expand(3))
    before = _first(model.terms(batch), 0, 6)
    case.require_same(before, _first(model.terms(moved), 0, 6), "when later events move")
    case.require_same(before, _first(model.terms(cut), 0, 6), "when later events are removed")


@check("Later images change nothing", "Read only the frame of an image that applies at each time.")
def later_images_change_nothing(case: Case, model: Model) -> None:
    batch = case.batch()
    earlier = int((batch.t[0] < SECOND_FRAME).sum())
    other = case.model(second_frame_seed=2)
    left, right = (_first(each.terms(batch), 0, earlier) for each in (model, other))
    case.require_same(left, right, "when a later frame changes")


@check(
    "An event does not shape its own distribution",
    f"{_STRICTLY_BEFORE}. A recurrent state that has read event i may predict only event i + 1.",
    has_intensity,
)
def an_event_does_not_shape_its_own_distribution(case: Case, model: Model) -> None:
    batch = case.batch().rows(slice(0, 1))
    s, magnitude = batch.s.clone(), batch.magnitude.clone()
    s[0, 5], magnitude[0, 5] = model.mean, 5.9
    terms = model.terms(replace(batch, s=s, magnitude=magnitude))
    when = "when the event's own place and magnitude change"
    case.require_same(_first(model.terms(batch)[:2], 0, 6), _first(terms[:2], 0, 6), when)
    if terms.log_density is not None:
        there = model.log_density(batch, batch.t[:, 5:6], s[:, 5:6])
        case.require_same([None, None, there[0, 0]], [None, None, terms.log_density[0, 5]], when)


@check(
    "Padding, the order of rows and the size of the batch change nothing",
    "Entries outside `batch.mask` are padding, and may hold anything, NaN included. Look for a sum "
    "or a mean that takes them in, and for statistics across rows, as in batch normalisation.",
)
def padding_order_and_batch_size_change_nothing(case: Case, model: Model) -> None:
    batch = case.batch()
    whole, order = model.terms(batch), torch.tensor([2, 0, 1])
    reordered = [None if part is None else part[order] for part in whole]
    case.require_same(reordered, model.terms(batch.rows(order)), "when the rows change places")
    junk = replace(
        batch,
        s=torch.where(batch.mask[..., None], batch.s, 0.0),
        magnitude=torch.where(batch.mask, batch.magnitude, torch.nan),
    )
    case.require_same(whole, model.terms(junk), "when the padding holds other values")
    for row in (1, 2):
        alone, length = batch.rows(slice(row, row + 1)), len(TIMES[row])
        terms, when = model.terms(alone.until(alone.end)), "when a row stands alone"
        case.require_same(_first(whole, row, length), _first(terms, 0, length), when)
        if whole.integral is not None and terms.integral is not None:
            case.require_same([None, whole.integral[row, -1]], [None, terms.integral[0, -1]], when)


@check(
    "The methods give one finite value for each time",
    "For times [B, Q], `log_rate`, `integrate` and `log_density` give [B, Q]. If a dtype is at "
    "fault: a batch is float64, so end `__init__` with `self.double()`. If a method is missing on "
    "purpose: a model of time alone or place alone says so in the `kind` of its settings.",
)
def methods_give_finite_values(case: Case, model: Model) -> None:
    batch = case.batch()
    t = batch.start[:, None] + torch.linspace(0.1, 7, 5, dtype=torch.float64)
    events, waits = batch.t.shape, batch.wait_ends.shape
    # A fit runs the model in the precision in which it was built.
    for each in (case.as_built(), model):
        found = []
        if has_rate(each):
            found.append(("log_rate", each.log_rate(batch, t), t.shape))
        if has_density(each):
            s = each.mean.expand(*t.shape, -1).contiguous()
            found.append(("log_density", each.log_density(batch, t, s), t.shape))
        for name, values, shape in found:
            _require_finite(name, values, shape)
        terms = each.terms(batch)
        if each.kind != "place":
            _require_finite("log_rate", terms.log_rate, events)
            _require_finite("integral", terms.integral, waits)
        if each.kind != "time":
            _require_finite("log_density", terms.log_density, events)


def _require_finite(name: str, values: object, shape: torch.Size) -> None:
    if not isinstance(values, torch.Tensor):
        raise CheckError(f"`{name}` is {type(values).__name__}, not a tensor.")
    require(values.shape == shape, f"`{name}` has shape {list(values.shape)}, not {list(shape)}.")
    require(values.isfinite().all(), f"`{name}` holds NaN or infinity.")


def _first(terms: Parts, row: int, columns: int) -> Parts:
    return [None if part is None else part[row, :columns] for part in terms]
