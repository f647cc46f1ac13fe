"""What the bundled study files and their overlays state."""

import re
from collections import defaultdict

import pytest
from project import CHECKOUT

import whenwhere
from whenwhere.core.storage import sha256
from whenwhere.sources.registry import SOURCES
from whenwhere.study.fetching import announcement
from whenwhere.study.load import load_study
from whenwhere.study.plan import Plan, own_keys
from whenwhere.windows.settings import WindowSettings

FOLDER = CHECKOUT / "config/studies"
NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))


def load(name, overlay=False):
    return load_study([FOLDER / f"{name}.yaml", *[FOLDER / f"stand-ins/{name}.yaml"] * overlay])


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/demo").symlink_to(CHECKOUT / "data/demo")


@pytest.fixture
def copies(real_data, tmp_path):
    (tmp_path / "data/raw").symlink_to(real_data)


@pytest.mark.parametrize("name", NAMES)
def test_a_study_states_the_size_that_its_run_announces(name):
    plan = Plan(load(name))
    (note,) = announcement(plan, plan.download_jobs().values())
    stated = re.search(r"# Downloads (.+?), and takes .*CPU", (FOLDER / f"{name}.yaml").read_text())
    assert f"downloads about {stated[1]} into" in note


@pytest.mark.parametrize("name", NAMES)
def test_files_from_a_repository_are_pinned_to_a_commit(name):
    for path in re.findall(r"githubusercontent.com/(\S+)", (FOLDER / f"{name}.yaml").read_text()):
        assert re.fullmatch("[0-9a-f]{40}", path.split("/")[2]), path


@pytest.mark.parametrize("overlay", [False, True])
def test_a_dataset_is_the_same_in_every_study(overlay):
    other_names = {"san-jacinto": "SanJac_10"} | ({"europe": "empres-i"} if overlay else {})
    definitions = defaultdict(list)
    # Those two differ in whether they read report dates.
    for name in set(NAMES) - {"forecasts", "late-reports"}:
        for key, dataset in load(name, overlay).datasets.items():
            keys = dataset.model_dump(exclude={"images", "stand_in"})
            definitions[other_names.get(key, key)].append(keys)
    assert len(definitions["earthquakes"]) == 4
    assert [key for key, each in definitions.items() if each.count(each[0]) < len(each)] == []


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"conv-hawkes-acled"}))
def test_an_overlay_needs_only_local_copies(copies, name):
    assert Plan(load(name, overlay=True)).download_jobs() == {}


def test_the_benchmarks_checksums_are_those_of_its_files(real_data):
    stated = load("benchmark").datasets["earthquakes"].download["files"]
    pickles = (real_data / "benchmarks/earthquakes_jp_pickles").iterdir()
    assert stated == {path.name: f"sha256:{sha256(path)}" for path in pickles}


# SanJac_10 has as many as the benchmark's ETAS scored. SCEDC_30 has the number in its table of
# datasets; a cut at magnitude 3 would leave 1,898.
@pytest.mark.parametrize(("name", "count"), [("SanJac_10", 4_399), ("SCEDC_30", 2_065)])
def test_earthquakenpp_has_the_benchmarks_test_events(copies, name, count):
    plan = Plan(load("earthquakenpp", overlay=True))
    dataset, files = plan.study.datasets[name], plan.raw_files({"dataset": name})
    events = whenwhere.ingest(files, source="table", **own_keys(dataset, SOURCES["table"].options))
    sequences = whenwhere.window(events, **own_keys(dataset, WindowSettings))
    assert len(sequences.scored("test")) == count
