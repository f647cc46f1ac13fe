"""Runs every check on a model, and tells its author what failed."""

import textwrap
import traceback
from dataclasses import replace
from pathlib import Path

import torch

from whenwhere.contract import fitting, likelihood, samples
from whenwhere.contract.case import Case, Check, CheckError
from whenwhere.core.errors import WhenwhereError

CHECKS = [
    likelihood.methods_give_finite_values,
    likelihood.density_integrates_to_one,
    likelihood.integral_is_the_quadrature_of_the_rate,
    likelihood.terms_are_the_rate_and_density,
    likelihood.later_events_change_nothing,
    likelihood.later_images_change_nothing,
    likelihood.an_event_does_not_shape_its_own_distribution,
    likelihood.padding_order_and_batch_size_change_nothing,
    samples.next_times_follow_the_rate,
    samples.next_places_follow_the_density,
    samples.simulations_follow_the_rate_and_density,
    samples.a_model_without_an_intensity_simulates,
    fitting.saving_and_loading_change_nothing,
    fitting.gradients_are_finite,
]
"""The first comes first because the others mean nothing if it fails."""

_LIBRARIES = (Path(torch.__file__).parent, Path(__file__).parents[1])


@torch.no_grad()
def run_check(check: Check, case: Case) -> bool:
    """Raise if the model fails the check. Returns whether the check applies to it."""
    model = case.model()
    if applies := check.applies(model):
        check.run(case, model)
    return applies


def run_all(case: Case) -> None:
    """Raise one `WhenwhereError` that lists every failed check."""
    failures: dict[Check, Exception] = {}
    with torch.random.fork_rng(devices=[]):
        case = replace(case, double=_runs_in_float64(case))
        for check in CHECKS:
            try:
                run_check(check, case)
            except Exception as error:
                failures[check] = error
                if check is CHECKS[0]:
                    break
    if failures:
        count = (
            f"{len(failures)} checks. The first may cause the others"
            if len(failures) > 1
            else "a check"
        )
        paragraphs = [_paragraph(check, error) for check, error in failures.items()]
        cause = next((each for each in failures.values() if not isinstance(each, CheckError)), None)
        raise WhenwhereError("\n\n".join([f"{case.name} fails {count}.", *paragraphs])) from cause


@torch.no_grad()
def _runs_in_float64(case: Case) -> bool:
    """False for a model that casts to float32 itself. Errors in building it are raised."""
    model = case.model()
    try:
        terms = model.terms(case.batch())
        return all(part is None or part.dtype == torch.float64 for part in terms)
    except Exception:  # If the cause is another, the first check reports it.
        return False


def _paragraph(check: Check, error: Exception) -> str:
    finding = str(error) if isinstance(error, CheckError) else _crash(error)
    details = (
        textwrap.fill(text, 96, initial_indent="  ", subsequent_indent="  ")
        for text in (finding, check.advice)
    )
    return "\n".join([f"Not met: {check.rule[0].lower()}{check.rule[1:]}.", *details])


def _crash(error: Exception) -> str:
    """What was raised, and at which line of the model's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, NotImplementedError) and not str(error):
        return f"The model does not define `{frames[-1].name}`."
    own = [f for f in frames if not any(map(Path(f.filename).is_relative_to, _LIBRARIES))]
    where = (
        f" in `{own[-1].name}` ({Path(own[-1].filename).name}, line {own[-1].lineno})"
        if own
        else ""
    )
    return f"{type(error).__name__}{where}: {error}"
