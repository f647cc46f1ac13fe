"""The part of a period and region that the data cover, and what to tell the user of the rest."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from whenwhere.core.coverage import WRONG_CENTURY, Timeline, date_of, days_of, isolated
from whenwhere.core.events import Events
from whenwhere.core.local_days import DAY, end_of_record, local_dates, midnight
from whenwhere.core.region import Region, wrap_longitude
from whenwhere.windows import defaults, strays

Span = tuple[pd.Timestamp, pd.Timestamp]

# New events outside the region are reported if their share is this many times the earlier one.
OUTSIDE_RATIO = 3


def without_stray_dates(
    table: pd.DataFrame, keep_before: pd.Timestamp | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The table without its isolated rows and report dates, and a warning that names them.

    Those of the 20 years before the body of the record may be real, and stay as history. So do
    those between the body and `keep_before`.
    """
    warnings, time = [], table["time"]
    if (far := isolated(days_of(time))).any():
        first, last = time[~far].min(), time[~far].max()
        stays = time.between(first - WRONG_CENTURY * DAY, max(last, keep_before or last), "left")
        far &= ~stays.to_numpy()
    if far.any():
        warnings.append(
            f"Set aside {strays.name_times(table[far])}. If the dates are wrong, correct them. "
            "If they are right, they count once the record goes on around them."
        )
        table = table[~far]
    if "reported" in table:
        known = table["reported"].dropna()
        odd = known[isolated(days_of(known))]
        # An early event is rightly reported long before the rest.
        odd = odd[(odd > known.median()) | (odd < table["time"][odd.index] - DAY)]
        if len(odd):
            warnings.append(
                f"Ignored the report date of {strays.name_reports(odd)}. Correct it in the file."
            )
            table = table.assign(reported=table["reported"].mask(table.index.isin(odd.index)))
    return table, warnings


def covered_span(table: pd.DataFrame, period: Span, zone: str | None) -> Span:
    """`period`, less any time at either end that is too long without events to be a quiet spell.

    `table` holds the rows of every place and magnitude, since all show what an export covers.
    """
    start, end = period
    inside = table[table["time"].between(start, end, "left") & ~strays.isolated_early(table)]
    if inside.empty:
        return period
    # A period that starts on the day of a trickle's first row was taken from that row.
    if inside["time"].iloc[0] - start < DAY and table["time"].iloc[0] >= start:
        inside = inside[~strays.in_early_trickle(inside)]
    timeline = Timeline.of(inside)
    first = midnight(local_dates(inside["time"].iloc[:1], zone).iloc[0], zone).tz_convert("UTC")
    last = end_of_record(inside, zone).tz_convert("UTC")

    def is_missing(*stretch: pd.Timestamp) -> bool:
        return timeline.is_missing(*(moment.timestamp() / 86_400 for moment in stretch))

    return first if is_missing(start, first) else start, last if is_missing(last, end) else end


def uncovered_warnings(table: pd.DataFrame, period: Span, covered: Span) -> list[str]:
    warnings = []
    if covered[0] > period[0]:
        early = table[table["time"].between(period[0], covered[0], "left")]
        history = f", and only history keeps {strays.name_times(early)}" if len(early) else ""
        warnings.append(
            f"`period` starts on {period[0]:%Y-%m-%d}, but the data cover it only from "
            f"{covered[0]:%Y-%m-%d}. The time before that is left out{history}. "
            "To use that time, add its records; to end this warning, start `period` there."
        )
    if covered[1] < period[1]:
        warnings.append(
            f"`period` ends on {period[1]:%Y-%m-%d}, but the data cover it only until "
            f"{covered[1]:%Y-%m-%d}. The time after that is left out. New rows in it cause "
            "retraining; to avoid that, end `period` there."
        )
    return warnings


def gap_warnings(
    table: pd.DataFrame, since: pd.Timestamp, skipped: Sequence[Span] = ()
) -> list[str]:
    """A warning if the record has long gaps after `since`, outside the `skipped` spans."""
    timeline = Timeline.of(table[table["time"] >= since])
    gaps = timeline.long_gaps()
    for span in skipped:
        first, stop = days_of(pd.Series(span))
        sides = [((start, min(end, first)), (max(start, stop), end)) for start, end in gaps]
        gaps = [side for both in sides for side in both if timeline.is_missing(*side)]
    if not gaps:
        return []
    named = [
        f"from {date_of(start):%Y-%m-%d} to {date_of(end):%Y-%m-%d} ({end - start:,.0f} days)"
        for start, end in gaps[:-4:-1]
    ]
    more = f" and earlier ({len(gaps):,} gaps in all)" if len(gaps) > len(named) else ""
    return [
        f"The record has no events {', '.join(named)}{more}, far longer than is usual for it. "
        "That time counts as quiet, which lowers rates and forecasts. If an export is missing, "
        "add it, or start `period` after the gap."
    ]


def outside_warnings(
    events: Events, table: pd.DataFrame, region: Region, val: datetime, end: datetime
) -> list[str]:
    """A warning if far more events fall outside `region` than did before validation began.

    So a region that was cut out of a larger file on purpose gets none.
    """
    lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
    outside = ~region.contains(region.unwrap(lon) if events.geographic else lon, lat)
    time = table["time"].dt.tz_convert(None)
    recent, later = (time >= val).to_numpy(), (time >= end).to_numpy()
    share = outside[~recent].mean() if not recent.all() else 0.0

    def are_many(rows: np.ndarray, among: np.ndarray) -> bool:
        return bool(rows.sum() > OUTSIDE_RATIO * (share * among.sum() + (share > 0)))

    if not (are_many(outside & recent, recent) or are_many(outside & later, later)):
        return []
    # Failed geocodes within the period are old news, and no region should stretch to hold any.
    far = strays.in_place(events, table)
    new = outside & recent & (later | ~far)
    if not are_many(new, recent):
        new = outside & later
        if not are_many(new, later):
            return []
    count = int(new.sum())
    text = (
        f"{count:,} event{'s' * (count > 1)} since {time[new].min():%Y-%m-%d} "
        f"{'lie' if count > 1 else 'lies'} outside the region, and no fit or forecast uses "
        f"{'them' if count > 1 else 'it'}."
    )
    if (new & far).any():
        text += f" Check the place of {strays.name_places(table[new & far])}."
    held = table[new & ~far] if (new & ~far).any() else table[new]
    box = ", ".join(f"{edge:.10g}" for edge in _widened(events, region, held))
    return [f"{text} To include {len(held):,}, set `region: [{box}]`."]


def _widened(events: Events, region: Region, rows: pd.DataFrame) -> Region:
    """The region with those edges moved that `rows` lie beyond."""
    west, south, east, north = region.unwrapped()
    x, y = rows["lon"].to_numpy(), rows["lat"].to_numpy()
    if events.geographic:
        middle = (west + east) / 2
        x = middle + (x - middle + 180) % 360 - 180
    left, right = defaults.round_outwards(min(west, x.min()), max(east, x.max()))
    low, high = defaults.round_outwards(min(south, y.min()), max(north, y.max()))
    west, east = left if x.min() < west else west, right if x.max() > east else east
    south, north = low if y.min() < south else south, high if y.max() > north else north
    if not events.geographic:
        return Region(west, south, east, north)
    west, east = (-180, 180) if east - west >= 360 else wrap_longitude(np.array([west, east]))
    return Region(west, max(south, -90), east, min(north, 90))
