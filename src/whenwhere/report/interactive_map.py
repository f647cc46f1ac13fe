"""The data of the map that pans and zooms. `assets/map.js` draws them with Leaflet."""

import base64
import json
import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely

from whenwhere.core.region import Region
from whenwhere.core.storage import reading
from whenwhere.forecasting.cells import Cells
from whenwhere.report.blocks import InteractiveMap, picture
from whenwhere.report.forecast_map import forecast_figure
from whenwhere.report.forecast_results import ForecastResults
from whenwhere.report.outlines import outlines, surfaces
from whenwhere.report.places import extent
from whenwhere.report.scales import Scale, chance_scale, change_scale, count_scale
from whenwhere.report.towns import towns_in
from whenwhere.report.wording import amount, chance, date, duration, rounded, weekday

# Limits on the page's size. The maps of one page share the first two, but each may have a default
# grid and two weeks of it.
MAX_CELLS, MAX_CELL_DAYS = 26_000, 210_000
MIN_CELLS, MIN_DAYS = 6_400, 14
MAX_AREA_POINTS = 40_000
# Shapes keep the details of this share of the longer side of what can be seen.
DETAIL = 1 / 6_000
# Labels go to the largest towns first. One outside the region counts for this share of its size.
OUTSIDE_WEIGHT = 0.05
MERCATOR_LIMIT = 85
VALUES = ["expected", "p_any", "q05", "q95"]


def interactive_map(results: ForecastResults, maps: int) -> InteractiveMap:
    """One of the `maps` of a page."""
    header, grid = results.header, results.grid
    step = math.ceil(math.sqrt(len(grid) / max(MAX_CELLS / maps, MIN_CELLS)))
    shown = _highest_in_blocks(results.cells["expected"].to_numpy(), grid, step)
    days = min(max(MAX_CELL_DAYS // maps // len(shown), MIN_DAYS), header["days"])
    days *= header["days"] > 1
    first = pd.Timestamp(header["origin"]).tz_localize(None)
    content = {
        "geographic": grid.geographic,
        "region": grid.region,
        "xEdges": [*grid.lon_edges[:-1:step], grid.region.east],
        "yEdges": [*grid.lat_edges[:-1:step], grid.region.south],
        "periods": [
            f"All {header['days']:,} days" if days else weekday(first),
            *map(weekday, pd.date_range(first, periods=days)),
        ],
        **_values(results, shown, days),
        **_background(results, maps),
        **_latest_events(results),
        "places": [
            {"mark": place.mark, "name": results.names[place.mark], "box": place.box}
            | {"watched": watched}
            for watched, places in ((True, results.watched), (False, results.top))
            for place in places
        ],
    }
    packed = zlib.compress(json.dumps(content, separators=(",", ":"), allow_nan=False).encode())

    cells = f"A cell is {'about ' * grid.geographic}{extent(_middle_cell(grid), grid.geographic)}."
    marks = "Numbers mark the top places" + ", and letters the watch list" * bool(results.watched)
    caption = f"{cells} {marks}. Point at a cell or tap it for its values."
    if step > 1:
        caption += f" To keep the page small, each {step} by {step} cells show their highest."
    if 0 < days < header["days"]:
        caption += f" The first {days} days can be chosen singly."
    figure = forecast_figure(results.cells, header, results.areas, results.watched + results.top)
    still = picture(figure, f"Expected events in {duration(header['days'])}. {cells} {marks}.")
    return InteractiveMap(base64.b64encode(packed).decode(), still, caption)


def _middle_cell(grid: Cells) -> Region:
    west, south, east, north = grid.region
    middle, half = (south + north) / 2, (north - south) / grid.height / 2
    return Region(west, middle - half, west + (east - west) / grid.width, middle + half)


def _highest_in_blocks(expected: np.ndarray, grid: Cells, step: int) -> np.ndarray:
    """The cell that stands for each block. Chances and quantiles cannot be summed over one."""
    rows, columns = np.divmod(np.arange(len(grid)), grid.width)
    return pd.Series(expected).groupby([rows // step, columns // step]).idxmax().to_numpy()


def _values(results: ForecastResults, shown: np.ndarray, days: int) -> dict[str, Any]:
    """Each cell's texts and colours, over the horizon and then for each day."""
    tables = [results.cells[VALUES].to_numpy(float)[shown]]
    with reading(results.days_file, StopIteration):
        daily = pq.ParquetFile(results.days_file).iter_batches(len(results.grid), columns=VALUES)
        rows = np.empty((0, len(VALUES)))
        # A batch ends early where a row group does.
        while len(tables) <= days:
            while len(rows) < len(results.grid):
                rows = np.concatenate([rows, next(daily).to_pandas().to_numpy(float)])
            tables.append(rows[shown])
            rows = rows[len(results.grid) :]
    expected, p_any, low, high = np.moveaxis(np.array(tables), -1, 0)
    texts = {
        "expected": _texts(expected, amount),
        "chance": _texts(100 * p_any, lambda percent: chance(percent / 100)),
        "low": _texts(low, amount),
        "high": _texts(high, amount),
    }
    layers = [
        _layer("Expected events", "Expected events in a cell", count_scale, expected),
        _layer("Chance of any", "Chance of at least one event in a cell", chance_scale, p_any),
    ]
    if results.past:
        usual = np.outer([1] + [1 / results.header["days"]] * days, results.past.usual[shown])
        texts["usual"] = _texts(usual, amount)
        title = "Expected events in a cell, against the usual"
        layers.append(
            _layer("Change from the usual", title, change_scale, expected - usual, expected)
        )
    return {"texts": texts, "layers": layers}


def _texts(values: np.ndarray, write: Callable[[float], str]) -> dict[str, Any]:
    """The distinct texts, and for each period the index of each cell's."""
    floor = min(10 ** math.floor(math.log10(max(values.max(), 1e-12)) - 3), 1e-3)
    tiny = (values > 0) & (values < floor)
    distinct, index = np.unique(np.where(tiny, -1, rounded(values)), return_inverse=True)
    texts = [f"under {write(floor)}" if value < 0 else write(value) for value in distinct]
    return {"texts": texts, "index": index.reshape(values.shape).tolist()}


def _layer(
    name: str, title: str, make_scale: Callable[..., Scale], *maps: np.ndarray
) -> dict[str, Any]:
    """The classes of the first of `maps`. All single days share one scale, so that they compare."""
    parts = [slice(1), slice(1, None)][: len(maps[0])]
    scales = [make_scale(*(each[part] for each in maps)) for part in parts]
    classes = [scales[period > 0].classes(values) for period, values in enumerate(maps[0])]
    return {
        "name": name,
        "title": title,
        "scales": [{"colours": scale.colours, "labels": scale.labels} for scale in scales],
        "classes": ["".join(map(str, row.tolist())) for row in classes],
    }


def _background(results: ForecastResults, maps: int) -> dict[str, Any]:
    """The user's areas, and the land, lines and towns as far as the map can be moved."""
    grid, areas, thinning = results.grid, results.own_areas, math.sqrt(maps)
    view = _surroundings(grid)
    unit = DETAIL * max(view.east - view.west, view.north - view.south) / 2
    shapes, tolerance = areas["geometry"].to_numpy(), unit
    for _ in range(6):
        shapes, tolerance = shapely.simplify(shapes, tolerance), 2 * tolerance
        if shapely.get_num_coordinates(shapes).sum() <= MAX_AREA_POINTS / thinning:
            break
    content: dict[str, Any] = {"view": view, "unit": unit, "areas": [], "shapes": {}, "towns": []}
    for area, shape in zip(areas.itertuples(), shapes, strict=True):
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shape)))
        inner = shape.point_on_surface()
        at = _steps(shapely.get_coordinates(inner), unit)
        content["areas"].append(
            {"name": area.area, "at": at, "rings": [_steps(ring, unit) for ring in rings]}
        )
    if grid.geographic:
        found = surfaces(view, DETAIL * thinning) | outlines(view, DETAIL * thinning)
        content["shapes"] = {
            kind: [_steps(line, unit) for line in lines] for kind, lines in found.items()
        }
        near = towns_in(grid.region, round(56 / thinning))
        far = towns_in(view, round(20 / thinning))
        towns = pd.concat([near, far.assign(population=far["population"] * OUTSIDE_WEIGHT)])
        towns = towns[~towns.index.duplicated()]
        towns = towns.sort_values("population", ascending=False, kind="stable")
        content["towns"] = towns[["name", "x", "y"]].round(3).to_numpy().tolist()
    return content


def _surroundings(grid: Cells) -> Region:
    """The region with a margin that fills a wide screen or a tall one."""
    west, south, east, north = grid.region
    x, y = (west + east) / 2, (south + north) / 2
    shrink = max(math.cos(math.radians(y)), 0.1) if grid.geographic else 1
    side = max(east - west, (north - south) / shrink)
    across, up = 1.25 * side, 0.9 * side * shrink
    if not grid.geographic:
        return Region(x - across, y - up, x + across, y + up)
    across = min(across, max(180, (east - west) / 2))
    pole = MERCATOR_LIMIT if max(-south, north) <= MERCATOR_LIMIT else 90
    return Region(x - across, max(y - up, -pole), x + across, min(y + up, pole))


def _steps(points: np.ndarray, unit: float) -> list[int]:
    """x and y in turn, each as whole units from the point before, which compresses well."""
    return np.diff(np.rint(points / unit).astype(int), axis=0, prepend=0).ravel().tolist()


def _latest_events(results: ForecastResults) -> dict[str, Any]:
    if not results.past or results.past.latest.empty:
        return {"events": []}
    rows = results.past.latest
    span = " to ".join(dict.fromkeys(date(time) for time in rows["time"].iloc[[0, -1]]))
    return {
        "events": [[row["lon"], row["lat"], _describe(row)] for row in rows.to_dict("records")],
        "eventsLabel": f"the latest {len(rows):,} event{'s' * (len(rows) > 1)}, {span}",
    }


def _describe(event: dict[Any, Any]) -> str:
    time = event["time"]
    # A local day can have 23 hours.
    parts = [date(time) + f" {time:%H:%M %Z}" * (event["time_resolution"] < 23 * 3_600)]
    if pd.notna(magnitude := event.get("magnitude")):
        parts.append(f"magnitude {magnitude:.3g}")
    if pd.notna(category := event.get("category")) and category:
        parts.append(str(category))
    if event.get("count", 1) > 1:
        parts.append(f"{event['count']:,.0f} events")
    return ", ".join(parts)
