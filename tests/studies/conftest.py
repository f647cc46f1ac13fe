import os
import socket

import pytest
from downloads.services import Acled
from project import CHECKOUT, Project
from studies.mirror import Mirror


@pytest.fixture(scope="session")
def mirror():
    return Mirror()


@pytest.fixture(scope="session")
def closed_port():
    """The address of a loopback port that is held, but on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(scope="session")
def empty_clone(tmp_path_factory, closed_port):
    """Makes a folder with only the bundled data, from which no request can leave the machine."""

    def make(name):
        project = Project(tmp_path_factory.mktemp(name))
        (project / "data").mkdir()
        (project / "data/demo").symlink_to(CHECKOUT / "data/demo")
        for key in [key for key in os.environ if key.lower().endswith("_proxy")]:
            del project.env[key]
        project.env |= {
            "http_proxy": closed_port,
            "https_proxy": closed_port,
            "no_proxy": "127.0.0.1",
            "ACLED_USERNAME": Acled.USERNAME,
            "ACLED_PASSWORD": Acled.PASSWORD,
        }
        return project

    return make
