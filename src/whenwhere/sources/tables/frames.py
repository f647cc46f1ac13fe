"""A DataFrame or GeoDataFrame as a table, with the cells that its CSV file would have."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from whenwhere.sources.tables.table import (
    GEOMETRY,
    PROFILED_ROWS,
    Block,
    Table,
    block_of,
    table_of,
)

BLOCK_ROWS = 250_000


class NamedFrame(NamedTuple):
    name: str
    """What messages call it, as they call a file by its path."""
    rows: pd.DataFrame

    def __str__(self) -> str:
        return self.name


def read(frame: NamedFrame, stated: Collection[str | None] = ()) -> Table:
    """`stated` are the columns that the user has named, which keep their names."""
    header, columns = named_columns(frame.rows)
    shapes = shapes_position(frame.rows, stated)
    if shapes is not None and header[shapes] not in stated:
        header = [f"other {name}" if name == GEOMETRY else name for name in header]
        header[shapes] = GEOMETRY
    size = len(frame.rows) if columns else 0

    def cells(rows: slice) -> list[pa.Array]:
        return [_text(column.iloc[rows]) for column in columns]

    def blocks(needed: Sequence[int], others: Sequence[int]) -> Iterator[Block]:
        for start in range(0, size, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, size)
            yield block_of(
                cells(slice(start, stop)), [*needed, *others], np.arange(start, stop) + 1
            )

    spread = table_of(frame.name, header, cells(slice(None, None, 1 + size // PROFILED_ROWS)))
    return replace(
        table_of(frame.name, header, cells(slice(20))),
        blocks=blocks,
        wider_sample=spread.wider_sample,
        crs=None if shapes is None else crs_of(columns[shapes]),
        spatial=shapes is not None,
        locate=lambda line: f"the row at index {frame.rows.index[line - 1]}",
    )


def named_columns(frame: pd.DataFrame) -> tuple[list[str], list[pd.Series]]:
    """The frame's columns, then the levels of its index that do more than number the rows."""
    names = [_name(label) for label in frame.columns]
    columns = [frame.iloc[:, at] for at in range(len(names))]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        is_count = label is None and pd.api.types.is_integer_dtype(values.dtype)
        if not is_count and (name := "index" if label is None else _name(label)) not in names:
            names.append(name)
            columns.append(pd.Series(values))
    return names, columns


def shapes_position(frame: pd.DataFrame, stated: Collection[str | None] = ()) -> int | None:
    """Of the columns of geometries, one that the user has named, or else the active one."""
    found = [at for at, dtype in enumerate(frame.dtypes) if dtype.name == "geometry"]
    active = frame.active_geometry_name if hasattr(type(frame), "active_geometry_name") else None

    def preference(at: int) -> tuple[bool, bool]:
        return _name(frame.columns[at]) in stated, frame.columns[at] == active

    return max(found, key=preference, default=None)


def crs_of(shapes: pd.Series) -> str | None:
    crs = shapes.array.crs
    return None if crs is None else crs.to_string()


def _name(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _text(values: pd.Series) -> pa.Array:
    """The cells as text, with a null for each missing one."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return _text(pd.Series(values.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind in "mM":
        values = pa.array(values).to_pandas()
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if values.dtype.name == "geometry":
        texts = shapely.to_wkt(np.asarray(values), rounding_precision=-1)
    elif values.dtype.kind in "biufM" or isinstance(values.dtype, pd.StringDtype):
        texts = values.astype(str).to_numpy(object)
    else:
        texts = np.array([_cell(value) for value in values], object)
    return pa.array(texts, pa.string(), mask=values.isna().to_numpy())


def _cell(value: Any) -> str:
    if isinstance(value, pd.Period) and value.start_time.date() < value.end_time.date():
        return f"{value.start_time.date()}/{value.end_time.date()}"
    if isinstance(value, bytes):
        # Well-known binary starts with its byte order, 0 or 1.
        return value.hex() if value[:1] in b"\0\1" else value.decode(errors="replace")
    if isinstance(value, pd.Timedelta):  # It may be the time of day that goes with a date.
        return str(value).removeprefix("0 days ")
    return str(value).encode(errors="replace").decode()
