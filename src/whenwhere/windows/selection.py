"""Which rows of an event table are used, and the settings with their defaults filled in."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.events import Events
from whenwhere.core.region import Region
from whenwhere.windows import covered, defaults, spans, strays
from whenwhere.windows.settings import Cycle, Dates, WindowSettings


class Selection(NamedTuple):
    table: pd.DataFrame
    """The rows in use, with their longitudes unwrapped in `x`."""
    settings: WindowSettings
    """With every default filled in. A catalogue's period is cut to the time that is `covered`."""
    set_aside: dict[str, int]
    """The number of unused rows, by reason."""
    strays: dict[str, str]
    """For `region` and `period`, the outliers that the default leaves out, in words."""
    covered: covered.Span
    """The part of the period that the data cover, in UTC."""
    warnings: list[str]


def select(events: Events, settings: WindowSettings) -> Selection:
    """The rows that lie within the settings, which take their defaults from the data."""
    _refuse_misfits(events, settings)
    record, warnings = covered.without_stray_dates(events.table)
    table, set_aside, left_out = record, {}, {}
    if len(record) < len(events.table):
        set_aside["dated far from the rest"] = len(events.table) - len(record)

    def keep(wanted: Any, otherwise: str, key: str) -> pd.DataFrame:
        if not wanted.any():
            raise WhenwhereError(
                f"No events are left: all are {otherwise}. Change `{key}`. {_extent(events)}"
            )
        if not wanted.all():
            set_aside[otherwise] = int((~wanted).sum())
        return table[wanted]

    if settings.min_magnitude is not None:
        large = table["magnitude"] >= settings.min_magnitude
        table = keep(large, "below the minimum magnitude", "min_magnitude")
    everywhere, period = table, settings.period_in_use
    if period:
        table = keep(table["time"] < _in_utc(period, settings)[1], "after the period", "period")
    if settings.region:
        region = Region(*settings.region)
    else:
        far = strays.in_place(events, table)
        region = defaults.region_around(events, table[~far])
        if far.any():
            left_out["region"] = strays.name_places(table[far])
    table, inside = _located(events, table, region)
    table = keep(inside, "outside the region", "region")

    # Windows have a zone of their own, in which their period is read.
    zone = None if settings.windows else events.timezone
    if period:
        stated = _in_utc(period, settings)
        span = covered.covered_span(record, stated, events.timezone)
        warnings += covered.uncovered_warnings(record, stated, span)
        if not settings.windows:
            period = defaults.naive(span[0]), defaults.naive(span[1])
    else:
        far = strays.before_the_bulk(table)
        period = defaults.period_around(table[~far], zone)
        span = _in_utc(period, settings)
        if far.any():
            left_out["period"] = strays.name_times(table[far])
    in_period = table["time"] >= _in_utc(period, settings)[0]
    if settings.windows or not in_period.any():
        table = keep(in_period, "before the period", "period")
    split = settings.split or defaults.SHARES
    if not settings.windows:
        split = _catalogue_split(table[table["time"] >= span[0]], settings, period, zone)
        warnings += covered.outside_warnings(events, everywhere, region, split.val, period[1])
    # Only a catalogue uses the rows after its period, in a forecast.
    used = record[record["time"] < span[1]] if settings.windows else record
    skipped = (
        [_in_utc(each, settings) for each in settings.windows.skip] if settings.windows else []
    )
    warnings += covered.gap_warnings(used, span[0], skipped)
    filled = {**settings.given(), "region": list(region), "period": period, "split": split}
    filled.pop("fit_until", None)
    resolved = WindowSettings.parse(filled, "With the period taken from the data")
    return Selection(table, resolved, set_aside, left_out, span, warnings)


def select_as_stated(events: Events, settings: WindowSettings) -> Selection:
    """The rows within settings that `select` has filled in before. Nothing is judged again."""
    assert settings.region and settings.period
    _refuse_misfits(events, settings)
    span = _in_utc(settings.period, settings)
    table, wanted = _located(events, events.table, Region(*settings.region))
    wanted &= (table["time"] < span[1]).to_numpy()
    if settings.min_magnitude is not None:
        wanted &= (table["magnitude"] >= settings.min_magnitude).to_numpy()
    return Selection(table[wanted], settings, {}, {}, span, [])


def _in_utc(period: tuple[datetime, datetime], settings: WindowSettings) -> covered.Span:
    start, end = spans.to_utc(pd.DatetimeIndex(period), settings.windows)
    return start, end


def _located(
    events: Events, table: pd.DataFrame, region: Region
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table with `x`, and which of its rows lie in the region."""
    lon = table["lon"].to_numpy()
    table = table.assign(x=region.unwrap(lon) if events.geographic else lon)
    return table, region.contains(table["x"].to_numpy(), table["lat"].to_numpy())


def _catalogue_split(
    table: pd.DataFrame,
    settings: WindowSettings,
    period: tuple[datetime, datetime],
    zone: str | None,
) -> Dates:
    """The dates that split the rows of `period`, which is the time that the data cover."""
    split = settings.split or defaults.SHARES
    if isinstance(split, tuple):
        return defaults.dates_at_shares(table, split, zone)
    assert isinstance(split, Dates)
    if settings.period and settings.fit_until not in (None, settings.period[1]):
        edges = pd.DatetimeIndex([split.val, split.test, settings.period[1]], tz="UTC")
        train, val, test = np.diff(table["time"].searchsorted(edges), prepend=0).tolist()
        total = train + val + test
        shares = (train / total, val / total, test / total) if train * val * test else None
        return defaults.dates_at_shares(table, shares or defaults.SHARES, zone)
    if settings.period and not period[0] < split.val < split.test < period[1]:
        raise WhenwhereError(
            f"The data cover `period` only from {period[0]:%Y-%m-%d} to {period[1]:%Y-%m-%d}, "
            "which leaves a split empty. Add the missing records, move the dates in `split`, or "
            "write `split: [0.8, 0.1, 0.1]`, which follows the data."
        )
    return split


def _refuse_misfits(events: Events, settings: WindowSettings) -> None:
    windows, region = settings.windows, settings.region
    if region and events.geographic:
        Region(*region).require_degrees()
    problems = {
        "`horizon`, `geographic` and `windows.parts` are for sequences, not for dated events. "
        "Remove them.": settings.horizon or settings.geographic or (windows and windows.parts),
        "A split by cycle numbers windows. Add `windows: {length: ...}`.": (
            isinstance(settings.split, Cycle) and not windows
        ),
        "`min_magnitude` is set, but the events have no magnitudes. Remove it.": (
            settings.min_magnitude is not None and "magnitude" not in events.table
        ),
        "`region` must have west below east, as these places are not in degrees.": (
            region and not events.geographic and region[0] > region[2]
        ),
    }
    for message, found in problems.items():
        if found:
            raise WhenwhereError(message)


def _extent(events: Events) -> str:
    table = events.table
    return (
        f"The events span {table['time'].min():%Y-%m-%d} to {table['time'].max():%Y-%m-%d}, "
        f"{table['lon'].min():g} to {table['lon'].max():g} from west to east and "
        f"{table['lat'].min():g} to {table['lat'].max():g} from south to north."
    )
