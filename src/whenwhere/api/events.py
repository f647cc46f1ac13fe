"""Reading events and maps, and splitting the events into windows."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from whenwhere.api import kinds
from whenwhere.api.arguments import checked
from whenwhere.api.docstrings import described, documented, entry
from whenwhere.api.products import EVENT_TABLE, table_kind
from whenwhere.api.wording import for_frames, for_python
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.events import REQUIRED_COLUMNS, Events
from whenwhere.core.image import Image
from whenwhere.core.region import Region
from whenwhere.core.sequences import Sequences
from whenwhere.rasters.settings import RasterSettings
from whenwhere.sources.options import EventOptions, TableOptions
from whenwhere.sources.registry import SOURCES
from whenwhere.windows.settings import WindowSettings

Files: TypeAlias = str | PathLike | Iterable[str | PathLike]
Frames: TypeAlias = pd.DataFrame | Iterable[pd.DataFrame]


def _sources_own_settings() -> list[str]:
    lines = []
    for name, source in SOURCES.items():
        shared = EventOptions.model_fields if source.gives == "events" else ()
        own = described(source.options, omit=shared)
        lines += [f"{name}:", *(f"    {line}" for line in own)] if own else entry(name, "None.")
    return lines


@checked(files=kinds.RAW_EVENTS, source=kinds.SOURCE)
@documented(shared=described(EventOptions), own=_sources_own_settings())
def ingest(
    files: Files | Frames, source: str | None = None, **settings: Any
) -> pd.DataFrame | Sequences:
    """Read files or DataFrames into an event table or, from a source of sequences, `Sequences`.

    A DataFrame is read as its CSV file would be, and is left unchanged. Its index counts as a
    column unless it only numbers the rows. A GeoDataFrame's points are used, in any coordinate
    system. Times that have a zone are converted to UTC; to count days by a local clock, set
    `timezone` too.

    Args:
        files: A path or a DataFrame, or a list of them, all of one source.
        source: One of the sources below. By default the content decides.
        **settings: The settings below.

    Settings of every source of events:
        {shared}

    Sources, and their further settings:
        {own}

    Returns:
        A row for each event, in time order. `attrs["record"]` counts the rows that were kept,
        filtered and rejected, and holds the columns that were used and the reader's `notes`.

    Example:
        >>> import pandas as pd, whenwhere
        >>> rows = pd.DataFrame({
        ...     "when": ["2024-01-01 16:10", "2024-01-02 09:30", "unknown"],
        ...     "latitude": [37.49, 37.31, 37.22],
        ...     "longitude": [137.27, 136.84, 136.72],
        ... })
        >>> events = whenwhere.ingest(rows, timezone="Asia/Tokyo")
        >>> events[["time", "lon", "lat"]]
                               time     lon    lat
        0 2024-01-01 07:10:00+00:00  137.27  37.49
        1 2024-01-02 00:30:00+00:00  136.84  37.31
        >>> events.attrs["record"]["rejected"]
        {'unreadable date or time': 1}
    """
    from whenwhere.sources.ingest import ingest
    from whenwhere.sources.tables.frames import NamedFrame

    given = _as_list(files)
    inputs: list[Path | NamedFrame] = [
        NamedFrame(f"DataFrame {number}" if len(given) > 1 else "The DataFrame", each)
        if isinstance(each, pd.DataFrame)
        else Path(each)
        for number, each in enumerate(given, 1)
    ]
    has_frames_alone = inputs and not any(isinstance(each, Path) for each in inputs)
    reword = for_frames if has_frames_alone else for_python
    try:
        ingested = ingest(inputs, source, settings, reword)
    except WhenwhereError as error:
        raise WhenwhereError(reword(str(error))) from None
    if isinstance(data := ingested.data, Sequences):
        return data
    data.table.attrs = {
        "geographic": data.geographic,
        "areas": data.areas,
        "timezone": data.timezone,
        "record": ingested.record,
    }
    return data.table


@checked(events=kinds.EVENTS_OR_SEQUENCES)
@documented(settings=described(WindowSettings))
def window(events: Frames | Sequences, **settings: Any) -> Sequences:
    """Filter events and split them into training, validation and test windows.

    Args:
        events: What `ingest` gave, from which rows may have been removed. Any other DataFrame
            goes through `ingest` first, with its default settings.
        **settings: The settings below. Dates are text, such as "2024-03-01", or timestamps.

    Settings:
        {settings}

    Example:
        >>> import numpy as np, pandas as pd, whenwhere
        >>> lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 400))
        >>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
        >>> events = pd.DataFrame({"time": time, "lon": lon, "lat": lat})
        >>> split = {"val": "2024-03-01", "test": "2024-04-01"}
        >>> whenwhere.window(events, region=[10, 10, 11, 11], split=split)
        Sequences: 400 events, with time in days
          x 10 to 11, y 10 to 11
          train: 206 events, 2024-01-01 to 2024-03-01
          val: 106 events, 2024-03-01 to 2024-04-01
          test: 88 events, 2024-04-01 to 2024-04-27
    """
    from whenwhere.windows.window import window

    refuse_settings_of_ingest("window", settings)
    parsed = WindowSettings.parse(settings)
    return window(events if isinstance(events, Sequences) else read_events(events), parsed)[0]


@checked(files=kinds.MAP_FILES, region=kinds.REGION)
@documented(settings=described(RasterSettings))
def raster(files: Files, region: Sequence[float], **settings: Any) -> Image:
    """Cut a map file to an image that `fit` can take.

    Args:
        files: One raster or vector file, or several that form a dated sequence.
        region: West, south, east and north, in degrees. It must be that of the sequences.
        **settings: The settings below.

    Settings:
        {settings}

    Example:
        >>> import pathlib, tempfile, whenwhere
        >>> road = pathlib.Path(tempfile.mkdtemp(), "road.geojson")
        >>> _ = road.write_text('{"type": "LineString", "coordinates": [[10, 10], [11, 11]]}')
        >>> whenwhere.raster(road, [10, 10, 11, 11], kind="distance", size=[16, 16])
        Image: 1 × 1 × 16 × 16 (frames, channels, height, width) over [10, 10, 11, 11]
    """
    from whenwhere.rasters.to_image import to_image

    paths = [Path(each) for each in _as_list(files)]
    if not paths:
        raise WhenwhereError("raster: `files` is empty. Give the path of a map.")
    return to_image(paths, Region(*region), RasterSettings.parse(settings))[0]


def _as_list(files: Any) -> list[Any]:
    """`checked` has made a list of any other collection."""
    return files if isinstance(files, list) else [files]


def refuse_settings_of_ingest(step: str, settings: Iterable[str]) -> None:
    for key in settings:
        if key in ("source", *TableOptions.model_fields):
            raise WhenwhereError(
                f"{step}: `{key}` says how rows are read. Call "
                f"`events = whenwhere.ingest(rows, {key}=...)` first, and pass what it gives."
            )


def read_events(given: Frames, like: Sequences | None = None) -> Events | Sequences:
    """An event table as `Events`. Other frames go through `ingest` first.

    Where the table does not say, it has the zone and the kind of coordinates of `like`.
    """
    assumed = {"geographic": True, "areas": {}, "timezone": None}
    settings = {}
    if like:
        assumed |= {"geographic": like.geographic, "timezone": like.timezone}
        settings = {"timezone": like.timezone, **({} if like.geographic else {"crs": "none"})}
    table = given if table_kind(given) == EVENT_TABLE else ingest(given, **settings)
    if isinstance(table, Sequences):
        return table
    assert isinstance(table, pd.DataFrame)
    if fault := _fault(table):
        raise WhenwhereError(f"The event table {fault}. Call `whenwhere.ingest` on its rows first.")
    stated: dict[str, Any] = {key: table.attrs.get(key, value) for key, value in assumed.items()}
    table = pd.DataFrame(table).assign(
        id=table["id"].astype(str), time=table["time"].dt.tz_convert("UTC")
    )
    table.attrs = {}
    table = table.reset_index(drop=True).sort_values(["time", "id"], ignore_index=True)
    return Events(table, **stated)


def _fault(table: pd.DataFrame) -> str | None:
    """What a user's changes have left wrong with an event table."""
    if table.empty:
        raise WhenwhereError("The event table has no rows. Keep some of what `ingest` gave.")
    for name in REQUIRED_COLUMNS:
        if list(table.columns).count(name) != 1:
            return f"needs one column `{name}`"
        if table[name].isna().any():
            return f"has gaps in `{name}`"
    if not isinstance(table["time"].dtype, pd.DatetimeTZDtype):
        return "has times without a zone"
    return None if table["id"].is_unique else "repeats an `id`"
