"""The table of text cells that every file format is read into."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyarrow as pa

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.notes import Notes
from whenwhere.sources.tables import headerless

HEADER_ROWS = 200
"""The header must stand within this many lines of the top."""
PROFILED_ROWS = 500
"""About this many rows show what each column holds."""
GEOMETRY = "geometry"
"""The column in which map formats give their shapes, as WKT."""


class NotATableError(WhenwhereError):
    """A file that holds no table of events. Inside an archive or workbook it is passed over."""


@dataclass(frozen=True)
class ReadContext:
    """What the caller knows before a file is opened."""

    names: Collection[str] = ()
    """Column names, as `key` spells them, by which the header is told from title rows."""
    encoding: str | None = None
    notes: Notes = field(default_factory=Notes)


@dataclass
class Block:
    """Consecutive rows of a table."""

    columns: dict[int, pa.Array]
    """Text, by the column's position."""
    lines: np.ndarray
    """Each row's line in the file; its number among the records in formats without lines."""
    text: Callable[[int], str]
    """A row as it was written."""
    broken: list[tuple[int, str, str]] = field(default_factory=list)
    """Line, reason and text of rows that could not be cut into cells."""


@dataclass(eq=False)
class Table:
    name: str
    header: list[str]
    sample: list[list[str]]
    """The first few rows."""
    blocks: Callable[[Sequence[int], Sequence[int]], Iterator[Block]]
    """Read once, given the columns that a row needs and further ones to bring along."""
    wider_sample: Callable[[], list[list[str]]] = list
    """Some hundred rows from all over the table, or from the start of a very large one."""
    has_header: bool = True
    """Without one, the columns are named by their position, from 1."""
    crs: str | None = None
    spatial: bool = False
    """A map format, whose shapes outrank any columns of coordinates."""
    locate: Callable[[int], str] = "line {}".format
    """How a message names the row on one of `Block.lines`."""


def key(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@lru_cache(4096)
def keys(name: str) -> tuple[str, str]:
    """A column's key, and its key without a unit or a prefix: `Time (UTC)`, `properties.mag`."""
    stem = re.sub(r"(?<=\S)\s*([(\[/]|\.\.).*|^(properties|attributes)\.", "", name.strip())
    return key(name), key(stem)


def header_score(cells: Sequence[str], names: Collection[str]) -> int:
    """How many known column names a row holds."""
    return len({k for cell in cells if len(cell) < 100 for k in keys(cell)[1:] if k in names})


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> int | None:
    """The row with most known names or, failing that, the first of the fullest rows."""
    scores = [header_score(row, names) for row in rows]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores))
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if max(filled, default=0) < 2:
        return None
    at = filled.index(max(filled))
    if headerless.is_data(rows[at]):
        # The header, or the first row of data, may have fewer cells filled than later rows.
        while at and headerless.is_data(rows[at]) and 2 * filled[at - 1] > max(filled):
            at -= 1
    return at


def as_text(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Typed values as text that reads back exactly, so that all formats share one parser."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    try:
        return values.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array([v if v is None else str(v) for v in values.to_pylist()], pa.string())


def block_of(cells: Sequence[pa.Array], wanted: Sequence[int], lines: np.ndarray) -> Block:
    """A block of typed columns that are already in memory."""

    def text(row: int) -> str:
        return ",".join("" if (v := column[row].as_py()) is None else str(v) for column in cells)

    return Block({i: as_text(cells[i]) for i in wanted}, lines, text)


def table_of(name: str, header: list[str], cells: Sequence[pa.Array], first_line: int = 1) -> Table:
    """A table of typed columns that are already in memory."""
    lines = first_line + np.arange(len(cells[0]) if cells else 0)

    def blocks(needed: Sequence[int], others: Sequence[int]) -> Iterator[Block]:
        yield block_of(cells, [*needed, *others], lines)

    def rows_at(positions: np.ndarray) -> list[list[str]]:
        texts = [as_text(column.take(positions)).fill_null("").to_pylist() for column in cells]
        return [list(row) for row in zip(*texts, strict=True)]

    positions = np.arange(len(lines))
    spread = positions[:: 1 + len(lines) // PROFILED_ROWS]
    return Table(name, header, rows_at(positions[:20]), blocks, lambda: rows_at(spread))
