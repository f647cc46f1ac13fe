"""The ways in which a table gives a time: a column of dates, or calendar parts."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.roles import calendar_parts, vocabulary
from whenwhere.sources.roles.calendar_parts import CLOCK_PARTS, DATE_PARTS
from whenwhere.sources.roles.profile import Column, count_read, rank_of
from whenwhere.sources.roles.time_names import names_a_time, qualifiers, zone_in_word
from whenwhere.sources.roles.vocabulary import Rank
from whenwhere.sources.tables import clocks, numbers, parts, shared_clock, times
from whenwhere.sources.tables.clocks import DAY, SECOND
from whenwhere.sources.tables.dates import DateParser
from whenwhere.sources.tables.times import MISSING, Times


@dataclass(eq=False, frozen=True)
class ColumnGroup:
    """The columns of one date or one time of day, by role, and what their names say."""

    columns: dict[str, Column]
    qualifiers: frozenset[str]
    """The words that say whose time it is, such as `occurred` or `report`."""

    @property
    def first(self) -> Column:
        return next(iter(self.columns.values()))

    @cached_property
    def zone(self) -> str | None:
        """`local`, or the zone in the name."""
        marks = [zone_in_word(word) for column in self.columns.values() for word in column.words]
        return next(filter(None, marks), None)

    def cells(self, role: str) -> pa.Array:
        return (
            self.columns[role].cells
            if role in self.columns
            else pa.nulls(len(self.first.cells), pa.string())
        )


@dataclass(eq=False, frozen=True)
class TimeCandidate(ColumnGroup):
    """A date that may be the event's, with the time of day that goes with it."""

    dates: dict[str | None, Times] = field(default_factory=dict)
    """The sample's dates, as `profile.readings` gives them."""
    clock: ColumnGroup | None = None

    @cached_property
    def has_own_clock(self) -> bool:
        return any(
            2 * np.count_nonzero(each.wall[each.wall != MISSING] % DAY) > count_read(each)
            and not shared_clock.kind(each, 2)
            for each in self.dates.values()
        )

    @cached_property
    def is_whole_days(self) -> bool:
        """Whether a time of day could go with the dates."""
        spans = (each.span[each.wall != MISSING] for each in self.dates.values())
        return not self.has_own_clock and any(len(span) and (span == 0).any() for span in spans)

    @cached_property
    def samples(self) -> dict[str | None, Times]:
        """The sample's dates with their times of day."""
        found = {}
        for order, dates in self.dates.items():
            found[order] = Times.unknown(len(dates.wall))
            found[order].copy_from(dates, dates.wall != MISSING)
            if kind := shared_clock.kind(dates, 2 if self.clock else shared_clock.MIN_DAYS):
                shared_clock.remove(found[order], kind, dates.wall != MISSING)
            if self.clock:
                parts.add_clocks(found[order], read_clock(self.clock))
        return found

    @cached_property
    def filled(self) -> int:
        return max(map(count_read, self.samples.values()), default=0)

    @cached_property
    def precision(self) -> float:
        """The seconds within which a tenth or more of the sample's times are known."""
        if not self.filled:
            return np.inf
        found = next(iter(self.samples.values()))
        wall, span = (values[found.wall != MISSING] for values in (found.wall, found.span))
        steps = [86_400, 3_600, 60]
        own = np.select([wall % (step * SECOND) == 0 for step in steps], steps, 1)
        return float(np.quantile(np.maximum(own, span), 0.1, method="lower"))

    @cached_property
    def distinct_days(self) -> int:
        days = (each.wall[each.wall != MISSING] // DAY for each in self.samples.values())
        return len(np.unique(next(days, [])))

    @cached_property
    def knows_zone(self) -> bool:
        named = {self.zone, self.clock and self.clock.zone} - {None, "local"}
        offsets = ((each.offset != MISSING).sum() for each in self.samples.values())
        return bool(named) or 2 * max(offsets, default=0) > self.filled

    @cached_property
    def rank(self) -> Rank:
        rank = rank_of(self.qualifiers)
        if vocabulary.IDENTIFIER.among(self.first.words[-1:]) and not names_a_time(self.first):
            return Rank.BOOKKEEPING  # a case number such as 2021-03-12 may look like a date
        is_years = self.filled and self.precision > 360 * 86_400
        if is_years and ("year" in self.columns or not names_a_time(self.first)):
            return Rank.YEAR
        is_coarse = self.filled and self.precision > 86_400
        return max(rank, Rank.COARSE) if is_coarse and rank != Rank.EVENT else rank

    def roles(self) -> dict[str, Column]:
        if self.has_own_clock and "date" in self.columns and not self.clock:
            return {"time": self.first}
        return self.columns | (self.clock.columns if self.clock else {})


def find(
    columns: list[Column], order: str | None, unit: str | None
) -> tuple[list[TimeCandidate], list[ColumnGroup]]:
    """Every date in the table, and every time of day."""
    candidates, times_of_day, by_qualifiers = [], [], defaultdict[frozenset[str], dict](dict)
    part = None
    for column in columns:
        if part := calendar_parts.identify(column, previous=part):
            for role in part.roles:
                by_qualifiers[part.qualifiers].setdefault(role, column)
        elif is_clock(column):
            times_of_day.append(ColumnGroup({"time": column}, qualifiers(column)))
        elif _may_be_dates(column, unit):
            candidate = _with_years(from_column(column, order, unit), columns)
            is_named = candidate.rank <= Rank.PLAIN and names_a_time(column)
            if 2 * candidate.filled >= len(column.values) or is_named:
                candidates.append(candidate)
    year = {role: c for role, c in by_qualifiers.get(frozenset(), {}).items() if role == "year"}
    # Weeks are numbered in several ways, so they are used only for want of dates.
    has_dates = any(each.filled and each.rank <= Rank.REPORT for each in candidates)
    for words, found in by_qualifiers.items():
        if has_dates or not _has_calendar_weeks(found, words):
            found.pop("week", None)
        if "hour" in found:
            times_of_day.append(
                ColumnGroup({r: found[r] for r in CLOCK_PARTS if r in found}, words)
            )
        if found.keys() & set(DATE_PARTS) - {"day"} and "year" in (found := year | found):
            candidates.append(from_parts(found, words))
    if not candidates:  # `time` may hold serial days that could also be HHMMSS
        numeric = (
            g.first for g in times_of_day if "time" in g.columns and g.first.content == "numbers"
        )
        candidates = [from_column(column, order, unit) for column in numeric]
        times_of_day = [g for g in times_of_day if g.first not in [c.first for c in candidates]]
    return candidates, times_of_day


def from_column(column: Column, order: str | None, unit: str | None) -> TimeCandidate:
    return TimeCandidate({"date": column}, qualifiers(column), column.dates(order, unit))


def is_plain_year(column: Column) -> bool:
    return column.words in (("year",), ("yr",)) and column.content == "numbers"


def _with_years(candidate: TimeCandidate, columns: list[Column]) -> TimeCandidate:
    """Dates such as `Jan 13` can be read only with the year from another column."""
    year = next(filter(is_plain_year, columns), None)
    if candidate.filled or not year or candidate.first.content != "text":
        return candidate
    try:
        found = times.parse(candidate.first.cells, DateParser(""), None, numbers.small(year.cells))
    except WhenwhereError:
        return candidate
    return replace(candidate, dates={None: found})


def from_parts(found: dict[str, Column], words: frozenset[str]) -> TimeCandidate:
    """The finest date that these calendar parts give."""
    ways = [("month", "day"), ("day_of_year",), ("week",), ("month",), ()]
    roles = ("year", *next(way for way in ways if found.keys() >= set(way)))
    candidate = TimeCandidate({role: found[role] for role in roles}, words)
    cells = {role: parts.part_of(candidate.cells(role), role) for role in DATE_PARTS}
    year = numbers.small(cells["year"])
    year = year if parts.are_full_years(year) else parts.full_years(year)
    if "week" in roles:
        candidate.dates[None] = parts.to_weeks(year, cells["week"])
    else:
        candidate.dates[None] = parts.to_dates(
            year, cells["month"], cells["day"], cells["day_of_year"]
        )
    return candidate


def _has_calendar_weeks(found: dict[str, Column], words: frozenset[str]) -> bool:
    """Whether a `week` counts within the year, and not within a month or a pregnancy."""
    if "week" not in found or ("month" in found and (found["week"].numbers <= 6).all()):
        return False
    return "year" in found or rank_of(words) != Rank.UNKNOWN or vocabulary.EPI_WEEK.among(words)


def is_clock(column: Column) -> bool:
    """Whether a column holds times of day. Plain numbers, such as 930, need a name that says so."""
    if column.content != "numbers":
        return column.content == "clocks"
    named = vocabulary.CLOCK.among(column.words) and not vocabulary.DATE.among(column.words)
    if not named or rank_of(qualifiers(column)) == Rank.BOOKKEEPING:
        return False
    return count_read(read_clock(ColumnGroup({"time": column}, frozenset()))) >= 0.8 * len(
        column.values
    )


def read_clock(clock: ColumnGroup) -> Times:
    if "time" not in clock.columns:
        return parts.to_clocks(*map(clock.cells, CLOCK_PARTS))
    return times.parse_clocks(clock.first.cells, clocks.clock_form(clock.first.values) or "HHMM")


def _may_be_dates(column: Column, unit: str | None) -> bool:
    """Any id could be seconds since 1970, so most numbers need a name that says they are times."""
    words = column.words
    if column.content == "dates":
        return True
    if column.content == "text":  # perhaps dates in a spelling that is not understood
        is_named = names_a_time(column) or words == ("day",)
        return is_named and any(re.search(r"\d", text) for text in column.values[:5])
    if column.content != "numbers" or vocabulary.IDENTIFIER.among(words):
        return False
    if names_a_time(column) or words in (("t",), ("utc",), ("epoch",), ("day",), ("month",)):
        return words != ("t",) or bool(unit) or bool(np.median(column.numbers) > 10_000)
    is_verb = bool(words) and words[-1].endswith(("ed", "at", "on"))
    is_verb &= rank_of(qualifiers(column)) != Rank.UNKNOWN
    return is_verb or all(re.fullmatch(r"(19|20)\d{6}(\d{6})?|1\d{12}", v) for v in column.values)
