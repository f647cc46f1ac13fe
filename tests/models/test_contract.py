import pytest
from contract import Case, Contract

from whenwhere.contract import likelihood, samples
from whenwhere.contract.case import CheckError
from whenwhere.contract.run import run_check
from whenwhere.models.base import Model
from whenwhere.models.classical.settings import StHawkesSettings
from whenwhere.models.classical.st_hawkes import StHawkes
from whenwhere.models.registry import MODELS

CASES = [
    *(Case(name) for name in MODELS if name != "gstpp"),
    Case("gstpp", {"anchors": 20}),  # Simulating its default of 100 is slow.
    *(Case(name, dimensions=3) for name in ("hawkes+kde", "poisson+gmm", "st-hawkes")),
    Case("hawkes+kde"),
    Case("self-correcting+gmm"),
    Case("poisson+uniform"),
    Case("st-hawkes", {"background": "gaussian"}),
    Case("etas", {"magnitudes": False}),
]


@pytest.mark.parametrize("case", CASES, ids=str)
class TestContract(Contract):
    pass


def altered(**methods):
    """A case whose model is `st-hawkes` with some methods replaced."""

    class Altered(Case):
        def model(self, **domain):
            model = super().model(**domain)
            model.__class__ = type("Altered", (StHawkes,), methods)
            return model

    return Altered("st-hawkes", StHawkesSettings().plain())


@pytest.mark.parametrize(
    "check",
    [samples.next_places_follow_the_density, samples.simulations_follow_the_rate_and_density],
    ids=str,
)
def test_the_general_samplers_meet_the_contract(check):
    assert run_check(check, altered(sample_place=Model.sample_place, simulate=Model.simulate))


def _peeking(self, s, magnitude):
    return StHawkes.kernel_params(self, s, magnitude) + 1e-3 * magnitude.nan_to_num().mean()


@pytest.mark.parametrize(
    ("check", "methods"),
    [
        (
            likelihood.density_integrates_to_one,
            {"mass": lambda self, s, kernel_params: 1 + 0 * s[..., 0]},
        ),
        (
            likelihood.integral_is_the_quadrature_of_the_rate,
            {"integrate": lambda *args: 0.98 * StHawkes.integrate(*args)},
        ),
        (likelihood.later_events_change_nothing, {"kernel_params": _peeking}),
        (likelihood.padding_order_and_batch_size_change_nothing, {"kernel_params": _peeking}),
        (
            samples.next_places_follow_the_density,
            {"sample_offset": lambda *args: 1.6 * StHawkes.sample_offset(*args)},
        ),
    ],
)
def test_the_contract_catches_a_broken_model(check, methods):
    with pytest.raises(CheckError):
        run_check(check, altered(**methods))
