"""The package's checks of the model contract. Subclass `Contract` and give it a `case`."""

import pytest

from whenwhere.contract.case import TIMES, Case, moment
from whenwhere.contract.run import CHECKS, run_check

__all__ = ["TIMES", "Case", "Contract", "moment"]


class Contract:
    @pytest.mark.parametrize("check", CHECKS, ids=str)
    def test_contract(self, case, check):
        if not run_check(check, case):
            pytest.skip("it does not apply to this kind of model")
