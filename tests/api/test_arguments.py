"""Every public function, with every wrong kind of argument."""

import inspect
import io

import numpy as np
import pandas as pd
import pytest
import torch
from matplotlib.figure import Figure
from project import CUT

import whenwhere
from whenwhere import WhenwhereError
from whenwhere.models.classical.poisson import Poisson

FRAMES = "rows events"
MODELS = "model refit models"
# For each parameter: the values that are of its kind, the first being right, and the step that
# the message for any other names.
TAKES = {
    "ingest": {"files": (f"csv text {FRAMES}", ""), "source": ("none text", "")},
    "window": {"events": (f"{FRAMES} sequences unsplit", "ingest")},
    "raster": {"files": ("tif csv text", ""), "region": ("region", "")},
    "fit": {
        "sequences": ("sequences", "window"),
        "model": ("text model_class", ""),
        "settings": ("none columns", ""),
        "images": ("none", "raster"),
        "seed": ("number", ""),
        "budget": ("budget", ""),
        "device": ("device text number", ""),
    },
    "plot": {
        "thing": (f"{FRAMES} sequences unsplit leaderboard backtest forecast daily", "ingest"),
        "ax": ("none", ""),
    },
    "check_model": {"model": ("text model_class", ""), "settings": ("none columns", "")},
    "score": {"model": ("model refit", "fit"), "sequences": ("sequences", "window")},
    "leaderboard": {
        "models": (MODELS, "fit"),
        "sequences": ("sequences", "window"),
        "metrics": ("metrics text", ""),
    },
    "backtest": {"models": (MODELS, "fit"), "sequences": ("sequences", "window")},
    "refit": {
        "model": ("model refit", "fit"),
        "sequences": ("sequences", "window"),
        "until": ("none text", ""),
        "device": ("device text number", ""),
    },
    "forecast": {
        "model": (MODELS, "fit"),
        "events": (FRAMES, "ingest"),
        "sequences": ("sequences", "window"),
        "by": ("by", ""),
    },
}
RIGHT = {"region": CUT["region"], "budget": "quick", "device": "cpu", "by": "cell", "metrics": []}


@pytest.fixture
def values(made):
    products = {name: value for name, value in vars(made).items() if name != "tif"}
    return products | {
        "none": None,
        "text": "poisson+uniform",
        "number": 3,
        "fraction": 0.5,
        "bytes": b"events.csv",
        "stream": io.BytesIO(b"time,lat,lon"),
        "array": np.zeros((4, 3)),
        "column": made.rows["latitude"],
        "columns": made.rows.to_dict("list"),
        "numbers": [1, 2, 3],
        "models": [made.model],
        "model and name": [made.model, "etas"],
        "event tables and a model": [made.events, made.model],
        "class": whenwhere.Sequences,
        "model_class": Poisson,
        "unfitted": made.model.model,
        "function": whenwhere.fit,
    }


def right_arguments(name, values, made):
    known = values | RIGHT | {"tif": made.tif}
    return {key: known[fitting.split()[0]] for key, (fitting, _) in TAKES[name].items()}


def test_the_table_covers_every_parameter_of_every_function():
    public = {name: getattr(whenwhere, name) for name in whenwhere.__all__}
    assert {name: list(parameters) for name, parameters in TAKES.items()} == {
        name: [p.name for p in inspect.signature(f).parameters.values() if p.kind != p.VAR_KEYWORD]
        for name, f in public.items()
        if inspect.isfunction(f)
    }


@pytest.mark.parametrize(("name", "key"), [(name, key) for name in TAKES for key in TAKES[name]])
def test_a_wrong_kind_of_argument_names_the_step_to_call(name, key, values, made):
    fitting, step = TAKES[name][key]
    for label in sorted(values.keys() - set(fitting.split())):
        with pytest.raises(WhenwhereError) as raised:
            getattr(whenwhere, name)(**right_arguments(name, values, made) | {key: values[label]})
        message = str(raised.value)
        assert f"{name}: `{key}` must be" in message and len(message) < 330, (label, message)
        assert not step or f"whenwhere.{step}" in message, (label, message)


@pytest.mark.parametrize("name", [name for name in TAKES if len(TAKES[name]) > 1])
def test_swapped_arguments_are_recognised(name, values, made):
    first, second, *others = right_arguments(name, values, made).values()
    if name == "ingest":
        first, second = made.rows, "usgs"
    if name == "check_model":
        second = {}
    if name == "plot":
        second = Figure().add_subplot()
    with pytest.raises(WhenwhereError, match=rf"swapped: call it as whenwhere\.{name}\("):
        getattr(whenwhere, name)(second, first, *others[: name == "forecast"])


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("ingest", {"time_zone": "UTC"}, "Did you mean 'timezone'"),
        ("ingest", {"source": "usg"}, "Did you mean 'usgs'"),
        ("window", {"splits": [0.8, 0.1, 0.1]}, "Did you mean 'split'"),
        ("window", {"timezone": "UTC"}, r"whenwhere.ingest\(rows, timezone="),
        ("raster", {"sizes": [8, 8]}, "Did you mean 'size'"),
        ("raster", {"files": []}, "`files` is empty"),
        ("fit", {"sead": 1}, "Did you mean 'seed'"),
        ("fit", {"components": 2}, 'settings={"components": ...}'),
        ("fit", {"model": "etsa"}, "Did you mean 'etas'"),
        ("fit", {"model": "gmm", "settings": {"component": 2}}, "Did you mean 'components'"),
        ("fit", {"model": "rmtpp", "seed": -1}, "cannot be negative"),
        ("score", {"split": "val"}, r"Call it as whenwhere.score\(model, sequences\)"),
        ("leaderboard", {"metric": "mse"}, "Did you mean 'metrics'"),
        ("leaderboard", {"metrics": ["mes"]}, "Unknown metric 'mes'"),
        ("backtest", {"day": 3}, "Did you mean 'days'"),
        ("refit", {"untill": "2020-03-01"}, "Did you mean 'until'"),
        ("refit", {"until": "soon"}, "YYYY-MM-DD"),
        ("forecast", {"cells": 1}, "Did you mean 'cell'"),
        ("forecast", {"by": "days"}, "'cell', 'day' or 'area'"),
    ],
)
def test_a_misspelt_setting_is_refused(name, keywords, message, values, made):
    with pytest.raises(WhenwhereError, match=message):
        getattr(whenwhere, name)(**right_arguments(name, values, made) | keywords)


@pytest.mark.parametrize("name", TAKES)
def test_a_missing_argument_shows_the_call(name):
    with pytest.raises(WhenwhereError, match=rf"missing .* whenwhere\.{name}\("):
        getattr(whenwhere, name)()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda events: events[:0], "no rows"),
        (lambda events: events.drop(columns="lon"), "one column `lon`"),
        (lambda events: pd.concat([events, events]), "repeats an `id`"),
        (lambda events: events.assign(time=events["time"].dt.date), "without a zone"),
        (lambda events: events.assign(lat=events["lat"].shift()), "gaps in `lat`"),
        (lambda events: [events[:9], events[9:]], "one call of `whenwhere.ingest`"),
    ],
)
def test_a_damaged_event_table_is_refused(change, message, made):
    with pytest.raises(WhenwhereError, match=message):
        whenwhere.window(change(made.events))


def test_the_methods_refuse_a_wrong_kind(made, tmp_path):
    methods = whenwhere.Sequences.load, whenwhere.Fitted.load, made.model.save, made.sequences.save
    for method in (*methods, made.sequences.scored):
        for wrong in (None, "", made.events, made.model, [tmp_path]):
            with pytest.raises(WhenwhereError):
                method(wrong)
    with pytest.raises(WhenwhereError, match="Did you mean 'train'"):
        made.sequences.scored("training")


def test_any_iterable_and_any_number_type_is_taken(made):
    for files in (made.csv.parent.glob("*.csv"), np.array([str(made.csv)]), {made.csv: 1}):
        assert len(whenwhere.ingest(files)) == 300
    image = whenwhere.raster({made.tif}, np.array(CUT["region"]))
    assert (image.values == made.image.values).all()
    options = {"seed": np.int64(2), "device": torch.device("cpu"), "images": [("map", image)]}
    model = whenwhere.fit(made.sequences, Poisson, Poisson.Settings(), **options)
    assert model.about["seed"] == 2
    assert len(whenwhere.leaderboard(iter([model]), made.sequences, metrics=iter([]))) == 1
    assert whenwhere.leaderboard([], made.sequences).empty
