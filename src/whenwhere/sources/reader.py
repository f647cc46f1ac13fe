"""The base class of each source's reader, which holds all that the sources share."""

from collections import Counter
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from whenwhere.core.events import Events
from whenwhere.sources import columns
from whenwhere.sources.coordinates import read_place
from whenwhere.sources.event_times import read_other_time, read_report_time, read_time
from whenwhere.sources.notes import Notes
from whenwhere.sources.roles import clock_pairing, place_choice, time_choice
from whenwhere.sources.roles.profile import Column, profile
from whenwhere.sources.roles.refusals import lacking
from whenwhere.sources.rows import Rows
from whenwhere.sources.tables import numbers, times
from whenwhere.sources.tables.table import Table

SHARED_ROLES = (*time_choice.ROLES, *place_choice.ROLES)
"""The user may name these for any source."""


class Reader:
    """One ingest of one source. A subclass names its columns and extends `convert`.

    These roles are read here: `SHARED_ROLES`, `id`, `updated`, `reported`, `magnitude` and
    `category`. `other_date` helps to settle day and month, and `fallback_date` stands in for a
    blank date. A time or place that `aliases` do not find is looked for in the columns' content.
    """

    aliases: ClassVar[columns.Aliases]
    timezone: ClassVar[str | None] = "UTC"
    date_order: ClassVar[str | None] = None
    """The provider's, for columns whose own dates settle nothing."""
    place_radius_km: ClassVar[float | None] = None
    """Where it is the same for all of the provider's rows."""
    exact_times: ClassVar[bool] = False
    """True for an instrument's times, which fall on a whole second or minute only by chance."""
    trusts_ids: ClassVar[bool] = True
    """False where a column called `id` may be anything. All other columns are then read too."""
    notice: str = ""
    """Terms of use that the user must see."""

    def __init__(self, options: Any, notes: Notes) -> None:
        self.options, self.notes = options, notes
        self._shown_order: str | None = None

    @classmethod
    def recognises(cls, table: Table) -> bool:
        raise NotImplementedError

    @classmethod
    def is_auxiliary(cls, table: Table) -> bool:
        """Whether the table holds no events but is needed to place them."""
        return False

    def read_auxiliary(self, table: Table) -> None:
        raise NotImplementedError

    def roles(self, table: Table) -> dict[str, int]:
        """The position of each column that will be read."""
        stated, self._shown_order = self.options.columns, None
        if not table.has_header and not _names_time_and_place(stated):
            raise lacking(table, "header", profile(table), self.options)
        # The report date is found last, so that it never takes a column from another role.
        aliases = {role: names for role, names in self.aliases.items() if role != "reported"}
        named = {role: name for role, name in stated.items() if role != "reported"}
        roles = self.complete(table, columns.assign(table, aliases, named))
        roles = self._with_time(table, self._with_place(table, roles))
        only = {role: name for role, name in stated.items() if role == "reported"}
        report = columns.assign(table, {"reported": self.aliases.get("reported", "")}, only)
        is_the_time = report.get("reported") in (roles.get("time"), roles.get("date"))
        return roles if is_the_time else roles | report

    def _with_place(self, table: Table, roles: dict[str, int]) -> dict[str, int]:
        stated = self.options.columns
        is_named = {"lat", "lon"} <= roles.keys() and roles["lat"] != roles["lon"]
        by_shape = table.spatial and "geometry" in roles and not stated.get("lat")
        if is_named and not by_shape and not any(map(stated.get, place_choice.ONE_CELL)):
            return {role: at for role, at in roles.items() if role != "geometry"}
        others, free, given = self._open_choice(table, roles, place_choice.ROLES)
        if not (found := place_choice.choose(table, free, given, self.options)):
            raise lacking(table, "place", free, self.options)
        return others | {role: column.at for role, column in found.items()}

    def _with_time(self, table: Table, roles: dict[str, int]) -> dict[str, int]:
        beyond_aliases = self.options.columns.keys() & set(time_choice.ROLES) - self.aliases.keys()
        if roles.keys() & self.aliases.keys() & {"time", "date"} and not beyond_aliases:
            return roles
        others, free, given = self._open_choice(table, roles, time_choice.ROLES)
        found = time_choice.choose(table.name, free, given, self.options)
        if not found.roles and "updated" in others and "updated" not in given:
            del others["updated"]  # the only time there is
            return self._with_time(table, {r: at for r, at in roles.items() if r != "updated"})
        if not found.roles:
            raise lacking(table, "time", free, self.options)
        if found.is_doubtful:
            name = next(iter(found.roles.values())).name
            self.notes.warn(
                f"'{name}' is taken for the event's time, as no other fits.", table.name
            )
        clock = found.roles.get("time")
        if clock and "time" not in given and clock_pairing.is_unnamed(clock):
            self.notes.warn(
                f"'{clock.name}' is taken for the time of day. If it is something else, set "
                f"`columns` to {columns.hint(self.options.columns, {'time': None})}.",
                table.name,
            )
        self._shown_order = found.order
        chosen = found.roles | (found.report if "reported" in self.aliases else {})
        return others | {role: column.at for role, column in chosen.items()}

    def _open_choice(
        self, table: Table, roles: dict[str, int], choosing: tuple[str, ...]
    ) -> tuple[dict[str, int], list[Column], dict[str, Column | None]]:
        """The other roles, the columns that they leave free, and those that the user named."""
        profiled, stated = profile(table), self.options.columns
        others = {role: at for role, at in roles.items() if role not in choosing}
        taken = {at for role, at in others.items() if role not in ("other_date", "fallback_date")}
        named = columns.assign(table, {}, stated)
        given = {role: profiled[named[role]] if role in named else None for role in stated}
        return others, [column for column in profiled if column.at not in taken], given

    def local_timezone(self) -> str | None:
        """The zone of the dataset's local clock, or None for UTC."""
        zone = self.options.timezone or self.timezone
        return None if zone in ("UTC", "Etc/UTC") else zone

    def complete(self, table: Table, roles: dict[str, int]) -> dict[str, int]:
        """Add to or correct the roles that were found by name."""
        return roles

    def usual_order(self, table: Table, roles: dict[str, int]) -> str | None:
        """The order of day and month for dates that do not show it themselves."""
        return self._shown_order or self.date_order

    def convert(self, rows: Rows) -> None:
        """Fill `rows.out`.

        A provider may add `time_resolution`, `place_radius_km`, `count` and `area`. For rows
        without an id it may add a `tag`, which enters the hash that serves as their id, or a
        `detail`, which only keeps them from being merged with another file's rows.
        """
        self.locate(rows)
        if "id" in rows:
            rows.out["id"] = _ids(rows)
        if "updated" in rows:
            rows.out["updated"] = read_other_time(rows, "updated")
        if "reported" in rows:
            rows.out["reported"] = read_report_time(rows, self.timezone)
        if "magnitude" in rows:
            rows.out["magnitude"] = _magnitudes(rows)
        if "category" in rows:
            rows.out["category"] = pc.utf8_normalize(rows.text("category"), "NFKC")

    def locate(self, rows: Rows) -> None:
        """Read each row's place and time."""
        read_place(rows)
        read_time(rows, self.timezone)

    def categories(self, rows: Rows) -> pa.Array | None:
        """The values to which the `categories` setting applies, once the rows are converted."""
        return rows.out.get("category")

    def aliases_of_ids(self) -> dict[str, str]:
        """Former ids, and the present id of each."""
        return {}

    def finish(self, events: Events, filtered: Counter[str]) -> Events:
        """Work on the events of all files together. Rows that go are counted in `filtered`."""
        return events


def _names_time_and_place(stated: dict[str, str | None]) -> bool:
    named = {role for role in stated if stated[role]}
    has_place = {"lat", "lon"} <= named or named & set(place_choice.ONE_CELL)
    return bool(has_place and named & {"time", "date", "year"})


def _ids(rows: Rows) -> pa.Array:
    ids = rows.text("id")
    if pc.any(pc.match_substring_regex(ids, r"[.+]")).as_py():
        # Spreadsheets turn 190011645 into 190011645.0, or into 1.9E+08, which names nothing.
        ids = pc.replace_substring_regex(ids, r"^(\d+)\.0$", r"\1")
        ids = pc.if_else(times.matches(ids, r"^\d([.,]\d+)?[Ee]\+\d+$"), None, ids)
    return ids


def _magnitudes(rows: Rows) -> np.ndarray:
    """NaN for text, and for the codes that mean unknown: -9, -99, 99.9 and the like."""
    sizes, usable, notes = (
        numbers.magnitudes(rows.text("magnitude")),
        rows.rejected == 0,
        rows.state.notes,
    )
    unread = np.isnan(sizes) & ~rows.blank("magnitude")
    notes.count("{n} magnitudes are not numbers and are left empty.", (unread & usable).sum())
    codes = np.isin(sizes, [-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -9999])
    high = np.isin(sizes, [9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 9999])
    if not (sizes[~high] > 9.6).any():  # so they are no wind speeds
        codes |= high
    notes.count("{n} magnitudes are codes for unknown and are left empty.", (codes & usable).sum())
    return np.where(codes, np.nan, sizes)
