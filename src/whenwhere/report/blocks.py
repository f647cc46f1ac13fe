"""The pieces of the page. All their text is escaped when the page is rendered."""

import base64
import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

MAX_ROWS = 60


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class TextTable:
    columns: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str = ""
    boxes: Sequence[Sequence[float]] = ()
    """For a table of places, each row's box on the map above: west, south, east and north."""


@dataclass(frozen=True)
class Picture:
    source: str
    width: int
    caption: str


@dataclass(frozen=True)
class InteractiveMap:
    payload: str
    """What `assets/map.js` draws: JSON, compressed, in Base64."""
    picture: Picture
    """Stands in for the map in print, and where scripts are off."""
    caption: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section. The contents list leaves it out."""

    text: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"] = field(default_factory=list)
    folded: bool = False


Block = Text | TextTable | Picture | InteractiveMap | Heading | Section


def table(frame: pd.DataFrame, caption: str = "", decimals: int | None = None) -> TextTable:
    """A table without its empty columns, cut short if it is long."""
    frame = frame.dropna(axis=1, how="all")
    if len(frame) > MAX_ROWS:
        caption = f"{caption.rstrip('.')}: the first 10 of {len(frame):,} rows"
        frame = frame.head(10)
    rows = [[_cell(value, decimals) for value in row] for row in frame.astype(object).to_numpy()]
    numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    return TextTable([str(column) for column in frame], rows, numeric, caption)


def _cell(value: Any, decimals: int | None) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if decimals is not None:
        return f"{value:z.{decimals}f}".replace("-", "−")
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.set_dpi(150)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        # `savefig` would draw the figure twice.
        FigureCanvasAgg(figure).print_webp(buffer, pil_kwargs={"quality": 88, "method": 2})
    source = "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()
    return Picture(source, round(figure.get_figwidth() * 96), caption)
