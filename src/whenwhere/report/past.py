"""What a forecast is compared with: the usual count in each place, and the latest events."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.events import Events
from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.forecasting.history import ObservedHistory, above_magnitude
from whenwhere.forecasting.smoothing import smoothed

# The latest events are those of one horizon before the forecast, but within these numbers.
MIN_LATEST, MAX_LATEST = 20, 500
YEAR_DAYS = 364


@dataclass(frozen=True)
class Past:
    """The events before a forecast, of the kind that it counts."""

    since: pd.Timestamp
    horizons: float
    """The length of the record, in horizons."""
    events: pd.DataFrame
    """`x` and `y`, as windowing spread them."""
    usual: np.ndarray
    """Each cell's count in an average horizon: the backtests' long-run average."""
    recent: np.ndarray
    """Each cell's count in the last horizon."""
    latest: pd.DataFrame
    """Rows of the event table, with `time` in the dataset's zone and `lon` as in the region."""
    last_year: float | None = None
    """The region's count in an average horizon of the last year, if the record has two years."""

    def usual_in(self, shapes: np.ndarray) -> np.ndarray:
        points = shapely.points(self.events[["x", "y"]].to_numpy())
        inside, _ = shapely.STRtree(points).query(shapes, "intersects")
        return np.bincount(inside, minlength=len(shapes)) / self.horizons


def read_past(
    path: Path, windowing: Mapping[str, Any], header: ForecastHeader, grid: Cells
) -> Past | None:
    """None if the event table at `path` is missing, or cannot be the forecast's."""
    origin, magnitude = pd.Timestamp(header["origin"]), header["min_magnitude"]
    try:
        events = Events.load(path)
        # A forecast from the record's end saw every row, however late it was reported.
        history = None
        if header.get("record_end", header["origin"]) == header["origin"]:
            history = ObservedHistory.from_records(events, windowing, None)
        if history is None or history.origin != origin:
            stated = origin.tz_localize(None).to_pydatetime()
            history = ObservedHistory.from_records(events, windowing, stated)
        spans = map(history.last, (history.days_recorded, header["days"], YEAR_DAYS))
        counted, recent, year = (rows[above_magnitude(rows, magnitude)] for rows in spans)
    except WhenwhereError:
        return None
    horizons = history.days_recorded / header["days"]
    has_two_years = history.days_recorded >= 2 * YEAR_DAYS
    return Past(
        since=history.time_axis.moment(0),
        horizons=horizons,
        events=counted,
        usual=smoothed(grid.count(counted), grid.shape) / horizons,
        recent=grid.count(recent),
        latest=_latest(events, windowing, header, grid),
        last_year=len(year) * header["days"] / YEAR_DAYS if has_two_years else None,
    )


def _latest(
    events: Events, windowing: Mapping[str, Any], header: ForecastHeader, grid: Cells
) -> pd.DataFrame:
    origin, rows = pd.Timestamp(header["origin"]), events.table
    if grid.geographic:
        rows = rows.assign(lon=grid.region.unwrap(rows["lon"]))
    kept = grid.region.contains(rows["lon"], rows["lat"]) & (rows["time"] < origin)
    for magnitude in (header["min_magnitude"], windowing.get("min_magnitude")):
        kept &= above_magnitude(rows, magnitude)
    rows = rows[kept]
    recent = (rows["time"] >= origin - pd.Timedelta(days=header["days"])).sum()
    rows = rows.tail(np.clip(recent, MIN_LATEST, MAX_LATEST))
    return rows.assign(time=rows["time"].dt.tz_convert(events.timezone or "UTC"))
