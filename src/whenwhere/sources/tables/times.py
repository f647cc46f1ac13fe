"""A column of times, as text or numbers, to instants in UTC."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.tables import clocks, intervals, numbers
from whenwhere.sources.tables.clocks import DAY, HOUR, SECOND, DateAndClock
from whenwhere.sources.tables.dates import YEARS, DateParser

MISSING = np.iinfo(np.int64).min
"""No time. As `datetime64` this is NaT."""
EARLIEST, LATEST = (np.datetime64(str(y), "us").astype(int) for y in (YEARS.start, YEARS.stop))

_UNITS = {
    "nanoseconds": 1e-3,
    "microseconds": 1,
    "milliseconds": 1000,
    "seconds": SECOND,
    "hours": HOUR,
    "days": DAY,
    "spreadsheet": DAY,
    "Julian days": DAY,
}
# Sizes that mean a date between 1973 and 2096, or 1954 and 2050, in one unit only.
_SIZES = {
    "spreadsheet": (20_000, 55_000),
    "Julian days": (2_440_000, 2_470_000),
    "seconds": (1e8, 4e9),
    "milliseconds": (1e11, 4e12),
    "microseconds": (1e14, 4e15),
    "nanoseconds": (1e17, 4e18),
}
_DAY_OF_1970 = {"spreadsheet": 25_569, "Julian days": 2_440_587.5}
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?Z?$"
_NUMBER = r"^[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?$"
_COMPACT = r"^(1[6-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?$"
# Ten digits before 1900 are more likely seconds since 1970.
_COMPACT += r"|^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$"
_YEAR_LAST = r"^([0-3]?\d)([0-3]\d)((?:1[6-9]|20)\d\d)$"
_YEAR_AND_MONTH = r"^(1[89]|20)\d\d(0[1-9]|1[0-2])$"
_SIX_DIGITS = r"^(\d\d)([0-3]\d)(\d\d)$"


@dataclass
class Times:
    """One entry a row. Times are microseconds since 1970."""

    wall: np.ndarray
    """As the local clock showed it, or MISSING."""
    offset: np.ndarray
    """How far that clock was ahead of UTC, or MISSING where the text does not say."""
    last_unit: np.ndarray
    """As in `clocks.DateAndClock`."""
    span: np.ndarray
    """The seconds that a month, a year or a range lasts. 0 for a plain date or time."""
    zones: dict[str, np.ndarray] = field(default_factory=dict)
    """For each zone that is named but not yet turned into an offset, a mask of its rows."""

    @classmethod
    def unknown(cls, size: int) -> "Times":
        missing = np.full(size, MISSING)
        return cls(missing, missing.copy(), np.zeros(size, np.int32), np.zeros(size))

    def copy_from(self, other: "Times", rows: np.ndarray) -> None:
        """Take these rows, given as a mask, from another column's times."""
        for name in ("wall", "offset", "last_unit", "span"):
            getattr(self, name)[rows] = getattr(other, name)[rows]
        for zone in {*self.zones, *other.zones}:
            self.zones[zone] = np.where(
                rows, other.zones.get(zone, False), self.zones.get(zone, False)
            )

    def utc(self, zone: str) -> tuple[np.ndarray, int]:
        """The instants, and how many fell in an hour that a clock change repeats or skips."""
        local = (self.offset == MISSING) & (self.wall != MISSING)
        utc = self.wall - np.where(self.offset == MISSING, 0, self.offset)
        if zone == "UTC" or not local.any():
            return utc, 0
        utc[local], unclear = localise(self.wall[local], zone)
        return utc, unclear


def localise(local: np.ndarray, zone: str) -> tuple[np.ndarray, int]:
    """Local times as UTC, and how many were unclear.

    A repeated hour is read as its first pass, and a skipped one as the hour after it.
    """
    wall = pd.DatetimeIndex(local.view("datetime64[us]"))
    instants = wall.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").asi8.copy()
    unclear = instants == MISSING
    instants[unclear] = (
        wall[unclear].tz_localize(zone, ambiguous=True, nonexistent=pd.Timedelta(hours=1)).asi8
    )
    return instants, int(unclear.sum())


def clock_shift(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The hours by which one time of day is ahead of another, from -10.5 to 13.5. NaN where they
    are not the same moment in two zones, which differ by quarters of an hour."""
    hours = ((one % DAY - other % DAY) / HOUR + 10.6) % 24 - 10.6
    rounded = np.round(hours * 4) / 4
    fits = (one != MISSING) & (other != MISSING) & (np.abs(hours - rounded) < 1 / 60)
    return np.where(fits, rounded, np.nan)


def parse(
    cells: pa.Array,
    parser: DateParser,
    unit: str | None = None,
    years: np.ndarray | None = None,
    other_dates: Collection[str] = (),
) -> Times:
    """Read tidy text. `unit` is that of plain numbers, and `years` each row's year if known."""
    size, stated = len(cells), parser.order
    times = Times.unknown(size)
    todo = cells.is_valid().to_numpy(zero_copy_only=False) & ~_read_iso(cells, times)
    if todo.any():
        cells = pc.replace_substring_regex(cells, r"^(\d{6,14})\.0$", r"\1")
        numeric = todo & matches(cells, _NUMBER)
        if not unit and numeric.any():
            cells, numeric = _find_compact_dates(cells, numeric)
        if numeric.any():
            _read_numbers(cells.filter(numeric), times, numeric, unit, parser)
        rows = np.flatnonzero(todo & ~numeric)
        known_years = np.zeros(size) if years is None else np.nan_to_num(years)
        _read_text(cells.take(rows), times, rows, parser, known_years[rows], other_dates)
        if parser.used and not stated:
            _refuse_half_converted(cells, times, parser.where)
    times.wall[(times.wall < EARLIEST) | (times.wall >= LATEST)] = MISSING
    times.offset[times.wall == MISSING] = MISSING
    return times


def parse_clocks(cells: pa.Array, form: str) -> Times:
    """A column of times of day, each as a time on 1 January 1970. Blank rows are MISSING."""
    coded = cells.dictionary_encode()
    texts = [numbers.plain(text[:100]) for text in coded.dictionary.to_pylist()]
    found = [each if each and not each.date else None for each in clocks.split_column(texts, form)]
    times = Times.unknown(len(cells))
    indices = coded.indices.fill_null(-1).to_numpy()
    _fill(times, np.arange(len(cells)), [(each, 0) for each in [*found, None]], indices)
    return times


def _find_compact_dates(cells: pa.Array, numeric: np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """Tell dates without separators from counts since an epoch, which stay `numeric`."""
    years = matches(cells, r"^(1[5-9]|20)\d\d$")
    if matches(cells, r"^\d+[-/]|^\d{6}").sum() > years.sum() / 10:  # among fuller dates
        numeric = numeric & ~years
    most = 0.9 * numeric.sum()
    compact = matches(cells, f"{_COMPACT}|{_YEAR_LAST}").sum()
    if compact <= most and matches(cells, _YEAR_AND_MONTH).sum() < numeric.sum():
        if matches(cells, _SIX_DIGITS).sum() <= most:
            return cells, numeric
        cells = pc.replace_substring_regex(cells, _SIX_DIGITS, r"\1/\2/\3")
    return cells, np.zeros_like(numeric)


def matches(cells: pa.Array, pattern: str, ignore_case: bool = False) -> np.ndarray:
    found = pc.match_substring_regex(cells, pattern, ignore_case=ignore_case)
    return found.fill_null(False).to_numpy(zero_copy_only=False, writable=True)


def _refuse_half_converted(cells: pa.Array, times: Times, where: str) -> None:
    """A spreadsheet that expects the other order swaps the days up to 12 with their months, and
    leaves the rest as text."""
    read = times.wall != MISSING
    dates = pd.DatetimeIndex(times.wall.view("datetime64[us]"))
    left = read & matches(cells, r"^\d\d?[-/.]\d\d?[-/.]")
    converted = read & matches(cells, r"^\d{4}-|^\d{5}\b")
    swapped = dates[converted & (dates.day != dates.month)].normalize().nunique()
    if swapped > 1 and (dates.day[left] > 12).all() and (dates.day[converted] <= 12).all():
        raise WhenwhereError(
            f"{where}: a spreadsheet seems to have swapped day and month in dates like "
            f"'{cells[converted.argmax()]}', and left others, like '{cells[left.argmax()]}', as "
            "text. Export the file again or, if the dates are right, set `date_order`."
        )


def _read_iso(cells: pa.Array, times: Times) -> np.ndarray:
    """Read the commonest spelling at Arrow's speed. Returns the rows that were read."""
    iso = matches(cells, _ISO)
    text = cells if iso.all() else cells.filter(iso)
    try:
        wall = pc.ascii_rtrim(text, "Z").cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return np.zeros_like(iso)
    times.wall[iso] = wall.cast(pa.int64()).to_numpy()
    times.offset[iso] = np.where(pc.ends_with(text, "Z").to_numpy(zero_copy_only=False), 0, MISSING)
    return iso


def _read_numbers(
    cells: pa.Array, times: Times, rows: np.ndarray, unit: str | None, parser: DateParser
) -> None:
    values, where = numbers.small(cells), parser.where
    most = 2 * len(values) > len(rows)
    if most and matches(cells, r"^\d[.,]\d{1,5}E\+\d+$").all():
        raise WhenwhereError(
            f"{where}: a spreadsheet has rounded the dates to numbers like {cells[0]}. "
            "Export the file again, without opening it in one."
        )
    if not unit:
        size = np.median(np.abs(np.nan_to_num(values)))
        unit = next((name for name, (low, high) in _SIZES.items() if low <= size <= high), None)
        if not unit and most:
            raise WhenwhereError(
                f"{where}: numbers like {cells[0]} are not dates in any known unit. If they count "
                "from 1970, read the file as `table` and set `time_numbers` to their unit."
            )
        if not unit:
            return
        parser.unit = unit
        # A stray number in another unit would land centuries away, or in January 1970.
        low, high = _SIZES[unit]
        floor = 367 if unit == "spreadsheet" else low / 100
        values = np.where((np.abs(values) >= floor) & (np.abs(values) <= 3 * high), values, np.nan)
    if unit in _DAY_OF_1970:  # which keep milliseconds at best
        micro = np.round((values - _DAY_OF_1970[unit]) * (DAY / 1000)) * 1000
    else:
        micro = np.round(values * _UNITS[unit])
        times.offset[rows] = 0
    times.wall[rows] = np.where(np.abs(micro) < 2**62, micro, float(MISSING)).astype(np.int64)


def _read_text(
    cells: pa.Array,
    times: Times,
    rows: np.ndarray,
    parser: DateParser,
    years: np.ndarray,
    other_dates: Collection[str],
) -> None:
    coded = cells.dictionary_encode()
    texts = [numbers.plain(text[:100]) for text in coded.dictionary.to_pylist()]
    split = clocks.split_column(texts)
    years = np.where((years >= YEARS.start) & (years < YEARS.stop), years, 0).astype(np.int64)
    back, pairs = pd.factorize(coded.indices.to_numpy().astype(np.int64) * YEARS.stop + years)
    distinct = [(pair // YEARS.stop, pair % YEARS.stop or None) for pair in pairs.tolist()]
    dates = {(each.date, year): None for i, year in distinct if (each := split[i])}
    coarse = {date: found for date, _ in dates if (found := intervals.month_or_year(date))}
    coarse |= intervals.months_with_short_years(dates)
    days = parser.read([pair for pair in dates if pair[0] not in coarse], other_dates)
    values: list[tuple[DateAndClock | None, int]] = []
    for i, year in distinct:
        each = split[i]
        if each and (day := days.get((each.date, year))) is not None:
            values.append((each, day * DAY))
        elif interval := (each and coarse.get(each.date)) or intervals.iso_interval(texts[i]):
            values.append((_as_clock(interval), interval.wall))
        else:
            values.append((None, 0))
    _fill(times, rows, values, back)


def _as_clock(interval: intervals.Interval) -> DateAndClock:
    shift, seconds = interval.start.utcoffset(), interval.length.total_seconds()
    offset = None if shift is None else round(shift.total_seconds() * SECOND)
    is_days = interval.wall % DAY == 0 and seconds > 0 and seconds % 86_400 == 0
    return DateAndClock("", 0, 86_400 if is_days else 0, offset, span=seconds)


def _fill(
    times: Times,
    rows: np.ndarray,
    values: Sequence[tuple[DateAndClock | None, int]],
    indices: np.ndarray,
) -> None:
    """Give `rows` the values at `indices`. A value is a time of day and the start of its day."""
    parsed = np.full((len(values), 3), [MISSING, MISSING, 0])
    spans, named = np.zeros(len(values)), defaultdict(list)
    for i, (each, day) in enumerate(values):
        if each:
            offset = MISSING if each.offset is None else each.offset
            parsed[i] = day + (each.clock or 0), offset, each.last_unit
            if each.span:
                spans[i] = each.span
            if each.zone:
                named[each.zone].append(i)
    times.wall[rows], times.offset[rows], times.last_unit[rows] = parsed[indices].T
    times.span[rows] = spans[indices]
    for zone, which in named.items():
        times.zones[zone] = np.zeros(len(times.wall), bool)
        times.zones[zone][rows] = np.isin(indices, which)
