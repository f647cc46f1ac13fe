"""Which of a table's dates is the event's own, and which is its report's."""

import re
from dataclasses import dataclass

import numpy as np

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.columns import hint
from whenwhere.sources.options import EventOptions
from whenwhere.sources.roles import (
    clock_pairing,
    second_clock,
    stated_times,
    time_candidates,
    vocabulary,
)
from whenwhere.sources.roles.agreement import (
    agree,
    agreeing_orders,
    is_finer,
    is_later,
    is_start_of,
)
from whenwhere.sources.roles.calendar_parts import CLOCK_PARTS, DATE_PARTS
from whenwhere.sources.roles.profile import Column
from whenwhere.sources.roles.stated_times import Stated
from whenwhere.sources.roles.time_candidates import TimeCandidate
from whenwhere.sources.roles.vocabulary import Rank
from whenwhere.sources.tables import zones

ROLES = ("time", "date", *DATE_PARTS, *CLOCK_PARTS, "am_pm", "zone")


@dataclass(frozen=True)
class TimeColumns:
    roles: dict[str, Column]
    """Empty if the table has no time."""
    report: dict[str, Column]
    order: str | None = None
    """Of day and month, where only the table's other columns show it."""
    is_doubtful: bool = False
    """The only date there is has a name like `updated` or `end`."""


def choose(table: str, free: list[Column], stated: Stated, options: EventOptions) -> TimeColumns:
    """`free` are the columns that have no other role, and `stated` is what the user has named."""
    named = {role: column for role, column in stated.items() if column and role in ROLES}
    unit = getattr(options, "time_numbers", None)
    candidates, clocks = time_candidates.find(free, options.date_order, unit)
    candidates = stated_times.without_ignored(clock_pairing.pair(candidates, clocks), stated)
    chosen = stated_times.date(stated, candidates, clocks, options)
    if not (chosen := chosen or _best(table, candidates, options)):
        return TimeColumns({}, {})
    roles = stated_times.roles(chosen, stated, clocks)
    if not named and (fallback := _fallback(chosen, candidates)):
        roles["fallback_date"] = fallback
    roles = _companions(chosen, free, roles) | roles
    if "zone" not in roles | named and chosen.roles().items() <= roles.items():
        roles |= second_clock.find(chosen, candidates, clocks)
        if roles.get("time") in named.values():  # a named time of day is read as it stands
            roles.pop("utc_time", None)
    roles |= {role: named[role] for role in ("year", "am_pm", "zone") if role in named}
    return TimeColumns(
        {role: column for role, column in roles.items() if stated.get(role, True)},
        _report(chosen, candidates, stated),
        _shown_order(chosen, candidates),
        not named and Rank.END <= chosen.rank < Rank.YEAR,
    )


def _best(
    table: str, candidates: list[TimeCandidate], options: EventOptions
) -> TimeCandidate | None:
    """The date whose name is most surely the event's, in its finest consistent form."""
    readable = [each for each in candidates if each.filled]
    readable = [each for each in readable if not _is_derived(each, readable)]
    rank = {each: _rank_among(each, readable) for each in readable}.__getitem__
    best = min(map(rank, readable), default=Rank.YEAR)
    unread = [each for each in candidates if not each.filled and each.rank <= Rank.PLAIN]
    if unread and best > Rank.UNKNOWN:
        return unread[0]  # reading it will say what is wrong with it
    top = [each for each in readable if rank(each) == best]
    if not top:
        return None
    rivals = [each for each in top[1:] if not agree(top[0], each)]
    if rivals and best == Rank.EVENT:  # such as the first and last moment of an offence
        top = [a for a in top if all(agree(a, b) or is_start_of(a, b) for b in top)] or top
        rivals = [each for each in top[1:] if not agree(top[0], each)]
    if best == Rank.EVENT:  # nothing is recorded of an event before it happens
        rivals += [each for each in readable if rank(each) == Rank.PLAIN and is_later(top[0], each)]
    if rivals:
        raise _doubt(table, [top[0], *rivals], options)
    chosen = top[0]
    others = [each for each in readable if rank(each) <= max(best, Rank.UNKNOWN)]
    for each in sorted(others, key=rank):
        if is_finer(each, chosen) and agree(chosen, each):
            rivals = [
                other
                for other in others
                if rank(other) == rank(each) and is_finer(other, chosen)
                if agree(chosen, other) and not agree(each, other)
            ]
            if rivals:
                raise _doubt(table, [each, *rivals], options)
            chosen = each
    return _with_unknown_days(chosen, candidates)


def _with_unknown_days(chosen: TimeCandidate, candidates: list[TimeCandidate]) -> TimeCandidate:
    """GBIF writes an unknown day as the first of the month, but leaves its `day` column blank."""
    if chosen.precision == 86_400 and not any(each.span.any() for each in chosen.dates.values()):
        for each in candidates:
            has_gaps = "day" in each.columns and each.dates[None].span.any()
            if has_gaps and each.filled >= chosen.filled and _same_starts(each, chosen):
                return each
    return chosen


def _same_starts(one: TimeCandidate, other: TimeCandidate) -> bool:
    return any(np.array_equal(one.dates[None].wall, each.wall) for each in other.dates.values())


def _rank_among(each: TimeCandidate, candidates: list[TimeCandidate]) -> Rank:
    """The rank of a date's name, unless its values speak against it."""
    for other in candidates:
        if other.rank <= Rank.REPORT and is_later(each, other):
            is_batch = 3 * each.distinct_days <= other.distinct_days  # such as the day of export
            if is_batch or (each.rank == Rank.UNKNOWN and other.rank == Rank.REPORT):
                return max(each.rank, Rank.END)
    fullest = max((c.filled for c in candidates if c.rank <= Rank.UNKNOWN), default=0)
    return max(each.rank, Rank.COARSE) if 2 * each.filled < fullest else each.rank


def _is_derived(each: TimeCandidate, candidates: list[TimeCandidate]) -> bool:
    """Whether plain year, month and day columns only repeat a column of dates."""
    return (
        "year" in each.columns
        and not each.qualifiers
        and any(
            "date" in other.columns
            and other.rank <= Rank.REPORT
            and other.precision <= each.precision
            and other.filled >= 0.98 * each.filled
            and agree(each, other)
            for other in candidates
        )
    )


def _fallback(chosen: TimeCandidate, candidates: list[TimeCandidate]) -> Column | None:
    """A fuller column with the same days, for the rows that lack the finer time."""
    for each in candidates:
        is_days = (
            "date" in each.columns
            and not each.has_own_clock
            and each.rank <= max(chosen.rank, Rank.UNKNOWN)
        )
        if is_days and each.filled > chosen.filled and agree(chosen, each):
            return each.first
    return None


def _shown_order(chosen: TimeCandidate, candidates: list[TimeCandidate]) -> str | None:
    """The order of day and month that other columns show: by giving the same dates, or by being
    written in one order alone."""
    if len(chosen.dates) < 2:
        return None
    settled = [each for each in candidates if len(each.dates) == 1 and each.filled]
    for each in settled:
        if each.precision < 360 * 86_400 and len(orders := agreeing_orders(chosen, each)) == 1:
            return orders.pop()
    orders = {order for each in settled for order in each.dates if order}
    return orders.pop() if len(orders) == 1 and orders <= chosen.dates.keys() else None


def _companions(
    chosen: TimeCandidate, free: list[Column], roles: dict[str, Column]
) -> dict[str, Column]:
    """The columns that qualify the time: AM or PM, the zone, and the century of a short year."""
    found = {}
    clock = roles.get("time") or roles.get("hour") or chosen.first
    for column in sorted(free, key=lambda each: -abs(each.at - clock.at - 0.5)):
        if column.content == "am_pm" and (chosen.has_own_clock or clock is not chosen.first):
            found["am_pm"] = column
        elif _is_zone(column) and not chosen.knows_zone:
            found["zone"] = column
        elif time_candidates.is_plain_year(column):
            found["year"] = column
    if "year" in found and not any(map(_has_short_year, chosen.first.values)):
        del found["year"]
    return found


def _has_short_year(text: str) -> bool:
    date = text.partition(":")[0]
    return not any(date[i : i + 4].isdigit() for i in range(len(date) - 3))


def _is_zone(column: Column) -> bool:
    """Police districts are called `zone` too, and a zone of 3 may be a code, so the name counts."""
    words = column.words
    is_named = vocabulary.ZONE.among(words) or ("zone" in words and vocabulary.CLOCK.among(words))
    if column.content == "numbers":
        is_offset = "offset" in "".join(words) and (is_named or vocabulary.UTC.among(words))
        return is_offset and len(words) > 1 and bool((np.abs(column.numbers) <= 14).all())
    if column.content != "zones":
        return False
    is_clear = (zones.is_name(v) or re.match(r"UTC|GMT|[ECMP][SD]T\b", v) for v in column.values)
    return is_named or all(is_clear)


def _report(
    chosen: TimeCandidate, candidates: list[TimeCandidate], stated: Stated
) -> dict[str, Column]:
    """The report date and its time of day, unless it serves as the event's time."""
    found = [each for each in candidates if "date" in each.columns]
    if "reported" in stated:
        found = [each for each in found if each.first is stated["reported"]]
    else:
        found = [
            c for c in found if c.rank == Rank.REPORT and vocabulary.REPORT.among(c.qualifiers)
        ]
    best = min(found, key=lambda each: (each.precision, -each.filled), default=None)
    if not best or chosen in found:
        return {}
    clock = best.clock and best.clock.columns.get("time")
    return {"reported": best.first} | ({"report_time": clock} if clock else {})


def _doubt(table: str, rivals: list[TimeCandidate], options: EventOptions) -> WhenwhereError:
    names = " or ".join(f"'{each.first.name}'" for each in rivals)
    samples = "; ".join(each.first.shown for each in rivals)
    named = ({"time": c.first} if "date" in c.columns else c.columns for c in rivals)
    advice = ({role: column.name for role, column in each.items()} for each in named)
    hints = " or ".join(hint(options.columns, each) for each in advice)
    return WhenwhereError(
        f"{table}: the event's time may be {names}, which give different dates or times "
        f"({samples}). Name the event's own: set `columns` to {hints}."
    )
