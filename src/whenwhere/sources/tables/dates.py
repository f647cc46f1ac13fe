"""Calendar dates in any common spelling. Day or month first is settled for a whole column."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.tables.table import key

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, month and day stand."""
CENTURY_PIVOT = 50
"""Two-digit years below this are 20xx."""
YEARS = range(1000, 2200)

# English, French, German, Spanish, Italian, Portuguese, Dutch, Indonesian, Turkish and Russian.
_MONTHS = [
    " ".join(map(key, names.split()))
    for names in (
        "january janvier januar janner enero gennaio janeiro januari ocak января январь",
        "february fevrier februar febrero febbraio fevereiro februari subat февраля февраль",
        "march mars marz mrz marzo marco maart mrt maret mart марта",
        "april avril abril aprile nisan апреля апрель",
        "may mai mayo maggio maio mei mayıs мая май",
        "june juin juni junio giugno junho haziran июня июнь",
        "july juillet juli julio luglio julho temmuz июля июль",
        "august aout agosto augustus agustus agt agustos августа",
        "september septembre septiembre setiembre settembre setembro eylul сентября сентябрь",
        "october octobre oktober octubre ottobre outubro ekim октября октябрь",
        "november novembre noviembre novembro kasım ноября ноябрь",
        "december decembre dezember diciembre dicembre dezembro desember aralık декабря декабрь",
    )
]
_FILLER = re.compile(
    "(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|de|at|t|г|"
    + "|".join(map(key, "年月日년월일"))
)
_THREE_NUMBERS = re.compile(r"(\d{1,2})\s*([-/. ])\s*(\d{1,2})\s*\2\s*(\d{4}|\d{2})\.?")
_YEAR_LAST = re.compile(r"([0-3]?\d)()([0-3]\d)((?:1[6-9]|20)\d\d)")
"""Such as 10142018. It is never also year first, where its century would be the month."""
_SHORT_YEAR = re.compile(r"\D*(\d\d?\D+){1,2}\d\d")
_EPOCH = dt.date(1970, 1, 1).toordinal()
_YEAR_1900 = dt.date(1900, 1, 1).toordinal() - _EPOCH


def month_number(name: str) -> int | None:
    """1 to 12 for a month's name, or for its first three or more letters."""
    word = key(name)
    found = [i for i, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _days(year: str, month: str | int, day: str, hint: int | None = None) -> int | None:
    """Days since 1970. `hint` is the row's year from another column."""
    number = int(year) if len(year) in (2, 4) else 0
    if len(year) == 2:
        if hint and hint % 100 != number:
            return None
        number = hint or number + (2000 if number < CENTURY_PIVOT else 1900)
    try:
        return (
            dt.date(number, int(month), int(day)).toordinal() - _EPOCH if number in YEARS else None
        )
    except (ValueError, OverflowError):
        return None


def _unambiguous(text: str, hint: int | None, order: str | None) -> int | None:
    if re.fullmatch(r"\d{8}", text):
        return _days(text[:4], text[4:6], text[6:])
    if not re.fullmatch(r"\w[\w\s.,/:-]*", text):  # ~2021-03-04 is not a date
        return None
    numbers = re.findall(r"\d+", text)
    words = [w for w in map(key, re.findall(r"[^\W\d_]+", text)) if not _FILLER.fullmatch(w)]
    if not words and len(numbers) == 3 and len(numbers[0]) == 4:
        return _days(numbers[0], numbers[1], numbers[2])
    if len(words) == 1 and len(numbers) == 2 and (month := month_number(words[0])):
        year_first = len(numbers[0]) == 4 or (order == "year-first" and len(numbers[1]) < 4)
        year, day = numbers if year_first else numbers[::-1]
        return _days(year, month, day, hint)
    if len(words) == len(numbers) == 1 and hint and (month := month_number(words[0])):
        return _days(str(hint), month, numbers[0])
    return None


@dataclass
class DateParser:
    """Reads the dates of one table, and remembers their order from block to block."""

    where: str
    order: str | None = None
    """Stated by the user or the header, or settled by earlier dates."""
    usual: str | None = None
    """The order of the provider or of the table's other dates, for when these settle nothing."""
    assumed: bool = False
    used: bool = False
    short_years: bool = False
    misfit: str | None = None
    """A date that was rejected, and that another order can read."""
    unit: str | None = None
    """The unit that was detected, where times are plain numbers."""

    def read(
        self, dates: Collection[tuple[str, int | None]], other_dates: Collection[str] = ()
    ) -> Mapping[tuple[str, int | None], int | None]:
        """Days since 1970 for each text and year. `other_dates` are dates of the same table that
        only help to settle the order."""
        unordered, days = {}, {}
        for text, hint in dates:
            if found := _THREE_NUMBERS.fullmatch(text) or _YEAR_LAST.fullmatch(text):
                unordered[text, hint] = found.group(1, 3, 4)
            else:
                days[text, hint] = _unambiguous(text, hint, self.order)
            self.short_years |= not hint and bool(_SHORT_YEAR.fullmatch(text))
        if unordered:
            others = {
                (t, None): f.group(1, 3, 4) for t in other_dates if (f := _THREE_NUMBERS.match(t))
            }
            if self.usual == "month-first" and not all(
                "/" in text or text.isdigit() for text, _ in unordered
            ):
                self.usual = None  # 1.2.2017 was written by a spreadsheet, not by the provider
            readings = self._settle(unordered, others)
            days |= {date: readings[date] for date in unordered}
        if sum(day is not None and day < _YEAR_1900 for day in days.values()) > len(days) / 20:
            # In a catalogue that reaches back centuries, 41 is the year 41.
            days |= {date: None for date in days if not date[1] and _SHORT_YEAR.fullmatch(date[0])}
        return days

    def _settle(self, dates: dict, other_dates: dict) -> dict:
        parts = other_dates | dates
        readings = {
            order: {date: _days(p[y], p[m], p[d], date[1]) for date, p in parts.items()}
            for order, (y, m, d) in ORDERS.items()
        }
        valid = {o: {k for k, v in found.items() if v is not None} for o, found in readings.items()}
        if self.order:
            self._check(valid)
        else:
            # 15/03/21 is year-first only if its first number varies no more than a year would.
            varied = len({p[0] for p in parts.values()}) > len({p[2] for p in parts.values()})
            if varied and valid["year-first"] <= valid["day-first"] | valid["month-first"]:
                valid["year-first"] = set()
            possible = set().union(*valid.values())
            fitting = [order for order in ORDERS if valid[order] == possible]
            if not fitting:
                raise self._mixed(valid)
            if all(readings[o][k] == readings[fitting[0]][k] for o in fitting for k in dates):
                if len(fitting) > 1:
                    return readings[fitting[0]]
                self.order = fitting[0]
            elif self.usual in fitting:
                self.order, self.assumed = self.usual, True
            else:
                text = next(k for k in dates if len({readings[o][k] for o in fitting}) > 1)[0]
                raise WhenwhereError(
                    f"{self.where}: nothing shows which of day, month and year comes first in "
                    f"'{text}'. Set `date_order` to {' or '.join(fitting)}."
                )
        assert self.order
        self.used = True
        return readings[self.order]

    def _check(self, valid: dict[str, set]) -> None:
        assert self.order
        best = max(ORDERS, key=lambda order: len(valid[order]))
        odd = valid[best] - valid[self.order]
        # A slip or two are rejected as rows; more mean that the order is wrong.
        if valid[self.order] <= valid[best] and len(odd) > len(valid[best]) / 20:
            raise WhenwhereError(
                f"{self.where}: day and month were to be read {self.order}, but "
                f"'{min(text for text, _ in odd)}' is {best}. If all files are so, set "
                f"`date_order` to {best}. If not, write all dates alike, best as YYYY-MM-DD."
            )
        swapped = valid["month-first" if self.order == "day-first" else "day-first"]
        if self.order != "year-first" and (misfits := swapped - valid[self.order]):
            self.misfit = min(text for text, _ in misfits)

    def _mixed(self, valid: dict[str, set]) -> WhenwhereError:
        first, *others = sorted(ORDERS, key=lambda order: -len(valid[order]))
        second = next(order for order in others if valid[order] - valid[first])
        one, other = (
            min(text for text, _ in valid[a] - valid[b] or valid[a])
            for a, b in ((first, second), (second, first))
        )
        return WhenwhereError(
            f"{self.where}: the dates mix orders of day and month: '{one}' is {first} and "
            f"'{other}' is {second}. Write them alike, or set `date_order` to reject the others."
        )
