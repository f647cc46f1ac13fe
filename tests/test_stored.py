"""Files of every released format still open. scripts/make_stored_examples.py wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import whenwhere
from whenwhere.core import storage
from whenwhere.core.events import Events
from whenwhere.core.views import load_views
from whenwhere.downloads.manifest import listed_files
from whenwhere.forecasting.ensemble.hindcasts import load_hindcasts
from whenwhere.models.fitted import read_tensors, write_tensors
from whenwhere.models.registry import MODELS
from whenwhere.rasters.geotiff import load_image

STORED = Path(__file__).with_name("stored")
EVERY_MODEL = STORED / "every-model"
LATER_KINDS = STORED / "later-kinds"
KINDS = {
    *("download", "events", "rejects", "ingest", "sequences", "window", "cost", "costs"),
    *("candidates", "scores", "views", "leaderboard", "comparisons", "choice", "backtest"),
    *("forecast", "forecast by day", "forecast by area"),
}


@pytest.fixture(params=range(1, storage.FORMAT_VERSION + 1))
def folder(request):
    return STORED / f"format-{request.param}"


def test_every_table_and_record_opens_whole(folder):
    kinds = set()
    for path in folder.rglob("*.parquet"):
        kinds.add(kind := storage.read_header(path)["kind"])
        plain = pd.read_parquet(path)
        pd.testing.assert_frame_equal(storage.read_table(path, kind)[0][list(plain)], plain)
        if kind == "views":
            assert sum(len(view.table) for view in load_views(path).values()) == len(plain)
    for path in folder.rglob("*.json"):
        plain = json.loads(path.read_text())
        kinds.add(plain["kind"])
        del plain["format"]
        assert plain.items() <= storage.read_json(path, plain["kind"]).items()
    assert kinds >= KINDS
    assert [path.name for path in listed_files(folder / "download.json")] == ["events.csv"]


def test_stored_events_are_cut_into_the_stored_sequences(folder):
    events = Events.load(folder / "data/toy/events.parquet")
    stored = whenwhere.Sequences.load(folder / "data/toy/sequences.parquet")
    settings = storage.read_json(folder / "data/toy/window.json", "window")["settings"]
    again = whenwhere.window(events.table, **settings)
    assert len(stored.events) == 149 and again.bounds == stored.bounds
    pd.testing.assert_frame_equal(again.events, stored.events)
    pd.testing.assert_frame_equal(again.windows, stored.windows)


def test_images_open_whole(folder):
    image = load_image(folder / "data/toy/images/map.tif")
    with rasterio.open(folder / "data/toy/images/map.tif") as plain:
        assert np.array_equal(image.values[0], plain.read()) and image.region == plain.bounds
    model = whenwhere.Fitted.load(folder / "models/toy/cascade/seed-0.safetensors").model
    assert np.array_equal(model.domain.images["map"].values, image.values)


@pytest.mark.parametrize("name", ["st-hawkes", "hawkes+kde", "gmm", "rmtpp", "cascade"])
def test_a_stored_model_gives_its_stored_scores(folder, name):
    model = whenwhere.Fitted.load(folder / f"models/toy/{name}/seed-0.safetensors")
    scores = whenwhere.score(model, whenwhere.Sequences.load(folder / "data/toy/sequences.parquet"))
    stored = pd.read_parquet(folder / f"scores/toy/{name}/seed-0.parquet")
    # Another processor may round float32 weights' sums otherwise.
    pd.testing.assert_frame_equal(scores[list(stored)], stored, atol=1e-4, rtol=0)


@pytest.mark.parametrize("label", sorted({*MODELS, *(p.stem for p in EVERY_MODEL.glob("*.csv"))}))
def test_every_model_gives_its_stored_scores(label):
    path = EVERY_MODEL / f"{label}.safetensors"
    assert path.exists(), "Store the new model: python scripts/make_stored_examples.py"
    fitted = whenwhere.Fitted.load(path)
    # Loading may fill in weights that a model has gained since it was stored.
    tensors, weights = read_tensors(path, "model")[0], fitted.model.named_parameters()
    assert all(weight.all() for key, weight in weights if f"weights/{key}" in tensors)
    data = EVERY_MODEL / "synthetic.parquet"
    if label != "truth":
        data = STORED / "format-1/data/toy/sequences.parquet"
    scores = whenwhere.score(fitted, whenwhere.Sequences.load(data))
    stored = pd.read_csv(path.with_suffix(".csv"), dtype=float)
    pd.testing.assert_frame_equal(scores[list(stored)], stored, atol=1e-4, rtol=1e-5)


def test_later_steps_run_on_stored_results(folder, cli, tmp_path):
    def run(*words):
        result = cli(*words)
        assert result.exit_code == 0, result.output

    run("leaderboard", *folder.glob("scores/toy/*/seed-0.parquet"), "--out", tmp_path / "board")
    stored = pd.read_parquet(folder / "leaderboard.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "board")[list(stored)], stored)
    inputs = [
        "forecast/toy/st-hawkes.safetensors",
        "data/toy/events.parquet",
        "data/toy/window.json",
    ]
    out = tmp_path / "f.parquet"
    run("forecast", *(folder / name for name in inputs), "--out", out, "--set=futures=20")
    run("report", folder, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("West", "Backtests", "Intensity maps", "The grid."))


def test_the_kinds_that_came_later_are_read_by_their_steps(cli, tmp_path):
    results, issued = (
        shutil.copytree(STORED / "format-1", tmp_path / "results"),
        tmp_path / "issued",
    )
    shutil.copytree(LATER_KINDS, issued)
    inputs = ("forecast/toy.parquet", "data/toy/events.parquet", "data/toy/window.json")
    out = tmp_path / "verification.parquet"
    result = cli("issue", *(results / name for name in inputs), "--folder", issued, "--out", out)
    assert result.exit_code == 0, result.output
    stored = pd.read_parquet(LATER_KINDS / "verification.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(out)[list(stored)], stored)
    assert len(stored) == 1

    label, maps = load_hindcasts(LATER_KINDS / "hindcasts.parquet")
    plain = pd.read_parquet(LATER_KINDS / "hindcasts.parquet")
    assert label == "st-hawkes" and list(maps) == list(plain["origin"]) != []
    assert np.array_equal(np.stack([*maps.values()]), np.stack(plain["expected"]))

    for name in ("paper.parquet", "verdicts.parquet"):
        shutil.copy(LATER_KINDS / name, results)
    assert cli("report", results, "--out", tmp_path / "report.html").exit_code == 0
    assert "It is ahead" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("sequences.parquet", whenwhere.Sequences.load),
        ("model.safetensors", lambda path: whenwhere.Fitted.load(path)),
        ("image.tif", load_image),
        ("record.json", lambda path: storage.read_json(path, "window")),
    ],
)
def test_a_newer_format_asks_for_an_upgrade(tmp_path, monkeypatch, name, load):
    from whenwhere.models.fitted import write_tensors
    from whenwhere.rasters.geotiff import save_image

    image = load_image(STORED / "format-1/data/toy/images/map.tif")
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT_VERSION", 99)
        storage.write_table(tmp_path / "sequences.parquet", pd.DataFrame({"a": [1]}), "renamed")
        write_tensors(tmp_path / "model.safetensors", {}, "model", {})
        save_image(tmp_path / "image.tif", image)
        storage.write_json(tmp_path / "record.json", "window", {})
    with pytest.raises(whenwhere.WhenwhereError, match=f"{name} has format 99.* Upgrade whenwhere"):
        load(tmp_path / name)


@pytest.mark.parametrize("text", ["[]", '{"kind": "window"}', "{"])
def test_another_programs_json_gets_a_message(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(whenwhere.WhenwhereError, match=r"not (written by|a) whenwhere"):
        storage.read_json(tmp_path / "a.json", "window")


def test_weights_that_do_not_fit_the_code_get_a_plain_message(tmp_path):
    stored = STORED / "format-1/models/toy/st-hawkes/seed-0.safetensors"
    tensors, about = read_tensors(stored, "model")
    write_tensors(tmp_path / "m.safetensors", dict(list(tensors.items())[1:]), "model", about)
    with pytest.raises(whenwhere.WhenwhereError, match="Fit it again"):
        whenwhere.Fitted.load(tmp_path / "m.safetensors")
