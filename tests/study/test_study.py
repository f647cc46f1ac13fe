import gzip
import os
import runpy
import subprocess
import sys
import time

import pytest
import yaml
from project import CHECKOUT, event_rows, write_map

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.sidecars import SIDECARS
from whenwhere.rasters.files import staged
from whenwhere.sources.registry import SOURCES
from whenwhere.study import files
from whenwhere.study.datasets import Dataset
from whenwhere.study.forecasts import ForecastJobs
from whenwhere.study.load import load_study
from whenwhere.study.plan import Plan
from whenwhere.study.resources import scaled
from whenwhere.study.schema import Study

TABLE = {"source": "table", "files": ["a.csv"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    event_rows().to_csv("a.csv", index=False)


def study(dataset=TABLE, **keys):
    return Study.parse({"name": "s", "datasets": {"a": dataset}, "models": ["poisson"], **keys})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": [1]}, "unknown key 'seed'. Did you mean 'seeds'"),
        ({"name": "../up"}, "names a folder"),
        ({"datasets": {"my $data": TABLE}}, "names a folder"),
        ({"budget": "fast"}, "budget: .*'quick', 'cpu' or 'paper', not 'fast'"),
        ({"metrics": ["nmea"]}, "Did you mean 'nmae'"),
        ({"seeds": [1, 1]}, "listed twice"),
        ({"models": ["gmm", "gmm"]}, "its own `label`"),
        ({"models": ["kde+hawkes"]}, "not a pair"),
        ({"models": ["nowhere:Model"]}, "Cannot import"),
        ({"models": ["conv-hawkes"]}, "reads images, and 'a' has none"),
        ({"models": [{"model": "gmm", "settings": {"component": 2}}]}, "Did you mean 'components'"),
        ({"models": [{"model": "gmm", "grid": {"components": [2, 0]}}]}, "greater than 0"),
        ({"models": [{"model": "hawkes+gmm", "settings": {"components": 2}}]}, "place, time"),
        ({"models": [{"model": "gmm", "datasets": ["b"]}]}, "unknown dataset"),
        ({"dataset": {"sorce": "table"}}, "Did you mean 'source'"),
        ({"dataset": {"source": "usg"}}, "Did you mean 'usgs'"),
        ({"dataset": {"source": "usgs"}}, "give `files` or `download`"),
        ({"dataset": TABLE | {"time_zone": "UTC"}}, "datasets.a: .*Did you mean 'timezone'"),
        ({"dataset": TABLE | {"region": [1, 2, 3]}}, "datasets.a.region: write 4 values, not 3"),
        ({"dataset": TABLE | {"region": [1, "x", 3, 4]}}, "region, item 2: this must be a number"),
        ({"dataset": TABLE | {"period": "2020-01-01"}}, "period: this must be a list, as in"),
        ({"dataset": TABLE | {"forecast": 7}}, "forecast: this must be keys and values"),
        ({"dataset": TABLE | {"windows": {"length": "week"}}}, r"length: .* a number or 'month'"),
        ({"models": None}, "models: this must be a list, .* not empty"),
        ({"models": ["gmm", {"model": "kde", "label": True}]}, "item 2, label: .* text, not true"),
        ({"dataset": TABLE | {"images": {"m": {"download": "road"}}}}, "Did you mean 'roads'"),
        ({"dataset": {"source": "usgs", "download": {}}}, "download.period: this key is required"),
    ],
)
def test_a_bad_study_gets_one_message(keys, message):
    with pytest.raises(WhenwhereError, match=message):
        study(**keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: a\nname: b\n", "line 2: the key 'name' is given twice"),
        ("name: [a\n", "line 2: expected"),
        ("", "is not a study"),
        (None, "whenwhere init"),
    ],
)
def test_bad_yaml_gets_one_message(tmp_path, text, message):
    if text is not None:
        (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(WhenwhereError, match=message):
        load_study(["s.yaml"])


@pytest.mark.parametrize(
    ("written", "days"), [("", 7), ("{}", 7), ("true", 7), ("null", None), ("false", None)]
)
def test_a_single_model_and_an_empty_forecast_mean_what_they_seem_to(tmp_path, written, days):
    text = f"name: s\nmodels: cascade\ndatasets:\n  a:\n    forecast: {written}\n"
    (tmp_path / "s.yaml").write_text(text + "    source: table\n    files: a.csv\n")
    # Snakemake hands over its own reading of the same file.
    loaded = load_study(["s.yaml"], yaml.safe_load((tmp_path / "s.yaml").read_text()))
    assert [entry.model for entry in loaded.models] == ["cascade"]
    assert getattr(loaded.datasets["a"].forecast, "days", None) == days


def test_no_source_takes_a_key_that_means_something_else():
    for source in SOURCES.values():
        assert not set(source.options.model_fields) & set(Dataset.model_fields)


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("config/**/*.yaml")), ids=lambda p: p.stem)
def test_the_bundled_studies_are_valid(path):
    under = [path.parents[1] / path.name] if path.parent.name == "stand-ins" else []
    assert load_study([*under, path]).datasets


def test_the_reference_page_matches_the_schema():
    script = runpy.run_path(CHECKOUT / "scripts/study_reference.py")
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"]()


def test_each_stage_gets_only_its_own_keys():
    dataset = {"source": "usgs", "download": {}, "recipe": "earthquakes", "place_contains": "Japan"}
    plan, job = Plan(study(dataset)), {"dataset": "a"}
    assert '--set=period=["1990-01-01", "2019-12-25"]' in plan.download_options(job)
    assert plan.ingest_options(job) == [
        "--source=usgs",
        '--set=place_contains="Japan"',
        "--listed-in=data/raw/s/a/events.json",
    ]
    assert not any("place_contains" in option for option in plan.window_options(job))


def test_a_grid_expands_to_every_combination():
    grid = {"place.components": [1, 2, 3]}
    entry = study(models=[{"model": "hawkes+gmm", "grid": grid}]).models[0]
    assert [c.settings["place"]["components"] for c in entry.candidates] == [1, 2, 3]


def test_a_model_may_have_seeds_of_its_own():
    dataset = {"source": "table", "files": ["a.csv"], "forecast": {}}
    plan = Plan(study(dataset, models=["st-hawkes", {"model": "etas", "seeds": 7}], seeds=[1, 2]))
    assert plan.runs("{model} {seed}", "a") == ["etas 7", "st-hawkes 1", "st-hawkes 2"]
    contenders = ForecastJobs(plan).candidate_scores({"dataset": "a"})
    assert [path.split("/a/")[1] for path in contenders] == [
        "etas/seed-7.parquet",
        "st-hawkes/seed-1.parquet",
    ]


def test_a_cached_hash_does_not_hide_an_edit_that_keeps_size_and_time(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "CACHED_FROM_BYTES", 0)
    monkeypatch.setattr(files.time, "time", lambda: 1e12)
    path = tmp_path / "b.csv"
    path.write_text("one")
    before, status = files.content_digest(["b.csv"]), path.stat()
    assert list(files.CACHE.iterdir()) and files.content_digest(["b.csv"]) == before
    time.sleep(0.02)
    path.write_text("two")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert files.content_digest(["b.csv"]) != before


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [
        *(("map.tif", f"map{ending}") for ending in SIDECARS),
        ("map.tif", "map.tif.aux.xml"),
        ("map.v2.TIF", "map.v2.TIFW"),
        ("map.bil.gz", "map.blw.gz"),
    ],
)
def test_every_sidecar_that_a_reader_is_given_changes_the_digest(tmp_path, name, sidecar):
    path = tmp_path / name

    def digest_after(file, text):
        content = gzip.compress(text) if file.endswith(".gz") else text
        (tmp_path / file).write_bytes(content)
        return files.content_digest([str(path)])

    alone = digest_after(name, b"cells")
    assert digest_after("map2.tfw", b"other") == digest_after("map.qml", b"style") == alone
    assert len({alone, digest_after(sidecar, b"one"), digest_after(sidecar, b"two")}) == 3
    with staged(path, None) as plain:
        assert sorted(file.read_bytes() for file in plain.parent.iterdir()) == [b"cells", b"two"]


def test_resources_grow_with_the_input_and_each_retry(tmp_path):
    (tmp_path / "big").write_bytes(bytes(2_000_000))
    assert [scaled(100, 10)(None, ["big"], attempt) for attempt in (1, 2, 3)] == [120, 240, 480]


def test_planning_loads_neither_torch_nor_pandas():
    check = (
        "import sys, whenwhere.study.plan, whenwhere.study.session, whenwhere.study.load;"
        "print({'torch', 'pandas', 'rasterio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_init_writes_what_the_data_decided(cli, tmp_path):
    rows = event_rows()
    rows.assign(time=rows["time"].dt.strftime("%d/%m/%Y")).to_csv("my events.csv", index=False)
    write_map("relief.tif")
    (tmp_path / ".gitignore").write_text("secret")
    assert cli("init", "my events.csv", "relief.tif").exit_code == 0
    dataset = load_study().datasets["events"]
    assert dataset.date_order == "day-first" and dataset.time_resolution == 86_400
    assert dataset.region and dataset.period and dataset.split and dataset.place_radius_km
    assert dataset.images["relief"].files == ["relief.tif"]
    stage = yaml.safe_load((tmp_path / "dvc.yaml").read_text())["stages"]["study"]
    assert stage["always_changed"] and dataset.files == ["my events.csv"]
    assert (tmp_path / ".gitignore").read_text().startswith("secret\n/logs/")
    assert "already exists" in cli("init", "a.csv").output


def test_init_writes_nothing_for_a_file_that_it_cannot_use(cli, tmp_path):
    (tmp_path / "a.csv").write_text("date,lat,lon\n")
    assert cli("init", "a.csv").exit_code == 1
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
