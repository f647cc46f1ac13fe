"""A second study file over the first, and what a run says of its downloads."""

import os
from pathlib import Path

import pytest
import yaml

from whenwhere.core.errors import WhenwhereError
from whenwhere.downloads.download import files_due
from whenwhere.downloads.missing import MissingFiles
from whenwhere.study.fetching import announcement, missing_files_message
from whenwhere.study.load import load_study
from whenwhere.study.plan import Plan

URL = {"url": "https://mirror.invalid/a.csv"}
A = {"dataset": "a"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(*stages):
    """The plan of a study whose files hold these datasets."""
    paths = [Path(f"{number}.yaml") for number in range(len(stages))]
    for path, datasets in zip(paths, stages, strict=True):
        path.write_text(yaml.safe_dump({"name": "s", "datasets": datasets}))
    return Plan(load_study(paths))


def note_of(plan):
    return "".join(announcement(plan, plan.download_jobs().values()))


def test_an_overlay_puts_files_of_another_source_in_place_of_a_download():
    Path("a.csv").touch()
    study = {"a": {"source": "ucdp", "download": {}, "countries": "Mali"}}
    overlay = {"source": "table", "download": None, "files": "a.csv"}
    plan = plan_of(study, {"a": overlay | {"countries": None}})
    assert (plan.download_jobs(), plan.raw_files(A)) == ({}, ["a.csv"])
    for keys, cause in [({}, "countries"), ({"countries": None, "contries": None}, "contries")]:
        with pytest.raises(WhenwhereError, match=f"unknown key '{cause}'"):
            plan_of(study, {"a": overlay | keys})


def test_an_overlay_clears_a_dataset_but_not_a_misspelt_one():
    study = {name: {"source": "table", "download": URL} for name in "ab"}
    assert list(plan_of(study, {"b": None}).study.datasets) == ["a"]
    with pytest.raises(WhenwhereError, match=r"datasets\.c: write its keys"):
        plan_of(study, {"c": None})


def test_one_error_names_every_dataset_that_lacks_its_files():
    with pytest.raises(WhenwhereError, match=r"(?s)'a\.csv'.*'b\.csv'"):
        plan_of({name: {"source": "table", "files": f"{name}.csv"} for name in "ab"})


def test_a_stand_in_and_a_size_change_no_jobs_options():
    plain = plan_of({"a": {"source": "table", "download": URL}})
    keys = {"download": URL | {"megabytes": 3}, "stand_in": "a copy"}
    described = plan_of({"a": {"source": "table", **keys}})
    for options in (Plan.download_options, Plan.ingest_options, Plan.window_options):
        assert options(plain, A) == options(described, A)


def test_a_download_of_an_earlier_release_stays_where_it_is():
    datasets = {"a": {"source": "table", "download": URL}}
    assert "--into=data/raw/downloads" in plan_of(datasets).download_options(A)
    Path("data/raw/s/a/events").mkdir(parents=True)
    assert "--into=data/raw/s/a/events" in plan_of(datasets).download_options(A)


def test_a_file_that_two_datasets_share_is_announced_once():
    shared = {"source": "table", "download": URL | {"megabytes": 1500}}
    other = {"source": "table", "download": {"url": "https://mirror.invalid/c.csv"}}
    assert note_of(plan_of({"a": shared, "b": shared, "c": other})).splitlines() == [
        "This run downloads about 1.5 GB and files of unknown size into data/raw/:",
        "  a: a.csv from mirror.invalid, about 1.5 GB",
        "  c: c.csv from mirror.invalid, size unknown",
    ]


def test_only_missing_and_recent_files_are_announced():
    period = ["2020-01-01", "2024-01-01"]
    download = {"period": period, "megabytes": 40, "address": "https://mirror.invalid"}
    plan = plan_of({"a": {"source": "usgs", "download": download}})
    first, second, third, fourth = files_due(*plan.download(A)[:3])
    first.parent.mkdir(parents=True)
    for path in (first, second, third):
        path.touch()
    os.utime(third, (0, 1_672_617_600))  # It was fetched a day after its year ended.
    assert "a: 2 files from mirror.invalid, about 20 MB" in note_of(plan)
    third.touch(), fourth.touch()
    assert note_of(plan) == ""


def test_the_missing_files_of_several_jobs_become_one_message():
    first = MissingFiles(["One cannot be reached."], {"raw/a b.csv": "an export of 2020"})
    second = MissingFiles(["Two answered 503."], {**first.origins, "raw/c.csv": "https://two/c"})
    missing, others = MissingFiles.among([str(first), "Another fault.", str(second)])
    assert missing == MissingFiles(first.causes + second.causes, second.origins)
    assert others == ["Another fault."]

    assert "local copies" not in missing_files_message(missing, Path("s.yaml"))
    Path("stand-ins").mkdir()
    Path("stand-ins/s.yaml").touch()
    assert "add stand-ins/s.yaml" in missing_files_message(missing, Path("s.yaml"))
