"""The places that a forecast singles out: its peaks, and where it is clearly above the usual."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from whenwhere.core.region import KM_PER_DEGREE, Region
from whenwhere.forecasting.cells import Cells
from whenwhere.report.past import Past
from whenwhere.report.towns import landmark
from whenwhere.report.wording import distance

MAX_TOP, MAX_WATCHED = 10, 5
# A peak is the highest cell within this share of the grid's longer side.
PEAK_REACH = 1 / 30
# How far the watch list's squares reach from their middle cell, as shares of the longer side.
SQUARE_REACHES = (0, 1 / 80, 1 / 40, 1 / 20)
# A place is clearly above the usual from this excess, in standard deviations of a Poisson count,
MIN_EXCESS = 1.0
# if it is also this many times the usual, and the chance of any event there is not below this.
MIN_RATIO, MIN_CHANCE = 1.25, 0.1


@dataclass(frozen=True)
class Place:
    """A cell or a square of cells, with the number or letter that marks it on the map."""

    mark: str
    cells: np.ndarray
    box: Region
    middle: Region
    """The cell that it is centred on, and named by."""


def top_places(expected: np.ndarray, grid: Cells) -> list[Place]:
    """The highest peaks, one cell for each. Peaks below the average cell are left out."""
    values, reach = expected.reshape(grid.shape), max(round(PEAK_REACH * max(grid.shape)), 1)
    highest = _over_squares(np.max, values, reach)
    peaks = np.where(values >= np.maximum(highest, min(values.mean(), values.max())), values, 0)
    places: list[Place] = []
    while peaks.any() and len(places) < MAX_TOP:
        row, column = divmod(int(peaks.argmax()), grid.width)
        places.append(_square(str(len(places) + 1), row, column, 0, grid))
        peaks[_neighbourhood(row, column, reach)] = 0
    return places


def watch_list(cells: pd.DataFrame, past: Past, grid: Cells) -> list[Place]:
    """Squares of several sizes with the largest `excess`, none of which touch: a spatial scan.

    A square is centred on the cell in it that is furthest above the usual.
    """
    reaches = sorted({math.ceil(share * max(grid.shape)) for share in SQUARE_REACHES})
    maps = np.reshape([cells["expected"], past.usual, cells["p_any"]], (3, *grid.shape))
    rise, scores = maps[0] - maps[1], np.zeros((len(reaches), *grid.shape))
    for size, reach in enumerate(reaches):
        expected, usual, p_any = (_over_squares(np.sum, each, reach) for each in maps)
        centred = rise >= _over_squares(np.max, rise, reach)
        scores[size] = centred * excess(expected, usual, p_any, past.horizons)
    places: list[Place] = []
    while scores.any() and len(places) < MAX_WATCHED:
        size, row, column = map(int, np.unravel_index(scores.argmax(), scores.shape))
        places.append(_square(chr(ord("A") + len(places)), row, column, reaches[size], grid))
        for other, reach in zip(scores, reaches, strict=True):
            other[_neighbourhood(row, column, reaches[size] + reach + 1)] = 0
    return places


def excess(
    expected: np.ndarray, usual: np.ndarray, p_any: np.ndarray, horizons: float
) -> np.ndarray:
    """How clearly each forecast is above the usual, or 0 if it is not clearly so.

    This is the Poisson deviance residual, √(2 (E log(E/U) − E + U)). Unlike the ratio E/U, it is
    small when both are. U gets one more event in the record, since a rare count is poorly known.
    """
    usual = usual + 1 / horizons
    expected = np.maximum(expected, usual)
    residual = np.sqrt(2 * np.maximum(expected * np.log(expected / usual) - expected + usual, 0))
    clear = (residual >= MIN_EXCESS) & (expected >= MIN_RATIO * usual) & (p_any >= MIN_CHANCE)
    return np.where(clear, residual, 0)


def place_names(places: list[Place], areas: pd.DataFrame, geographic: bool) -> list[str]:
    """Each place by the user's area that covers most of it, and by a town or its coordinates."""
    if geographic:
        landmarks = [landmark(place.middle) for place in places]
        abroad = len({country for _, country in landmarks}) > 1
        names = [text + f", {country}" * abroad for text, country in landmarks]
    else:
        names = [_coordinates(place.middle) for place in places]
    shapes = areas["geometry"].to_numpy()
    for index, place in enumerate(places):
        shares = shapely.area(shapely.intersection(shapes, shapely.box(*place.middle)))
        if shares.any():
            where = within_sentence(names[index])
            names[index] = f"{areas['area'].iloc[shares.argmax()]} ({where})"
    return names


def within_sentence(name: str) -> str:
    return re.sub("^Around ", "around ", name)


def extent(box: Region, geographic: bool) -> str:
    """A box's size, from west to east and from south to north."""
    width, height = ground_size(box, geographic)
    across, up = (distance(side, geographic) for side in (width, height))
    return f"{across.split()[0]} by {up}"


def ground_size(box: Region, geographic: bool) -> tuple[float, float]:
    """The width at the middle and the height, in km or in the data's own unit."""
    west, south, east, north = box
    if not geographic:
        return east - west, north - south
    shrink = math.cos(math.radians((south + north) / 2))
    return KM_PER_DEGREE * shrink * (east - west), KM_PER_DEGREE * (north - south)


def _coordinates(box: Region) -> str:
    """The centre, to a tenth of the box's width or better."""
    decimals = max(1 - math.floor(math.log10(box.east - box.west)), 0)
    x, y = (box.west + box.east) / 2, (box.south + box.north) / 2
    return f"x = {x:.{decimals}f}, y = {y:.{decimals}f}"


def _over_squares(reduce: Callable[..., np.ndarray], values: np.ndarray, reach: int) -> np.ndarray:
    """For each cell, the sum or maximum of the values within `reach`, with 0 beyond the edge."""
    values = np.pad(values, reach)
    for axis in (0, 1):
        values = reduce(sliding_window_view(values, 2 * reach + 1, axis), axis=-1)
    return values


def _neighbourhood(row: int, column: int, reach: int) -> tuple[slice, ...]:
    return tuple(slice(max(middle - reach, 0), middle + reach + 1) for middle in (row, column))


def _square(mark: str, row: int, column: int, reach: int, grid: Cells) -> Place:
    cells = np.arange(len(grid)).reshape(grid.shape)[_neighbourhood(row, column, reach)].ravel()
    (top, left), (bottom, right) = divmod(cells[0], grid.width), divmod(cells[-1], grid.width)
    x, y = grid.lon_edges.tolist(), grid.lat_edges.tolist()
    middle = Region(x[column], y[row + 1], x[column + 1], y[row])
    return Place(mark, cells, Region(x[left], y[bottom + 1], x[right + 1], y[top]), middle)
