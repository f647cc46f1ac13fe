"""Reads tables block by block, keeping only the columns of events and the rejected rows."""

import re
from collections import Counter, defaultdict
from typing import Any, get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.records import ColumnRecord
from whenwhere.sources import identity
from whenwhere.sources.columns import REPORT_ROLES
from whenwhere.sources.options import TimeNumbers
from whenwhere.sources.reader import Reader
from whenwhere.sources.roles import summary
from whenwhere.sources.roles.profile import profile
from whenwhere.sources.rows import Filters, Reasons, Rows, TableState
from whenwhere.sources.tables.dates import CENTURY_PIVOT, DateParser
from whenwhere.sources.tables.splitting import CUT_SHORT
from whenwhere.sources.tables.table import Table, key

PACKED_ROWS = 1_000_000
MAX_TEXT = 2000
"""Characters of a rejected row that are kept."""
_SHIFTED = "If cells hold the separator, put them in quotes; then give each row every column."


class RowCollector:
    """Converts each table with one reader, and holds the converted and the rejected rows."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.notes = reader, reader.notes
        self.reasons = Reasons()
        self.rows_read = 0
        self._packed: list[pa.Table] = []
        self._fresh: list[pa.Table] = []
        self.rejects: list[tuple[str, int, str, str]] = []
        self.headers: list[frozenset[str]] = []
        self.table_names: list[str] = []
        self.ordered_tables: set[int] = set()
        """The tables whose day and month were told apart by a stated or assumed order."""
        self.geographic: dict[bool, str] = {}
        self.columns: dict[tuple[tuple[str, str], ...], list[ColumnRecord]] = {}
        """For each different choice of columns, what the user is shown of it."""
        self.categories: Counter[str] = Counter()
        self._filters: Filters = {}

    def add(self, table: Table, progress: Any) -> None:
        roles = self.reader.roles(table)
        parser, options = self._date_parser(table, roles), self.reader.options
        state = TableState(table, roles, options, parser, self.notes, self.reasons, self._filters)
        state.remedies |= {f"{n} cells than the header": _SHIFTED for n in ("more", "fewer")}
        needed = sorted({at for role, at in roles.items() if role not in REPORT_ROLES})
        wanted = roles.values() if self.reader.trusts_ids else range(len(table.header))
        others = sorted(set(wanted) - set(needed))
        self.headers.append(frozenset(map(key, table.header)) - {"", "index", "unnamed0"})
        self.table_names.append(table.name)
        first_reject, sound = len(self.rejects), 0
        for block in table.blocks(needed, others):
            faults = list(block.broken)
            if len(block.lines):
                rows = Rows(block, state)
                self.reader.convert(rows)
                self._filter_categories(rows)
                if not sound and not rows.rejected.all():
                    self._describe_columns(rows)
                for i in np.flatnonzero(rows.rejected).tolist():
                    faults.append(
                        (block.lines[i], self.reasons.texts[rows.rejected[i]], block.text(i))
                    )
                sound += self._keep(rows)
                progress.update(rows.size)
            self.rejects += [
                (table.name, int(line), reason, text[:MAX_TEXT])
                for line, reason, text in sorted(faults)
                if _is_data(text, line, table)
            ]
        self.rows_read += sound + len(self.rejects) - first_reject
        self._check_and_report(state, sound, self.rejects[first_reject:])

    def _filter_categories(self, rows: Rows) -> None:
        cells = self.reader.categories(rows)
        rows.keep_only("category", self.reader.options.categories, cells)
        if cells is not None:
            counts = pc.value_counts(cells.filter(rows.rejected == 0).drop_null()).flatten()
            self.categories.update(dict(zip(*(part.to_pylist() for part in counts), strict=True)))

    def _describe_columns(self, rows: Rows) -> None:
        state = rows.state
        choice = tuple((role, state.column(role)) for role in sorted(state.roles))
        if choice not in self.columns:
            self.columns[choice] = summary.used(rows)
            if unused := summary.unused(profile(state.table), state.roles):
                self.notes.say(unused, state.table.name)

    def _date_parser(self, table: Table, roles: dict[str, int]) -> DateParser:
        named = " ".join(key(table.header[roles[r]]) for r in ("date", "time") if r in roles)
        in_header = {"ddmmyy": "day-first", "mmddyy": "month-first", "yymmdd": "year-first"}
        order = next((order for form, order in in_header.items() if form in named), None)
        stated = self.reader.options.date_order
        return DateParser(table.name, stated or order, self.reader.usual_order(table, roles))

    def _keep(self, rows: Rows) -> int:
        out = rows.out | {"filtered": rows.filtered}
        out["table"] = np.full(rows.size, len(self.headers) - 1, np.int32)
        part = pa.table(out).filter(rows.rejected == 0)
        self._fresh += [part] if part.num_rows else []
        if sum(map(len, self._fresh)) > PACKED_ROWS:
            # Small arrays among the short-lived buffers of parsing would pin their pages.
            self._packed.append(_joined(self._fresh).combine_chunks())
            self._fresh = []
            identity.release_memory()
        return part.num_rows

    def _check_and_report(self, state: TableState, sound: int, rejects: list) -> None:
        """Refuse a table that was evidently misread, and say what was detected in the others."""
        name, parser = state.table.name, state.parser
        by_remedy = defaultdict(list)
        for reject in rejects:
            by_remedy[state.remedies.get(reject[2])].append(reject)
        for remedy, alike in by_remedy.items():
            if remedy and len(alike) > (sound + len(rejects)) / 2:
                _, line, reason, text = alike[0]
                raise WhenwhereError(
                    f"{name}: {len(alike):,} of {sound + len(rejects):,} rows cannot be used "
                    f"({reason}), such as {state.table.locate(line)}: {text[:160]!r}. {remedy}"
                )
        if any(reject[2] == CUT_SHORT for reject in rejects):
            self.notes.warn("the file is cut short: its last row is set aside.", name)
        if parser.used and (parser.assumed or self.reader.options.date_order):
            self.ordered_tables.add(len(self.table_names) - 1)
        if parser.misfit:
            self.notes.warn(
                f"dates are read {parser.order}, so those like '{parser.misfit}' are rejected. If "
                "new rows have day and month in the other order, save them like the rest.",
                name,
            )
        if parser.used and not self.reader.options.date_order:
            self.notes.detected("date_order", parser.order)
            if parser.assumed:
                self.notes.warn(
                    f"the event dates do not show the order of day and month, so that of the "
                    f"provider or of the other columns is used: {parser.order}. If it is wrong, "
                    "set `date_order`.",
                    name,
                )
            else:
                self.notes.say(f"dates are read {parser.order}.", name)
        if parser.unit:
            units = {"spreadsheet": "a spreadsheet's serial days", "Julian days": "Julian days"}
            how = units.get(parser.unit, f"{parser.unit} since 1970")
            self.notes.say(f"times are numbers, read as {how}.", name)
            if hasattr(self.reader.options, "time_numbers") and parser.unit in get_args(
                TimeNumbers
            ):
                self.notes.detected("time_numbers", parser.unit)
        if parser.short_years:
            first = 1900 + CENTURY_PIVOT
            self.notes.warn(f"two-digit years are read as {first} to {first + 99}.", name)
        if sound:
            self.geographic[state.is_geographic] = name
        if len(self.geographic) > 1:
            raise WhenwhereError(
                f"{self.geographic[True]} is in degrees, but {self.geographic[False]} is not. "
                "Set `crs`, or give them as two datasets."
            )

    def unmatched_filters(self) -> list[str]:
        """A sentence for each name in a filter that no row has: it may be misspelt."""
        return [
            f"No row has the {role.replace('_', ' ')} '{name}'. {suggest(name, seen)[:300]}"
            for (role, names, partly), seen in self._filters.items()
            for name in names
            if not any(key(name) in key(v) if partly else key(name) == key(v) for v in seen)
        ]

    def take_columns(self) -> identity.Columns:
        """Every part's columns, joined. The parts are let go, to save memory."""
        parts, self._packed, self._fresh = self._packed + self._fresh, [], []
        table = _joined(parts) if parts else pa.table({})
        return dict(zip(table.column_names, table.columns, strict=True))


def _joined(parts: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(parts, promote_options="default")


def rejects_table(rejects: list[tuple[str, int, str, str]]) -> pd.DataFrame:
    types = {"file": "str", "line": "int64", "reason": "str", "text": "str"}
    return pd.DataFrame(rejects, columns=list(types)).astype(types)


def _is_data(text: str, line: int, table: Table) -> bool:
    """Blank rows, tag rows, comments and repeated headers are not rows of data."""
    bare = text.lstrip("\"',;| \t\ufeff")
    if not re.search(r"\w", text) or re.match(r"#(?!N/A|VALUE|REF|DIV|NUM|NAME|##|\d)", bare):
        return False
    if re.search(r"\d{4}", text):
        return True
    names = [name for name in map(key, table.header) if name]
    if key(text) == "".join(names):
        return False
    if len(set(names) & set(map(key, re.split(r"[,;\t|]", text)))) >= max(2, len(names) / 2):
        raise WhenwhereError(
            f"{table.name}: {table.locate(line)} is a second header, with other columns than the "
            "first. Give each table as a file of its own."
        )
    return True
