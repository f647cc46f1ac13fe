"""Dates that stand for more than a day: a month, a year, or an ISO 8601 interval."""

import calendar
import datetime as dt
import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from whenwhere.sources.tables import dates

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年M]? ?(\d\d?)月?(?:[-/.]?00?)?)?")
_YEAR_LAST = re.compile(r"(?:00?[-/.])?(\d\d?)[-/.](\d{4})|(\d\d?)[-/.]00?[-/.](\d{4})")
_NAMED = re.compile(r"([^\W\d]{3,})\.?(?:[-/, ]+| de )(\d{4})|(\d{4})[-/ ]([^\W\d]{3,})")
_NAME_AND_NUMBER = re.compile(r"([^\W\d]{3,})[-/.,' ]+(\d\d?)|(\d\d?)[-/. ]+([^\W\d]{3,})")
_INTERVAL = re.compile(
    r"(\d{4}(?:-\d\d){0,2}(?:[T ]\d[\d:.+Z-]*)?)(?: ?/ ?|--| - | to )(P\w+|\d[\dT :.+Z-]*)"
)
_EPOCH = dt.datetime(1970, 1, 1)
_DAY = dt.timedelta(days=1)


class Interval(NamedTuple):
    start: dt.datetime
    length: dt.timedelta

    @property
    def wall(self) -> int:
        """The start as its own clock shows it, in microseconds since 1970."""
        return (self.start.replace(tzinfo=None) - _EPOCH) // dt.timedelta(microseconds=1)


def month_or_year(text: str) -> Interval | None:
    """`2016-02`, `02/2016`, `Feb 2016` or `2016`. A day or month of 0 is unknown."""
    month: int | None
    if text.isdigit() and len(text) in (5, 7):
        return None
    if found := _YEAR_FIRST.fullmatch(text):
        year, month = int(found[1]), int(found[2] or 0)
    elif found := _YEAR_LAST.fullmatch(text):
        year, month = int(found[2] or found[4]), int(found[1] or found[3])
        if found[3] and month > 12:  # a day without its month
            month = 0
    elif found := _NAMED.fullmatch(text):
        year, month = int(found[2] or found[3]), dates.month_number(found[1] or found[4])
    else:
        return None
    if month is None or month > 12 or year not in dates.YEARS:
        return None
    days = calendar.monthrange(year, month)[1] if month else 365 + calendar.isleap(year)
    return Interval(dt.datetime(year, month or 1, 1), days * _DAY)


def months_with_short_years(dated: Collection[tuple[str, int | None]]) -> dict[str, Interval]:
    """`Jan 13` is a month, and not a day, if every such number repeats its row's year.

    That may be a financial year, so the two may differ by one.
    """
    months = {}
    for text, year in dated:
        if year and (found := _NAME_AND_NUMBER.fullmatch(text)):
            shift = (int(found[2] or found[3]) - year + 1) % 100 - 1
            if shift > 1:
                return {}
            if month := month_or_year(f"{found[1] or found[4]} {year + shift}"):
                months[text] = month
    return months


def iso_interval(text: str) -> Interval | None:
    """`2021-03-15/2021-03-18`, `2021-03-15/18` or `2021-03-15/P4D`, with the last day; or the
    week `2021-W11`."""
    if week := re.fullmatch(r"([12]\d{3})-?W(\d\d?)", text):
        with suppress(ValueError):
            return Interval(dt.datetime.fromisocalendar(int(week[1]), int(week[2]), 1), 7 * _DAY)
    if not (found := _INTERVAL.fullmatch(text)):
        return None
    first, last = found.groups()
    try:
        start = _moment(first).start
        if last.startswith("P"):
            if re.match(r"P\d*[YM]", last):  # pandas would take months for minutes
                return None
            length = pd.Timedelta(last).to_pytimedelta()
        else:
            if not re.match(r"\d{4}", last):  # the end leaves out what it shares with the start
                last = first[: -len(last)] + last
            end = _moment(last)
            length = end.start.replace(tzinfo=end.start.tzinfo or start.tzinfo) + end.length - start
    except (ValueError, TypeError, OverflowError):
        return None
    return Interval(start, length) if length >= dt.timedelta(0) else None


def _moment(text: str) -> Interval:
    return month_or_year(text) or Interval(
        dt.datetime.fromisoformat(text), _DAY * (len(text) == 10)
    )
