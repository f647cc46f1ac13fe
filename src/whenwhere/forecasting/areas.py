"""A user's polygons, and the simulated events in each."""

import logging
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
import shapely
import shapely.affinity
from pyogrio.errors import DataLayerError, DataSourceError
from scipy import sparse

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.region import Region
from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.futures import Membership, SimulatedFutures
from whenwhere.rasters import features
from whenwhere.rasters.files import staged
from whenwhere.rasters.grid import TURNS, choose_crs, is_lon_lat
from whenwhere.sources.tables import frames

log = logging.getLogger(__name__)

WHOLE = "Whole region"


class _Layer(NamedTuple):
    shapes: np.ndarray
    crs: str | None
    fields: dict[str, np.ndarray]


def read_areas(given: Path | pd.DataFrame | None, column: str | None, cells: Cells) -> pd.DataFrame:
    """The whole region, then each polygon that meets it: `area` (its name), `geometry` (its part
    in the region, with the region's longitudes) and `inside` (that part's share)."""
    box = shapely.box(*cells.region)
    rows = [(WHOLE, box, 1.0)]
    if given is not None:
        path = given if isinstance(given, Path) else "`areas`"
        try:
            layer = _read_file(given) if isinstance(given, Path) else _read_frame(given)
            shapes = _in_region_units(layer, str(path), cells)
            names = _names(layer.fields, column, len(shapes))
        except WhenwhereError as error:
            raise WhenwhereError(f"{path}: {error}") from None
        for name, shape in zip(names, shapes, strict=True):
            turns = TURNS if cells.geographic else [0]
            moved = [shapely.affinity.translate(shape, turn) for turn in turns]
            part = _polygons(shapely.intersection(moved, box))
            if part.area > 0:
                rows.append((name, part, min(round(part.area / shape.area, 6), 1.0)))
        if len(rows) == 1:
            raise WhenwhereError(
                f"{path}: no polygon in it meets the region {list(cells.region)}. Give the "
                "forecast other `areas`."
            )
        log.info(f"{len(rows) - 1:,} of the {len(names):,} shapes in {path} meet the region.")
    return pd.DataFrame(rows, columns=["area", "geometry", "inside"])


def area_membership(
    areas: pd.DataFrame, futures: SimulatedFutures, cells: Cells, in_cells: Membership
) -> Membership:
    """The events in each area, and its mean.

    A cell's mean goes to the areas as its simulated events do, with one more spread evenly over it.
    """
    shapes, boxes = areas["geometry"].to_numpy(), cells.boxes()
    points = shapely.points(futures.events[["x", "y"]].to_numpy())
    area, event = shapely.STRtree(points).query(shapes, "intersects")
    owner, cell = shapely.STRtree(boxes).query(shapes, "intersects")
    covered = shapely.area(shapely.intersection(shapes[owner], boxes[cell])) / boxes[0].area
    pairs = np.append(in_cells.unit[event], cell), np.append(area, owner)
    drawn = np.bincount(in_cells.unit, minlength=len(cells))
    shares = np.append(np.ones(len(event)), covered) / (drawn[pairs[0]] + 1)
    mean = futures.mean @ sparse.csr_array((shares, pairs), (len(cells), len(shapes)))
    order = np.lexsort((event, area))
    return Membership(event[order], area[order], mean)


def _read_frame(frame: pd.DataFrame) -> _Layer:
    if (at := frames.shapes_position(frame)) is None:
        raise WhenwhereError("it has no geometry. Give a GeoDataFrame of polygons.")
    header, columns = frames.named_columns(frame)
    others = (
        pair for pair in zip(header, columns, strict=True) if pair[1].dtype.name != "geometry"
    )
    fields = {name: values.to_numpy() for name, values in others}
    return _Layer(shapely.force_2d(np.asarray(columns[at])), frames.crs_of(columns[at]), fields)


def _read_file(path: Path) -> _Layer:
    with staged(path, None) as plain, warnings.catch_warnings(action="ignore"):
        if not features.is_vector(plain):
            raise WhenwhereError("it holds no polygons. Give a GeoJSON, GeoPackage or Shapefile.")
        try:
            name = features.gdal_name(plain)
            if sum(bool(kind) for _, kind in pyogrio.list_layers(name)) != 1:
                raise WhenwhereError("it must hold one layer of polygons. Save that layer alone.")
            layer, _, wkb, values = pyogrio.raw.read(name, force_2d=True)
            shapes = shapely.from_wkb(wkb, on_invalid="fix")
        except (DataSourceError, DataLayerError, shapely.errors.ShapelyError) as error:
            raise WhenwhereError(
                f"it is damaged or incomplete ({str(error)[:200]}). Fetch it again; a Shapefile "
                "needs its .shx and .dbf files beside it."
            ) from None
    return _Layer(shapes, layer["crs"], dict(zip(layer["fields"], values, strict=True)))


def _in_region_units(layer: _Layer, name: str, cells: Cells) -> list[shapely.Geometry]:
    shapes = layer.shapes
    if not (shapely.get_dimensions(shapes) == 2).any():
        raise WhenwhereError("it holds no polygons. Give areas, not points or lines.")
    if cells.geographic:
        extent = Region(*shapely.total_bounds(shapes))
        cautions: list[str] = []
        crs = choose_crs(None, layer.crs, extent, cautions)
        if cautions:
            log.warning(f"{name} states no coordinate system; degrees were assumed.")
        if not is_lon_lat(crs, cells.region):
            shapes = features.to_degrees(shapes, crs, extent)
    return [_polygons(shape) for shape in shapes]


def _names(fields: dict[str, np.ndarray], column: str | None, count: int) -> list[str]:
    if column and column not in fields:
        remedy = suggest(column, fields) if fields else "Remove it."
        raise WhenwhereError(f"it has no column '{column}' for `area_names`. {remedy}")
    called_name = [key for key in fields if key.lower() == "name"]
    text = [key for key, values in fields.items() if values.dtype == object]
    column = column or next(iter(called_name + text), None)
    names = fields[column] if column else [None] * count
    return [f"Area {n}" if pd.isna(name) else str(name) for n, name in enumerate(names, 1)]


def _polygons(shapes: np.ndarray | shapely.Geometry | None) -> shapely.Geometry:
    """One valid shape of all the polygons in `shapes`."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
