"""Tells what each step gave from any other object, and names it for a message."""

import sys
from os import PathLike
from typing import Any

import pandas as pd

from whenwhere.core.image import Image
from whenwhere.core.sequences import Sequences

# Each table that a step gives, by columns that no other has.
TABLES = {
    "an event table": {"time_resolution", "place_radius_km"},
    "a table of scores": {"event", "log_rate", "ll_time"},
    "a leaderboard": {"model", "ll", "ll_time", "ll_space"},
    "a backtest": {"model", "origin", "observed", "expected"},
    "a forecast": {"expected", "p_any", "q05"},
}
EVENT_TABLE, SCORES, LEADERBOARD, BACKTEST, FORECAST = TABLES


def table_kind(value: Any) -> str | None:
    """The key in `TABLES` of a step's table, or None for anything else."""
    columns = set(value.columns) if isinstance(value, pd.DataFrame) else set()
    return next((name for name, own in TABLES.items() if own <= columns), None)


def is_fitted(value: Any) -> bool:
    # Importing the class would load torch, and until it is imported nothing can be an instance.
    module = sys.modules.get("whenwhere.models.fitted")
    return module is not None and isinstance(value, module.Fitted)


def is_model_class(value: Any) -> bool:
    module = sys.modules.get("whenwhere.models.base")
    return module is not None and isinstance(value, type) and issubclass(value, module.Model)


def is_path(value: Any) -> bool:
    return isinstance(value, str | PathLike)


def describe(value: Any) -> str:
    """A few words, to follow "not"."""
    if kind := table_kind(value):
        return kind
    if is_fitted(value):
        return "a fitted model"
    match value:
        case Sequences():
            return "sequences" if value.is_split else "sequences that are not yet split"
        case Image():
            return "an image"
        case type():
            return f"the class {value.__name__}"
        case str() | PathLike():
            return f"the {'text' if isinstance(value, str) else 'path'} {str(value)[:60]!r}"
        case None | int() | float():
            return str(value)
        case list() | tuple() if value:
            kinds = ("a list" if isinstance(v, list | tuple) else describe(v) for v in value[:50])
            return f"a list that holds {' and '.join(list(dict.fromkeys(kinds))[:2])}"
    name = type(value).__name__
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"
