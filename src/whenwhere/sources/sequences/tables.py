"""Sequences as a table with a row for each event: split, sequence, t, x, y."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.sources.sequences.options import Role, SequencesOptions
from whenwhere.sources.sequences.raw import COORDINATES, RawSequence, label_of, parse_split
from whenwhere.sources.tables import numbers
from whenwhere.sources.tables.formats import open_tables
from whenwhere.sources.tables.table import ReadContext, Table, key

SPELLINGS: dict[Role, tuple[str, ...]] = {
    "split": ("split",),
    "sequence": ("sequence", "sequenceid", "seq", "seqid"),
    "t": ("t", "time"),
    "x": ("x", "lon", "longitude"),
    "y": ("y", "lat", "latitude"),
    "z": ("z",),
    "magnitude": ("magnitude", "mag"),
    "end": ("end",),
}
REQUIRED = ("sequence", "t", "x", "y")
NUMERIC = (*COORDINATES, "magnitude", "end")
TOTALS = ("total", "totals", "grandtotal", "sum")


def recognises(path: Path) -> bool:
    with closing(_tables(path, {})) as tables:
        table = next(tables, None)
    return table is not None and holds_sequences(table)


def holds_sequences(table: Table) -> bool:
    """Whether the table has numbered sequences and times that cannot be dates."""
    roles = _roles(table.header, {})
    if not roles.keys() >= set(REQUIRED):
        return False
    at = roles["t"]
    cells = numbers.tidy(pa.array([row[at] for row in table.sample if len(row) > at], pa.string()))
    times = np.fmin(*(np.abs(numbers.large(cells.drop_null(), mark, "")) for mark in ".,"))
    # Under another name, a large number is more likely a year, a serial day or epoch seconds.
    return bool((times < (np.inf if key(table.header[at]) == "t" else 1000)).all())


def read_parquet(path: Path, options: SequencesOptions) -> list[RawSequence]:
    content = pq.ParquetFile(path)
    header = content.schema_arrow.names
    roles = _require(path, header, options)
    rows = content.read(list({header[at] for at in roles.values()}))
    table = pa.table({role: rows[header[at]] for role, at in roles.items()}).to_pandas()
    return _group_rows(path, table, lambda row: f"row {row + 1}")


def read_text(path: Path, options: SequencesOptions) -> list[RawSequence]:
    """CSV and whatever else the shared table reader opens."""
    tables = _tables(path, options.columns)
    return [raw for table in tables if table.sample for raw in read_table(table, options)]


def _tables(path: Path, named: Mapping[Role, str]) -> Generator[Table, None, None]:
    names = {key(name) for name in chain(named.values(), *SPELLINGS.values())}
    yield from open_tables(path, ReadContext(names))


def read_table(table: Table, options: SequencesOptions) -> list[RawSequence]:
    path = Path(table.name)
    roles = _require(path, table.header, options)
    blocks = list(table.blocks(list(set(roles.values())), []))
    for line, reason, text in chain.from_iterable(block.broken for block in blocks):
        if key(text):  # A Markdown rule or code fence is not a row.
            raise WhenwhereError(f"{path}, line {line}: {reason}. Correct or remove the row.")
    texts = {
        role: numbers.tidy(pa.concat_arrays([block.columns[at] for block in blocks]))
        for role, at in roles.items()
    }
    # One decimal mark for the table: 12,5 in one column decides how 1,234 is read in the others.
    numeric = pa.concat_arrays([texts[role] for role in NUMERIC if role in texts])
    decimal = options.decimal or numbers.decimal_mark(numeric, table.name)
    columns = {}
    for role, cells in texts.items():
        if role in NUMERIC:
            values = numbers.large(cells, decimal, table.name)
            written = cells.is_valid().to_numpy(zero_copy_only=False)
            # NaN means missing from here on, so text that is not a number becomes infinity.
            columns[role] = np.where(np.isnan(values) & written, np.inf, values)
        else:
            columns[role] = numbers.ungrouped(cells, decimal).to_pandas()
    lines = np.concatenate([block.lines for block in blocks])
    rows = pd.DataFrame(columns)
    filled = rows.notna().any(axis=1).to_numpy()
    rows, lines = rows[filled].reset_index(drop=True), lines[filled]
    return _group_rows(path, rows, lambda row: table.locate(lines[row]))


def _roles(header: list[str], named: Mapping[Role, str]) -> dict[str, int]:
    """The position of the column that plays each role, ignoring case and punctuation."""
    names = [key(name) for name in header]
    roles: dict[str, int] = {}
    for role, spellings in SPELLINGS.items():
        wanted = [key(named[role])] if role in named else spellings
        if found := [names.index(name) for name in wanted if name in names]:
            roles[role] = found[0]
    return roles


def _require(path: Path, header: list[str], options: SequencesOptions) -> dict[str, int]:
    roles = _roles(header, options.columns)
    for role, name in options.columns.items():
        if role not in roles:
            raise WhenwhereError(f"{path} has no column '{name}'. {suggest(name, header)}")
    for needed in REQUIRED:
        if needed not in roles:
            raise WhenwhereError(
                f"{path} has no column `{needed}`. Name it with `columns: {{{needed}: NAME}}`; "
                f"the file has {', '.join(header[:20])}."
            )
    return roles


def _group_rows(path: Path, table: pd.DataFrame, where: Callable[[int], str]) -> list[RawSequence]:
    """Group rows into sequences. Columns are named by role; `where` locates a row, for messages.

    A row without time and place stands for an empty sequence.
    """

    def refuse_any(bad: pd.Series, cause: str) -> None:
        if bad.any():
            raise WhenwhereError(f"{path}, {where(int(np.argmax(bad)))}: {cause}")

    for name in table.columns.intersection(NUMERIC):
        if table[name].dtype.kind in "mMb":
            raise WhenwhereError(
                f"{path}: `{name}` holds {table[name].dtype}, not numbers. "
                "For events with dates, use `source: table`."
            )
        values = pd.to_numeric(table[name], errors="coerce").astype(float)
        refuse_any(
            table[name].notna() & ~np.isfinite(values), f"`{name}` is no number. Correct it."
        )
        table[name] = values
    coordinates = table.columns.intersection(COORDINATES)
    empty = table[coordinates].isna().all(axis=1)
    keys = list(table.columns.intersection(["split", "sequence"]))
    for name in [*keys, *coordinates]:
        missing = table[name].isna() & (~empty | (name in keys))
        refuse_any(missing, f"`{name}` is missing. Fill it in or remove the row.")
    refuse_any(table["t"] < 0, "`t` is negative. Count times from the sequence's start.")
    if "end" in table:
        refuse_any(table["t"] > table["end"], "`t` lies after `end`. Correct one of them.")
    if "split" in table:
        firsts = table["split"].drop_duplicates()
        names = {name: parse_split(name, f"{path}, {where(row)}") for row, name in firsts.items()}
        table["split"] = table["split"].astype(object).map(names)
    labels = table["sequence"].astype(str)
    table["sequence"] = labels.map({name: label_of(name) for name in labels.unique()})
    if len(table) and key(last := table["sequence"].iloc[-1]) in TOTALS:
        alone = (table["sequence"] == last).sum() == 1
        refuse_any((table["sequence"] == last) & alone, f"'{last}' looks like a sum. Remove it.")

    columns = {name: table[name].to_numpy() for name in table}
    kept = [name for name in (*COORDINATES, "magnitude") if name in table]
    filled = ~empty.to_numpy()
    raw_sequences = []
    for rows in table.groupby(keys).indices.values():
        values = {name: columns[name][rows[filled[rows]]] for name in kept}
        first = {name: column[rows[0]] for name, column in columns.items()}
        raw = RawSequence(path, where(rows[0]), values, first["sequence"], first.get("split"))
        if "end" in columns:
            ends = np.unique(columns["end"][rows])
            if np.isfinite(ends).sum() > 1:
                raise raw.error(f"its sequence ends at {ends[0]:g} and {ends[1]:g}. Give one end.")
            raw.end = float(ends[0])
        raw_sequences.append(raw)
    return raw_sequences
