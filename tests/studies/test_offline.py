"""A bundled study without a network: what it says, and how files that are put by hand serve."""

import re
from pathlib import Path

import pytest
import yaml
from project import CHECKOUT
from studies.shrinking import shrink

from whenwhere.study.load import read_yaml

pytestmark = pytest.mark.slow

RUN = ("whenwhere", "run", "--cores", "2", "--configfile", "study.yaml")


def test_one_message_lists_the_missing_files_and_they_can_be_put_by_hand(
    mirror, empty_clone, closed_port
):
    project = empty_clone("offline")
    datasets = shrink(read_yaml(CHECKOUT / "config/studies/neural-stpp.yaml"))["datasets"]
    datasets = {name: datasets[name] for name in ("pinwheel", "earthquakes", "covid-nj")}
    datasets["covid-nj"]["images"] = {"roads": {"download": "roads", "size": [8, 8]}}
    models = ["poisson", {"model": "conv-hawkes", "datasets": "covid-nj"}]
    study = {"name": "s", "datasets": datasets, "models": models}
    (project / "study.yaml").write_text(yaml.safe_dump(mirror.redirect(study, closed_port)))

    planned = project.call(*RUN, "--dry-run")
    assert "This run downloads about 58 MB" in planned
    assert f"earthquakes: 3 files from {closed_port[7:]}, about 2.5 MB" in planned
    assert not (project / "data/raw").exists()

    said = project.call(*RUN, fails=True)
    assert said.count("Error:") == said.count("cannot be reached") == 1
    wanted = {path: url for url, path in re.findall(r"save (\S+)\n +as (.+)", said)}
    assert sorted(Path(path).name for path in wanted) == [
        "cb_2020_us_county_500k.zip",
        "ne_10m_roads.zip",
        "test.pkl",
        "train.pkl",
        "us-counties-2020.csv",
        "validate.pkl",
    ]
    assert not (project / "results/s/models").exists(), "Pinwheel's fits did not wait."

    files = {
        path: mirror.files[url.removeprefix(f"{closed_port}/")] for path, url in wanted.items()
    }
    (test,) = (path for path in wanted if path.endswith("test.pkl"))
    for path, content in (files | {test: files[test] + b"."}).items():
        (project / path).write_bytes(content)
    said = project.call(*RUN, fails=True)
    assert f"{test} has the sha256" in said and "This run downloads" not in said

    (project / test).write_bytes(files[test])
    said = project.call(*RUN)
    assert (project / "results/s/leaderboard.parquet").exists()
    logs = "".join(log.read_text() for log in (project / "logs/s/download").rglob("*.log"))
    assert "cannot be reached" not in said + logs and logs.count("Fetched 0 of") == 3
