"""Which column of times of day goes with which date."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from whenwhere.sources.roles.agreement import agree
from whenwhere.sources.roles.profile import Column, rank_of
from whenwhere.sources.roles.time_candidates import ColumnGroup, TimeCandidate, read_clock
from whenwhere.sources.roles.time_names import names_a_time, qualifiers
from whenwhere.sources.roles.vocabulary import Rank
from whenwhere.sources.tables.clocks import HOUR
from whenwhere.sources.tables.times import MISSING, matches


def pair(candidates: list[TimeCandidate], times_of_day: list[ColumnGroup]) -> list[TimeCandidate]:
    """Give each time of day to the date whose name is most alike, or else that stands before it.

    A date that two different times of day fit equally well gets neither.
    """
    offered = defaultdict(list)
    # A single plain `Time` is the event's wherever it stands. Of several, each is its neighbour's.
    by_place = sum(rank_of(clock.qualifiers) == Rank.PLAIN for clock in times_of_day) > 1
    for clock in times_of_day:
        fitting = [each for each in candidates if each.filled and _may_pair(each, clock)]
        if clock.zone and any(each.zone == clock.zone for each in fitting):
            fitting = [each for each in fitting if each.zone == clock.zone]
        likeness = {each: _likeness(each, clock, by_place) for each in fitting}
        best = max((score[:3] for score in likeness.values()), default=None)
        # A date and the calendar parts that were made from it share their clock.
        for role in ("date", "year"):
            alike = [
                each
                for each in fitting
                if role in each.columns
                if likeness[each][:3] == best or (role == "date" and _may_be_source(each, likeness))
            ]
            if alike:
                offered[max(alike, key=likeness.__getitem__)].append(clock)
    chosen = {date: _best_clock(date, offers) for date, offers in offered.items()}
    return [replace(c, clock=chosen.get(c)) if c.is_whole_days else c for c in candidates]


def _may_be_source(date: TimeCandidate, others: Iterable[TimeCandidate]) -> bool:
    """Whether some calendar parts among `others` give the same days as this column of dates."""
    return any("year" in other.columns and agree(other, date) for other in others)


def _best_clock(date: TimeCandidate, offers: list[ColumnGroup]) -> ColumnGroup | None:
    def fit(clock: ColumnGroup) -> tuple[bool, int]:
        return clock.qualifiers != date.qualifiers, rank_of(clock.qualifiers)

    def detail(clock: ColumnGroup) -> tuple[bool, float]:
        is_fine = "time" in clock.columns or "minute" in clock.columns
        return is_fine, -abs(clock.first.at - date.first.at - 0.5)

    tied = [clock for clock in offers if fit(clock) == min(map(fit, offers))]
    return max(tied, key=detail) if len({clock.qualifiers for clock in tied}) == 1 else None


def _may_pair(date: TimeCandidate, clock: ColumnGroup) -> bool:
    if date.zone and clock.zone and date.zone != clock.zone:
        return False
    if date.qualifiers == clock.qualifiers:
        return date.is_whole_days or date.has_own_clock
    of_date, of_clock = rank_of(date.qualifiers), rank_of(clock.qualifiers)
    if of_clock == Rank.UNKNOWN and clock.first.content == "numbers":
        return False  # it may be a duration
    if is_unnamed(clock.first) and not _spans_a_day(clock):
        return False  # it may be a scale, a score or a duration, such as 1:10
    return date.is_whole_days and (of_clock <= Rank.UNKNOWN or of_clock == of_date)


def is_unnamed(clock: Column) -> bool:
    """Whether only its cells, and not its name, say that a column holds times of day."""
    is_unknown = any(rank_of(frozenset([word])) == Rank.UNKNOWN for word in qualifiers(clock))
    return clock.content == "clocks" and is_unknown and not names_a_time(clock)


def _spans_a_day(clock: ColumnGroup) -> bool:
    """Whether the minutes have two digits, and the hours are not all as low as a duration's."""
    wall = read_clock(clock).wall
    hours = wall[wall != MISSING] // HOUR
    if not len(hours) or matches(clock.first.cells, r"^\d+:\d$").any():
        return False
    return bool(hours.max() >= 13 or hours.min() >= 5)


def _likeness(date: TimeCandidate, clock: ColumnGroup, by_place: bool) -> tuple[int, ...]:
    """Higher is better. The first three entries compare the names, and the rest break ties."""
    ranks = [max(rank_of(each.qualifiers), Rank.UNKNOWN) for each in (date, clock)]
    distance = clock.first.at - max(column.at for column in date.columns.values())
    follows = distance == 1 and rank_of(clock.qualifiers) == Rank.PLAIN
    return (
        date.qualifiers == clock.qualifiers,
        (date.zone or "local") == (clock.zone or "local"),
        ranks[0] == ranks[1] or (follows and by_place),
        follows,
        len(date.qualifiers & clock.qualifiers),
        distance > 0,
        -abs(distance),
    )
