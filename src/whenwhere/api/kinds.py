"""The kinds of argument that the public functions take."""

import sys
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from whenwhere.api.arguments import ArgumentKind
from whenwhere.api.products import (
    EVENT_TABLE,
    SCORES,
    is_fitted,
    is_model_class,
    is_path,
    table_kind,
)
from whenwhere.core.image import Image
from whenwhere.core.sequences import Sequences
from whenwhere.models.settings import ModelSettings


def _listed(value: Any) -> Any:
    """A list of the items of a generator, an array or the like. Anything else stays as it is."""
    is_one = isinstance(value, str | bytes | type | Mapping | pd.DataFrame)
    if is_one or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
        return value
    return value if hasattr(value, "read") else list(value)


def _one_or_list(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: all(map(accepts, value)) if isinstance(value, list) else accepts(value)


def _is_rows(value: Any) -> bool:
    """Whether it is a frame that may hold events, which a later step's table does not."""
    return isinstance(value, pd.DataFrame) and table_kind(value) in (None, EVENT_TABLE)


def _listed_files(value: Any) -> Any:
    is_keyed_by_file = isinstance(value, Mapping) and all(
        is_path(key) and Path(key).is_file() for key in value
    )
    return list(value) if is_keyed_by_file else _listed(value)


def _files_remedy(value: Any) -> str:
    if isinstance(value, Sequences):
        return "They are read already: pass them to `whenwhere.window` or `whenwhere.fit`."
    return "For rows in another form, make a `pandas.DataFrame` of them first."


def _is_events(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(_is_rows(each) and not table_kind(each) for each in value)
    return _is_rows(value)


def _events_remedy(value: Any) -> str:
    if isinstance(value, list) and any(table_kind(each) == EVENT_TABLE for each in value):
        return "Read all their files in one call of `whenwhere.ingest`, which merges them."
    return "Call `events = whenwhere.ingest(files)` first, and pass what it gives."


def _sequences_remedy(value: Any) -> str:
    remedy = "Call `sequences = whenwhere.window(events)` first"
    if is_path(value):
        return f"{remedy}, or open a saved file with `whenwhere.Sequences.load(path)`."
    return f"{remedy}, and pass what it gives."


def _fitted_remedy(value: Any) -> str:
    remedy = 'Call `model = whenwhere.fit(sequences, "hawkes+kde")` first'
    if is_path(value):
        return f"{remedy}, or open a saved file with `whenwhere.Fitted.load(path)`."
    if isinstance(value, list) and value and all(map(is_fitted, value)):
        return "It takes one model at a time, as `whenwhere.fit` gives it."
    return f"{remedy}, and pass what it gives."


def _are_models(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(map(is_fitted, value.values()))
    return _one_or_list(is_fitted)(value)


def _model_name(value: Any) -> Any:
    """A model's class as "module:Class", if that name finds it again."""
    if not is_model_class(value):
        return value
    is_found = getattr(sys.modules.get(value.__module__), value.__name__, None) is value
    return f"{value.__module__}:{value.__name__}" if is_found else value


def _name_remedy(value: Any) -> str:
    if is_fitted(value):
        return 'Its name is `model.about["model"]`. For a forecast, call `whenwhere.refit`.'
    if is_model_class(value):
        return "Define the class at the top level of a module or a notebook."
    return '`help(whenwhere.fit)` lists the names, such as "etas".'


def _as_images(value: Any) -> Any:
    listed = _listed(value)
    are_pairs = isinstance(listed, list) and all(
        isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], str) for pair in listed
    )
    return dict(listed) if are_pairs else listed


def _are_images(value: Any) -> bool:
    return value is None or (
        isinstance(value, Mapping) and all(isinstance(each, Image) for each in value.values())
    )


def _is_box(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 4 and all(isinstance(v, Real) for v in value)


def _as_int(value: Any) -> Any:
    return int(value) if isinstance(value, Real) and value % 1 == 0 else value  # type: ignore[call-overload]


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_drawable(value: Any) -> bool:
    return (
        isinstance(value, Sequences) or table_kind(value) not in (None, SCORES) or _is_events(value)
    )


def _drawable_remedy(value: Any) -> str:
    if is_path(value):
        return _events_remedy(value)
    return "Call `whenwhere.ingest`, `window`, `forecast`, `backtest` or `leaderboard` first."


def _is_axes(value: Any) -> bool:
    module = sys.modules.get("matplotlib.axes")
    return value is None or (module is not None and isinstance(value, module.Axes))


def one_of(*names: str) -> ArgumentKind:
    wanted = f"{', '.join(map(repr, names[:-1]))} or {names[-1]!r}"
    return ArgumentKind(wanted, lambda value: _is_text(value) and value in names)


RAW_EVENTS = ArgumentKind(
    "a path, a DataFrame of events, or a list of those",
    _one_or_list(lambda value: is_path(value) or _is_rows(value)),
    _files_remedy,
    _listed_files,
)
MAP_FILES = ArgumentKind(
    "the path of a map, or a list of paths",
    _one_or_list(is_path),
    "Save a map that is in memory as a GeoTIFF or a GeoPackage first.",
    _listed_files,
)
SOURCE = ArgumentKind(
    'a source\'s name, such as "usgs"',
    lambda value: value is None or _is_text(value),
    "Give several files as one list, and settings as keyword arguments.",
)
EVENTS = ArgumentKind("a DataFrame of events", _is_events, _events_remedy, _listed)
EVENTS_OR_SEQUENCES = ArgumentKind(
    "a DataFrame of events, or sequences",
    lambda value: isinstance(value, Sequences) or _is_events(value),
    _events_remedy,
    _listed,
)
SEQUENCES = ArgumentKind(
    "sequences that are split",
    lambda value: isinstance(value, Sequences) and value.is_split,
    _sequences_remedy,
)
REGION = ArgumentKind(
    "four numbers, [west, south, east, north]",
    _is_box,
    "For the region of sequences, use `(west, east), (south, north) = sequences.bounds`.",
    _listed,
)
MODEL_NAME = ArgumentKind("a model's name or class", _is_text, _name_remedy, _model_name)
MODEL_SETTINGS = ArgumentKind(
    "a dict of the model's settings",
    lambda value: value is None or isinstance(value, Mapping | ModelSettings),
    "`help(whenwhere.fit)` lists them.",
)
FITTED = ArgumentKind("a fitted model", is_fitted, _fitted_remedy)
MODELS = ArgumentKind(
    "a fitted model, or a list or dict of them", _are_models, _fitted_remedy, _listed
)
IMAGES = ArgumentKind(
    "a dict of images by name",
    _are_images,
    'Call `image = whenwhere.raster(path, region)` first, and pass `images={"map": image}`.',
    _as_images,
)
SEED = ArgumentKind("a whole number", lambda value: isinstance(value, int), prepare=_as_int)
DATE = ArgumentKind(
    'a date, such as "2024-03-01"', lambda value: value is None or isinstance(value, str | date)
)
DEVICE = ArgumentKind(
    'a torch device, such as "cpu" or "cuda"',
    lambda value: isinstance(value, str | int),
    prepare=lambda value: str(value) if type(value).__name__ == "device" else value,
)
DRAWABLE = ArgumentKind(
    "events, sequences, a forecast, a backtest or a leaderboard",
    _is_drawable,
    _drawable_remedy,
    _listed,
)
AXES = ArgumentKind(
    "one set of Matplotlib axes", _is_axes, "Make it with `figure, ax = pyplot.subplots()`."
)
METRICS = ArgumentKind('a list of names, such as ["mse"]', _one_or_list(_is_text), prepare=_listed)
