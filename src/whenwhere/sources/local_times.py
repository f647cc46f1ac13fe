"""Local times to UTC.

A row's zone is the first of: an offset or abbreviation in its cell, UTC by the column's name or by
a column of local times, a column of zones, `timezone`, the difference from a time of day in UTC,
another abbreviation in the name, and the provider's zone.
"""

import re
from collections import Counter

import numpy as np

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.columns import words
from whenwhere.sources.roles import vocabulary
from whenwhere.sources.rows import Rows
from whenwhere.sources.tables import numbers, times, zones
from whenwhere.sources.tables.clocks import HOUR
from whenwhere.sources.tables.times import MISSING, Times

_TIME_ROLES = ("time", "date", "hour", "day")
# No clock is much further than this from its place's solar time.
_FAR_HOURS = 3.5


def to_utc(rows: Rows, found: Times, usual_zone: str | None, has_clock: np.ndarray) -> np.ndarray:
    state, stated = rows.state, rows.state.options.timezone
    _find_offsets(rows, found, [state.column(role) for role in _TIME_ROLES if role in rows])
    utc, unclear = found.utc(stated or usual_zone or "UTC")
    _count_unclear(rows, unclear)
    naive = (found.wall != MISSING) & (found.offset == MISSING) & has_clock
    if not (stated or usual_zone or state.warned_of_zone) and naive.any():
        state.warned_of_zone = True
        has_depth = any(vocabulary.DEPTH.among(words(name)) for name in state.table.header)
        custom = ", which most earthquake catalogues use" * (has_depth and "magnitude" in rows)
        state.notes.warn(
            f"times carry no zone and are read as UTC{custom}. If they are local, set "
            f"`timezone`{likely_zone(rows)}.",
            state.table.name,
        )
    if stated and not state.warned_of_zone and _is_swapped_for(stated, rows):
        state.warned_of_zone = True
        state.notes.warn(
            f"the places lie far from {stated}, but would lie there with latitude and longitude "
            "swapped. If they are, name them in `columns`.",
            state.table.name,
        )
    return utc


def _is_swapped_for(zone: str, rows: Rows) -> bool:
    if not (zones.is_name(zone) and "lon" in rows.out and rows.state.is_geographic):
        return False
    lon, lat, offsets = rows.out["lon"], rows.out["lat"], zones.offsets_of([zone])
    # Most files stop here, before the zones' map is loaded.
    if (np.abs((lon / 15 - min(offsets) + 12) % 24 - 12) <= _FAR_HOURS).any():
        return False
    found = zones.at_places(lat, lon)
    return bool(found) and zones.offsets_of([found.most_common(1)[0][0]]) == offsets


def offsets_from_utc_time(rows: Rows, found: Times, utc: np.ndarray) -> None:
    """A time of day in UTC, which has no date of its own, gives each row's offset."""
    if rows.state.options.timezone or "zone" in rows:
        return
    hours = times.clock_shift(found.wall, utc)
    known = np.isfinite(hours) & (found.offset == MISSING) & (found.last_unit != 86_400)
    found.offset[known] = hours[known] * HOUR


def mark_as_utc(rows: Rows, found: Times, local: np.ndarray) -> None:
    """Times are in UTC if the local times beside them are ahead by the local zone's offset."""
    state, stated = rows.state, rows.state.options.timezone
    if state.is_utc is None:
        hours = times.clock_shift(local, found.wall)
        fits = np.isin(hours, zones.offsets_of([stated] if stated else _zones_of_places(rows)))
        state.is_utc = bool(2 * fits.sum() > np.isfinite(hours).sum())
        if state.is_utc:
            name = state.column("local_time")
            state.notes.say(f"times are in UTC, as '{name}' shows.", state.table.name)
    if state.is_utc:
        found.offset[(found.offset == MISSING) & (found.wall != MISSING)] = 0


def report_to_utc(rows: Rows, found: Times, usual_zone: str | None) -> np.ndarray:
    """A report's zone is the event's, unless its own name or cells say otherwise."""
    state = rows.state
    names = [state.column("reported")]
    if not _zone_in(names):
        names = [state.column(role) for role in _TIME_ROLES if role in rows]
        # Beside times in UTC, a report date is still local if the user has given a local zone.
        names = [] if state.options.timezone else names
    _find_offsets(rows, found, names)
    return found.utc(state.options.timezone or usual_zone or "UTC")[0]


def likely_zone(rows: Rows) -> str:
    """As `zones.likely`, or nothing if the places are not on a map."""
    return zones.likely(_zones_of_places(rows))


def _zones_of_places(rows: Rows) -> Counter[str]:
    if "lon" not in rows.out or not rows.state.is_geographic:
        return Counter()
    return zones.at_places(rows.out["lon"], rows.out["lat"])


def _find_offsets(rows: Rows, found: Times, names: list[str]) -> None:
    """Fill in the offset of each row whose zone the table states."""
    stated = rows.state.options.timezone
    _resolve(rows, found, found.zones)
    named = _zone_in(names)
    # In Britain and Iceland, GMT is also the name of local time.
    is_utc = named.startswith("UTC") or (named.startswith("GMT") and not _is_gmt(stated))
    if is_utc:
        _resolve(rows, found, {named: np.ones(rows.size, bool)})
    if "zone" in rows:
        coded = rows.text("zone").dictionary_encode()
        indices = coded.indices.fill_null(-1).to_numpy()
        texts = [_as_zone(numbers.plain(text)) for text in coded.dictionary.to_pylist()]
        _resolve(
            rows,
            found,
            {
                text: np.isin(indices, np.flatnonzero(np.array(texts) == text))
                for text in sorted(set(texts))
            },
        )
    if named and not stated:
        _resolve(rows, found, {named: np.ones(rows.size, bool)})


def _is_gmt(zone: str | None) -> bool:
    return zone in ("Europe/London", "Europe/Dublin")


def _as_zone(text: str) -> str:
    """A cell of a column of zones, with plain hours such as 5.5 written as an offset."""
    if not re.fullmatch(r"[-+]?\d\d?([.,]\d+)?", text):
        return text
    hours = float(text.replace(",", "."))
    return f"UTC{'-' if hours < 0 else '+'}{int(abs(hours))}:{round(abs(hours) % 1 * 60):02}"


def _zone_in(names: list[str]) -> str:
    """The zone in a header such as `Time (JST)` or `Hora (UTC-5)`."""
    if shift := re.search(r"(?i)(UTC|GMT)\s*[-+]\d\d?(:?\d\d)?", " ".join(names)):
        return "UTC" + shift[0][3:]
    known = {*zones.OFFSETS, *zones.NORTH_AMERICAN} - {"Z"}
    found = (re.sub(".+(?=UTC$)", "", word.upper()) for name in names for word in words(name))
    return next(("UTC" if word == "UT" else word for word in found if word in known), "")


def _resolve(rows: Rows, found: Times, named: dict[str, np.ndarray]) -> None:
    """Give the rows that still have no offset that of their named zone."""
    for zone, mask in named.items():
        todo = mask & (found.offset == MISSING) & (found.wall != MISSING)
        if not todo.any():
            continue
        if zones.is_name(zone):
            utc, unclear = times.localise(found.wall[todo], zone)
            found.offset[todo] = found.wall[todo] - utc
            _count_unclear(rows, unclear)
        elif (hours := _hours(rows, zone, todo, set(named))) is not None:
            found.offset[todo] = round(hours * HOUR)


def _hours(rows: Rows, zone: str, todo: np.ndarray, beside: set[str]) -> float | None:
    """The offset that an abbreviation stands for, or None if `timezone` is to be used."""
    state, stated = rows.state, rows.state.options.timezone
    if (hours := zones.offset_in(zone)) is not None:
        return hours
    if zone.upper() in zones.MEANINGS:
        local = _zones_of_places(rows)
        of_places = max(local, key=local.__getitem__, default=None)
        hours = zones.meaning(zone.upper(), stated, of_places)
        if hours is None and zone.upper() == "CST" and beside & zones.NORTH_AMERICAN:
            hours = zones.MEANINGS["CST"][0]
        if hours is not None:
            how = ", as `timezone` implies" * bool(stated)
            state.notes.say(f"{zone} is read as UTC{hours:+g}{how}.", state.table.name)
            return hours
        misfit = f" and {stated} is none of them" if stated else ""
        raise WhenwhereError(
            f"{state.table.name}: unreadable dates, as {zone} is the name of several time "
            f"zones{misfit}. Set `timezone`{zones.likely(local, zone.upper())}."
        )
    if stated:
        state.notes.say(f"the zone '{zone[:40]}' is taken to be {stated}.", state.table.name)
    elif 2 * todo.sum() > rows.size:
        raise WhenwhereError(
            f"{state.table.name}: '{zone[:40]}' is not a known time zone. Set "
            f"`timezone`{likely_zone(rows)}."
        )
    else:
        rows.reject(todo, "unknown time zone", "Set `timezone`.")
    return None


def _count_unclear(rows: Rows, count: int) -> None:
    rows.state.notes.count(
        "{n} times fall in an hour that a clock change repeats or skips. They are read as the "
        "first pass of a repeated hour, and as the hour after a skipped one.",
        count,
    )
