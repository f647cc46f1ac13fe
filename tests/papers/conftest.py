import pytest
from papers.planted import Planted


@pytest.fixture
def study(tmp_path, cli):
    return Planted(tmp_path / "results/s", cli)
