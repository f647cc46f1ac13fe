"""Write what tests/stored lacks, from invented events. Existing files are never rewritten.

`format-N` holds one small file of each kind, laid out as a study's results. `later-kinds` holds
those that came after the first release, and `every-model` a tiny fit of each model, with its
scores. Run this for each new format, kind of file and model.
"""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
import torch

import whenwhere
from whenwhere.cli import main
from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import FORMAT_VERSION, sha256
from whenwhere.downloads.manifest import write_manifest
from whenwhere.evaluation import maps
from whenwhere.models import registry
from whenwhere.rasters.geotiff import load_image

STORED = Path(__file__).resolve().parents[1] / "tests/stored"
FOLDER = STORED / f"format-{FORMAT_VERSION}"
EVERY_MODEL = STORED / "every-model"
LATER_KINDS = STORED / "later-kinds"
REGION = [10, 40, 14, 43]
WINDOWING = {
    "region": REGION,
    "period": ["2020-01-01", "2020-03-01"],
    "split": {"val": "2020-02-05", "test": "2020-02-15"},
}
MODELS = {
    "st-hawkes": {},
    "hawkes+kde": {},
    "rmtpp": {"hidden": 4, "steps": 10},
    "cascade": {"hidden": 4, "parts": 2, "steps": 10},
}
FORECAST = {"days": 2, "cell": 1, "futures": 20}
# A tiny fit takes those of these settings that its model has.
TINY = {
    **dict.fromkeys(("hidden", "state", "width", "points", "events", "anchors", "levels"), 4),
    **dict.fromkeys(("steps", "components", "units", "cells", "times", "parts", "roll_outs"), 2),
    "layers": 1,
}
# Further tiny fits, for settings that give a model other weights: MODEL.VARIANT.
VARIANTS = {
    "st-hawkes.gaussian": {"background": "gaussian"},
    "conv-hawkes.gaussian": {"kernel": "gaussian"},
    "conv-hawkes.background": {"map_in": "background", "width": 0.5},
    "deep-stpp.region": {"support": "region"},
    "deep-stpp.lstm": {"encoder": "lstm", "shared_decoder": True, "kernel": "gaussian"},
    "deep-stpp.separate": {"separate_processes": True},
    "jump-cnf.conditional": {"conditional_base": True},
    "attentive-cnf.conditional": {"conditional_base": True},
    "gstpp.offset": {"encoding": "offset"},
    # These two have weights that the first release's fits lack.
    "tv-cnf.period": {},
    "cascade.level": {},
}


def invent_raw_files() -> None:
    rng = np.random.default_rng(0)
    parents = rng.uniform([0, 10.5, 40.5], [58, 13.5, 42.5], (50, 3))
    offsets = rng.normal(0, 0.05, (100, 3))
    offsets[:, 0] = rng.exponential(0.3, 100)
    days, lon, lat = np.vstack([parents, rng.choice(parents, 100) + offsets]).T
    time = pd.Timestamp("2020-01-01") + pd.to_timedelta((days * 86_400).round(), "s")
    magnitude = (3 + rng.exponential(0.5, len(days))).round(1)
    rows = pd.DataFrame({"time": time, "lon": lon, "lat": lat, "magnitude": magnitude})
    rows.loc[0, "lat"] = np.nan  # For the table of rejects.
    rows.to_csv("events.csv", index=False, float_format="%.4f")

    transform = rasterio.transform.from_bounds(*REGION, 8, 6)
    shape = {"width": 8, "height": 6, "count": 1, "dtype": "float32"}
    with rasterio.open("map.tif", "w", crs="EPSG:4326", transform=transform, **shape) as file:
        file.write(rng.random((1, 6, 8), dtype="float32"))
    west = shapely.geometry.mapping(shapely.box(10, 40, 12, 43))
    feature = {"type": "Feature", "properties": {"name": "West"}, "geometry": west}
    Path("areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )


def run(*words: object, **options: object) -> None:
    """One command. `settings` become `--set`, and other keywords options."""
    settings = options.pop("settings", {})
    flags = [f"--{key}={value}" for key, value in options.items()]
    flags += [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    main([*map(str, words), *flags], standalone_mode=False)


class Paths:
    """`ResultPaths`, filled in for one model."""

    def __init__(self, model: str = "") -> None:
        self.fields = {"dataset": "toy", "image": "map", "model": model, "seed": 0}

    def __getattr__(self, name: str) -> str:
        return getattr(ResultPaths("out"), name).format(**self.fields)


def fit(name: str, out: str, settings: dict, **options: object) -> None:
    costs = Path(out).with_suffix(".cost.json")
    named = {"model": name, "dataset": "toy", **options}
    run("fit", Paths().sequences, out=out, costs=costs, settings=settings, **named)


def build() -> None:
    at = Paths()
    run("ingest", "events.csv", out=at.events, rejects=at.rejects, record=at.ingest_record)
    run("window", at.events, out=at.sequences, record=at.window_record, settings=WINDOWING)
    run("raster", "map.tif", "--region", *REGION, "--size", 6, 8, out=at.image)
    write_manifest(Path("out/download.json"), {Path("events.csv"): sha256(Path("events.csv"))})

    for name, settings in MODELS.items():
        fit(name, Paths(name).model, settings, **({"image": at.image} if name == "cascade" else {}))
    grid, candidates = Paths("gmm"), ["0.safetensors", "1.safetensors"]
    for components, candidate in enumerate(candidates, 1):
        fit("gmm", candidate, {"components": components})
    run("select", *candidates, out=grid.model, costs=grid.cost, table=grid.candidates)

    runs = [Paths(name) for name in (*MODELS, "gmm")]
    for each in runs:
        run("score", each.model, at.sequences, out=each.scores, views=each.views)
    run("leaderboard", *(r.scores for r in runs), out=at.leaderboard, comparisons=at.comparisons)
    run("costs", *(each.cost for each in runs), out=at.costs)

    own = Paths("st-hawkes")
    run("choose", own.scores, out=at.choice)
    run("refit", own.model, at.sequences, out=own.refit)
    forecast = FORECAST | {"areas": "areas.geojson"}
    run("forecast", own.refit, at.events, at.window_record, out=at.forecast, settings=forecast)
    run("backtest", at.sequences, own.model, out=at.backtest, dataset="toy", settings=FORECAST)


def build_later_kinds() -> None:
    """From the first release's results, which are in `out`."""
    at, folder = Paths("st-hawkes"), Path("later")
    verification = folder / "verification.parquet"
    run("issue", at.forecast, at.events, at.window_record, folder=folder, out=verification)
    hindcasts = {"save-hindcasts": folder / "hindcasts.parquet"}
    run("backtest", at.sequences, at.model, out="backtest.parquet", settings=FORECAST, **hindcasts)
    claim = {"says": "It is ahead", "by": "ll", "model": "st-hawkes", "against": "hawkes+kde"}
    run("paper", "out", settings={"title": "A paper", "columns": ["ll"], "claims": [claim]})
    for name in (at.paper, at.verdicts):
        shutil.copy(name, folder)


def sequences_for(name: str) -> whenwhere.Sequences:
    if name != "truth":
        return whenwhere.Sequences.load(STORED / "format-1/data/toy/sequences.parquet")
    if not (path := EVERY_MODEL / "synthetic.parquet").exists():
        drawn = whenwhere.ingest([], "synthetic", process="nest1", sizes=[2, 1, 1])
        whenwhere.window(drawn).save(path)
    return whenwhere.Sequences.load(path)


def store_tiny_fit(label: str) -> None:
    name = label.partition(".")[0]
    fields = registry.MODELS[name][1].model_fields
    settings = {key: value for key, value in TINY.items() if key in fields}
    sequences = sequences_for(name)
    images = {"map": load_image(STORED / "format-1/data/toy/images/map.tif")}
    fitted = whenwhere.fit(sequences, name, settings | VARIANTS.get(label, {}), images=images)
    # A weight that is still 0 would hide the layers behind it from the scores.
    torch.manual_seed(0)
    with torch.no_grad():
        for weight in fitted.model.parameters():
            weight += 0.1 * torch.randn_like(weight)
    fitted.save(path := EVERY_MODEL / f"{label}.safetensors")
    scores = whenwhere.score(whenwhere.Fitted.load(path), sequences)
    scores = scores[["log_rate", "integral", "ll_time", "ll_space"]]
    scores.to_csv(path.with_suffix(".csv"), index=False, float_format="%.7f")


if __name__ == "__main__":
    if not FOLDER.exists():
        maps.CELLS = 9  # Intensity maps at their usual size would be most of the folder.
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            invent_raw_files()
            build()
            shutil.copytree("out", FOLDER)
    if not LATER_KINDS.exists():
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            shutil.copytree(STORED / "format-1", "out")
            build_later_kinds()
            shutil.copytree("later", LATER_KINDS)
    for label in (*registry.MODELS, *VARIANTS):
        if not (EVERY_MODEL / f"{label}.safetensors").exists():
            store_tiny_fit(label)
