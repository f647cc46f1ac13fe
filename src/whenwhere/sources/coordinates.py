"""Each row's place, in degrees unless the data is not on a map."""

from functools import cache
from typing import Any

import numpy as np
import shapely

from whenwhere.core.errors import WhenwhereError
from whenwhere.sources.columns import hint, words
from whenwhere.sources.roles import vocabulary
from whenwhere.sources.roles.place_choice import ONE_CELL
from whenwhere.sources.rows import UNITLESS, Rows
from whenwhere.sources.tables import numbers, pairs, zones
from whenwhere.sources.tables.table import key

DEGREES = "EPSG:4326"
DECIMALS = 10
"""Of a degree: 0.01 mm. Spreadsheets keep no more, and must give the same events."""
PLACEHOLDERS = (0, 1, -1, -9, 99, -99, 999, -999, 9999, -9999, 99999, -99999)
"""Values that, as both coordinates, stand for a place that is unknown or withheld."""
_HEMISPHERES = {"lat": ({"n", "north"}, {"s", "south"}), "lon": ({"e", "east"}, {"w", "west"})}
_REMEDY = (
    "If a spreadsheet has changed the coordinates, export the file again without opening it in "
    "one. If latitude and longitude stand in other columns, name them in `columns`."
)


def read_place(rows: Rows, crs: str | None = None, decimal: str | None = None) -> None:
    """Set `lon` and `lat`."""
    state = rows.state
    from_shapes = "lat" not in rows
    crs = crs or state.crs or (state.table.crs if from_shapes else None)
    if from_shapes:
        x, y = _points(rows)
    else:
        in_degrees = _is_geographic(crs) if crs else _named_as_degrees(rows)
        x, y = (_axis(rows, role, in_degrees, decimal) for role in ("lon", "lat"))
        rows.reject(rows.blank("lon") | rows.blank("lat"), "no coordinates")
    rows.reject(np.isnan(x) | np.isnan(y), "unreadable coordinates", _REMEDY)
    _reject_placeholders(
        rows, x, y, in_degrees=_is_geographic(crs) if crs else _named_as_degrees(rows)
    )
    crs = state.crs = crs or _guess_crs(rows, x, y)
    if crs.lower() != UNITLESS:
        rows.reject((x == 0) & (y == 0), "coordinates are 0, 0")
        if _is_geographic(crs):
            _refuse_swapped(rows, x, y)
        if crs != DEGREES:
            x, y = _transformer(crs).transform(x, y)
        rows.reject(
            ~((np.abs(x) <= 360) & (np.abs(y) <= 90)),
            "coordinates out of range",
            f"If they are projected, read the file as `table` and set `crs`. {_REMEDY}",
        )
        x, y = (np.where(rows.rejected > 0, np.nan, values) for values in (x, y))
        x = np.where(np.abs(x) > 180, x - 360 * np.sign(x), x)
        x, y = np.round(x, DECIMALS), np.round(y, DECIMALS)
    rows.out["lon"], rows.out["lat"] = x + 0.0, y + 0.0  # no negative zero


def _reject_placeholders(rows: Rows, x: np.ndarray, y: np.ndarray, in_degrees: bool) -> None:
    """On a grid, 0, 0 may be a real place, so there it must also lie apart from the other rows."""
    equal = np.flatnonzero(x == y)
    codes = set(PLACEHOLDERS) & set(x[equal])
    if not codes:
        return
    real = (rows.rejected == 0) & ~((x == y) & np.isin(x, PLACEHOLDERS))
    for code in sorted(codes):
        marked = (x == code) & (y == code)
        is_apart = in_degrees and code <= 0
        if real.sum() >= 2 and not is_apart:
            low, high = (np.array([edge(x[real]), edge(y[real])]) for edge in (np.min, np.max))
            gap, extent = np.maximum(low - code, code - high).max(), (high - low).max()
            is_apart = gap > extent * (0 if marked.sum() >= 3 else 3)
        if is_apart:
            rows.reject(marked, f"coordinates are {code + 0:g}, {code + 0:g}")


def reject_outside(rows: Rows, box: tuple[float, float, float, float], city: str) -> bool:
    """For a provider that serves one city. `box` is west, south, east, north.

    Another city's file in the same layout is read if `timezone` is set. Returns whether the rows
    are this city's.
    """
    lon, lat = rows.out["lon"], rows.out["lat"]
    inside = (lon >= box[0]) & (lat >= box[1]) & (lon <= box[2]) & (lat <= box[3])
    is_elsewhere = 2 * inside.sum() < np.isfinite(lon).sum()
    if not (is_elsewhere and rows.state.options.timezone):
        likely = zones.likely(zones.at_places(lon, lat)) if is_elsewhere else ""
        rows.reject(
            ~inside,
            f"coordinates far from {city}",
            "If latitude and longitude are swapped, name them in `columns`. For another city's "
            f"file, set `timezone`{likely}.",
        )
    return not is_elsewhere


def _axis(rows: Rows, role: str, in_degrees: bool, decimal: str | None) -> np.ndarray:
    if in_degrees:
        sides = "NS" if role == "lat" else "EW"
        values = numbers.degrees(rows.text(role), sides)
        for unit, per_degree in (("minutes", 60), ("seconds", 3600)):
            if f"{role}_{unit}" in rows:
                values = (
                    values
                    + np.copysign(np.nan_to_num(rows.number(f"{role}_{unit}")), values) / per_degree
                )
        return _with_hemisphere(rows, role, values)
    where = f"{rows.state.table.name}, column '{rows.state.column(role)}'"
    return numbers.large(rows.text(role), decimal, where)


def _with_hemisphere(rows: Rows, role: str, values: np.ndarray) -> np.ndarray:
    """South and west may stand in the header, `Longitude (W)`, or in the next column."""
    state, (positive, negative) = rows.state, _HEMISPHERES[role]
    if (values < 0).any():
        return values
    named = set(words(state.column(role)))
    if named & negative and not named & {"n", "north", "e", "east"}:
        state.notes.say(f"'{state.column(role)}' is read as negative.", state.table.name)
        return -values
    found = {axis: _hemisphere_column(rows, axis) for axis in _HEMISPHERES}
    if (at := found[role]) is None:
        return values
    # A police division beside the longitude may be called West too.
    name = words(state.table.header[at])
    if name and None in found.values() and not vocabulary.HEMISPHERE.among(name):
        return values
    cells = rows.block.columns[at]
    return values * np.select(
        [rows.among(cells, negative), rows.among(cells, positive)], [-1, 1], np.nan
    )


def _hemisphere_column(rows: Rows, role: str) -> int | None:
    roles = rows.state.roles
    at = 1 + max(at for name, at in roles.items() if name.startswith(role))
    if at not in rows.block.columns or at in roles.values():
        return None
    return (
        at
        if rows.among(rows.block.columns[at], set.union(*_HEMISPHERES[role])).mean() > 0.5
        else None
    )


def _points(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    role = next(role for role in ONE_CELL if role in rows)
    x, y, shapes = pairs.points(rows.text(role), y_first=role == "lat_lon")
    rows.reject(rows.blank(role) | shapely.is_empty(shapes), "no coordinates")
    rows.reject(shapely.get_type_id(shapes) > 0, "not a point", "Give each event as one point.")
    return x, y


def _named_as_degrees(rows: Rows) -> bool:
    if "lat" not in rows:
        name = next(rows.state.column(role) for role in ONE_CELL if role in rows)
        return bool(
            vocabulary.LATITUDE.search(key(name)) and vocabulary.LONGITUDE.search(key(name))
        )
    named = words(rows.state.column("lat"))
    is_grid = vocabulary.Y.among(named) or vocabulary.X.among(named)
    return not is_grid or any(map(vocabulary.LATITUDE.search, named))


def _guess_crs(rows: Rows, x: np.ndarray, y: np.ndarray) -> str:
    """For coordinates whose file and names say nothing: degrees if they could be."""
    if _named_as_degrees(rows):
        return DEGREES
    notes, name = rows.state.notes, rows.state.table.name
    x, y = (np.abs(values[rows.rejected == 0]) for values in (x, y))
    in_unit_square = len(x) > 0 and max(x.max(), y.max()) <= 1
    if ((x > 180) | (y > 90)).sum() <= len(x) / 100 and not in_unit_square:
        if "lat_lon" not in rows:
            notes.warn(
                "x and y are read as longitude and latitude. If they are not, set `crs`.", name
            )
        notes.detected("crs", DEGREES)
        return DEGREES
    notes.warn(
        "x and y are not degrees, so they are kept in their own unit. To put them on a map, "
        "set `crs`, such as EPSG:32654.",
        name,
    )
    notes.detected("crs", UNITLESS)
    return UNITLESS


def _refuse_swapped(rows: Rows, x: np.ndarray, y: np.ndarray) -> None:
    """A few impossible latitudes are slips. Many, beside longitudes that all fit, are a swap."""
    only_swapped = (np.abs(y) > 90) & (np.abs(y) <= 360) & (np.abs(x) <= 90)
    only_as_given = (np.abs(x) > 90) & (np.abs(x) <= 360) & (np.abs(y) <= 90)
    count, usable = only_swapped.sum(), (rows.rejected == 0).sum()
    if count <= 10 * only_as_given.sum():
        return
    if count < min(usable / 3, max(2, usable / 20)):
        rows.state.notes.warn(
            "some latitudes exceed 90. Check that they and the longitudes are not swapped.",
            rows.state.table.name,
        )
    else:
        row, state = int(only_swapped.argmax()), rows.state
        if "lat" in rows:
            advice = {"lat": state.column("lon"), "lon": state.column("lat")}
        else:
            role = next(role for role in ONE_CELL if role in rows)
            advice = {"lon_lat" if role == "lat_lon" else "lat_lon": state.column(role)}
        others = {r: n for r, n in state.options.columns.items() if r not in ONE_CELL}
        raise WhenwhereError(
            f"{state.table.name}: latitude and longitude look swapped "
            f"({state.table.locate(rows.block.lines[row])} has latitude {y[row]:g}). Swap the "
            f"headers, or set `columns` to {hint(others, advice)}."
        )


def _is_geographic(crs: str) -> bool:
    return crs == DEGREES or (crs.lower() != UNITLESS and _parse_crs(crs).is_geographic)


@cache
def _parse_crs(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise WhenwhereError(
            f"'{crs[:80]}' is not a known coordinate system. Set `crs` to a code like "
            "EPSG:32654, or to none."
        ) from None


@cache
def _transformer(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(_parse_crs(crs), DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise WhenwhereError(
            f"'{crs[:80]}' cannot be turned into longitude and latitude. Set `crs` to none."
        ) from None


def to_degrees(shapes: np.ndarray, crs: str | None) -> np.ndarray:
    if not crs or crs == DEGREES:
        return shapes
    return shapely.transform(shapes, _transformer(crs).transform, interleaved=False)
