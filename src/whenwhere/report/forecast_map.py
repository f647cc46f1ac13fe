"""The forecast's map as a still picture, for print, notebooks and readers without scripts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.patheffects import withStroke

from whenwhere.core.region import Region
from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.report.drawing import COLOURS, PAGE_WIDTH, draw_base, joined, region_aspect
from whenwhere.report.outlines import surfaces
from whenwhere.report.places import Place, ground_size
from whenwhere.report.scales import count_scale
from whenwhere.report.towns import towns_in
from whenwhere.report.wording import distance, duration

MAP_HEIGHT = 5.6
# As in assets/page.css and assets/map.js.
LAND, WATER, WATCHED = "#fafaf7", "#d4e6f1", "#7a1fa2"
MAX_LABELS, LABEL_POINTS = 18, 7.5
HALO = [withStroke(linewidth=2, foreground="white")]


def forecast_grid(header: ForecastHeader) -> Cells:
    height, width = header["shape"]
    return Cells(Region(*header["region"]).unwrapped(), height, width, header["geographic"])


def users_areas(areas: pd.DataFrame, grid: Cells) -> pd.DataFrame:
    """From a forecast's table of areas, the user's own over the whole horizon.

    Their `geometry` becomes shapes with the region's longitudes.
    """
    own = areas[areas["day"].isna()].iloc[1:]
    shapes = [shapely.from_wkb(each) if isinstance(each, bytes) else each for each in own.geometry]
    if grid.geographic:
        middles = [(shape.bounds[0] + shape.bounds[2]) / 2 for shape in shapes]
        shifts = [round(grid.region.unwrap(np.array(x)) - x) for x in middles]
        shapes = list(map(shapely.affinity.translate, shapes, shifts))
    return own.assign(geometry=np.array(shapes, object))


def forecast_figure(
    cells: pd.DataFrame, header: ForecastHeader, areas: pd.DataFrame, places: Sequence[Place]
) -> Figure:
    """Laid out by hand, which spares Matplotlib a second pass."""
    shape = region_aspect(forecast_grid(header).region, header["geographic"])
    across = min(MAP_HEIGHT / shape, PAGE_WIDTH - 2.6)
    width, height = across + 2.6, across * shape + 0.45
    figure = Figure((width, height))
    ax = figure.add_axes((0.75 / width, 0.35 / height, across / width, across * shape / height))
    draw_forecast(ax, cells, header, areas, places)
    return figure


def draw_forecast(
    ax: Axes,
    cells: pd.DataFrame,
    header: ForecastHeader,
    areas: pd.DataFrame | None = None,
    places: Sequence[Place] = (),
) -> None:
    """The expected count in each cell, with towns, a scale, and a legend to the right."""
    grid, expected = forecast_grid(header), cells["expected"].to_numpy()
    region, scale = grid.region, count_scale(expected)
    if grid.geographic:
        ax.set_facecolor(WATER)
        for kind, rings in surfaces(region).items():
            colour = WATER if kind == "lake" else LAND
            ax.add_artist(PathPatch(joined(rings), facecolor=colour, lw=0, zorder=0))
    colours = to_rgba_array(scale.colours)[scale.classes(expected).reshape(grid.shape)]
    ax.pcolormesh(grid.lon_edges, grid.lat_edges, colours)
    draw_base(ax, region, grid.geographic, "0.4")
    if areas is not None:
        shapes = users_areas(areas, grid)["geometry"].to_numpy()
        rings = [shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(shapes))]
        ax.add_artist(PathPatch(joined(rings), fill=False, ec=COLOURS[0], lw=0.6, zorder=3))
    _draw_labels(ax, grid, places)
    _draw_scale(ax, grid)
    ax.legend(
        [Patch(facecolor=colour, edgecolor="0.6", lw=0.4) for colour in scale.colours[::-1]],
        scale.labels[::-1],
        title=f"Expected events\nin a cell, in {duration(header['days'])}",
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
    )


def _draw_labels(ax: Axes, grid: Cells, places: Sequence[Place]) -> None:
    """The places' marks, and then as many of the largest towns as fit without overlap."""
    west, south, east, north = grid.region
    pixels = ax.get_position().transformed(ax.figure.transSubfigure).size
    size = np.array(pixels) * 72 / ax.figure.dpi
    frame, taken = shapely.box(0, 0, *size), [shapely.box(0, 0, size[0] / 3, 24)]

    def write(text: str, x: float, y: float, colour: str, weight: str = "normal") -> bool:
        at = size * [(x - west) / (east - west), (y - south) / (north - south)]
        length = 0.62 * LABEL_POINTS * len(text) + 4
        for side, align in ((1, "left"), (-1, "right")):
            box = shapely.box(at[0] - 2 * side, at[1] - 6, at[0] + side * length, at[1] + 6)
            if frame.contains(box) and not shapely.intersects(box, taken).any():
                taken.append(box)
                style = {"size": LABEL_POINTS, "color": colour, "weight": weight, "zorder": 5}
                label = ax.annotate(text, (x, y), (3 * side, 0), textcoords="offset points")
                label.set(ha=align, va="center", path_effects=HALO, **style)
                return True
        return False

    for place in places:
        box, colour = place.box, "black" if place.mark.isdigit() else WATCHED
        sides = box.east - box.west, box.north - box.south
        ax.add_artist(Rectangle(box[:2], *sides, fill=False, ec=colour, lw=1, zorder=4))
        corners = [(x, y) for y in (box.north, box.south) for x in (box.east, box.west)]
        any(write(place.mark, x, y, colour, "bold") for x, y in corners)
    if grid.geographic:
        named: list[tuple[float, float]] = []
        for town in towns_in(grid.region, 5).itertuples():
            if len(named) < MAX_LABELS and write(town.name, town.x, town.y, "0.2"):
                named.append((town.x, town.y))
        ax.plot(*np.reshape(named, (-1, 2)).T, "o", color="0.2", ms=1.8, zorder=5)


def _draw_scale(ax: Axes, grid: Cells) -> None:
    """A bar whose length is true at the region's middle latitude."""
    width, _ = ground_size(grid.region, grid.geographic)
    power = 10 ** math.floor(math.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4 * (1 + 1e-9))
    ends = [0.03, 0.03 + length / width]
    ax.plot(ends, [0.025, 0.025], color="0.15", lw=1.5, transform=ax.transAxes, zorder=5)
    text = ax.text(0.03, 0.035, distance(length, grid.geographic), transform=ax.transAxes)
    text.set(size=LABEL_POINTS, va="bottom", path_effects=HALO, zorder=5)
