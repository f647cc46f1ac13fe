"""Land, lakes and country borders for maps.

`assets/outlines.npz` holds Natural Earth's 1:10m shapes (public domain), to about 300 metres.
scripts/make_bundled_data.py writes it.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import shapely

from whenwhere.core.region import Region
from whenwhere.report.assets import FOLDER

OUTLINES_FILE = FOLDER / "outlines.npz"
STEPS_PER_DEGREE = 400
# The kinds of closed ring, in the order in which they are painted. Islands are those in lakes.
SURFACES = ("land", "lake", "island")
LINES = {"coast": SURFACES, "border": ("border",)}
# By default, shapes keep the details of this share of the region's longer side.
DETAIL = 1 / 1500
# The source cuts land at the date line. Lines stop just short of it, so the cut is not drawn.
LAST_LONGITUDE = 179.999

Shapes = dict[str, list[np.ndarray]]


@cache
def outlines(region: Region, detail: float = DETAIL) -> Shapes:
    """The "coast" and "border" lines inside `region`, each [n, 2], with its longitudes.

    The shores of lakes count as coast.
    """
    found: Shapes = {name: [] for name in LINES}
    for name, kinds in LINES.items():
        for kind in kinds:
            for lines, (west, south, east, north), shift in _meeting(kind, region, detail):
                west, east = max(west, -LAST_LONGITUDE), min(east, LAST_LONGITUDE)
                if west < east:
                    clipped = shapely.clip_by_rect(lines, west, max(south, -89), east, north)
                    found[name] += _simplified(shapely.get_parts(clipped), region, detail, shift)
    return found


@cache
def surfaces(region: Region, detail: float = DETAIL) -> Shapes:
    """The rings to fill inside `region`, each [n, 2], for each kind in `SURFACES`."""
    found: Shapes = {kind: [] for kind in SURFACES}
    for kind, rings in found.items():
        for lines, box, shift in _meeting(kind, region, detail):
            # Moving the outer points onto the box keeps what a ring encloses within it. Unlike an
            # intersection, it needs no valid polygon.
            points, index = shapely.get_coordinates(lines, return_index=True)
            inside = shapely.linestrings(points.clip(box[:2], box[2:]), indices=index)
            rings += [ring for ring in _simplified(inside, region, detail, shift) if len(ring) > 3]
    return found


def _meeting(kind: str, region: Region, detail: float) -> Iterator[tuple[np.ndarray, Region, int]]:
    """For each turn round the globe: the visible lines, the region there, and the shift back."""
    west, south, east, north = region.unwrapped()
    lines = _world(kind)
    left, low, right, high = shapely.bounds(lines).T
    visible = np.maximum(right - left, high - low) > 3 * _tolerance(region, detail)
    visible |= kind == "border"
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        box = Region(west - 360 * turn, south, east - 360 * turn, north)
        near = visible & (left < box.east) & (right > box.west) & (low < north) & (high > south)
        if near.any():
            yield lines[near], box, 360 * turn


def _tolerance(region: Region, detail: float) -> float:
    west, south, east, north = region.unwrapped()
    return detail * max(east - west, north - south)


def _simplified(lines: np.ndarray, region: Region, detail: float, shift: int) -> list[np.ndarray]:
    simple = shapely.simplify(lines, _tolerance(region, detail), preserve_topology=False)
    points = shapely.get_coordinates(simple) + np.array([shift, 0])
    parts = np.split(points, shapely.get_num_coordinates(simple).cumsum()[:-1])
    return [part for part in parts if len(part)]


@cache
def _world(kind: str) -> np.ndarray:
    with np.load(OUTLINES_FILE) as stored:
        steps, lengths = stored[f"{kind}_steps"], stored[f"{kind}_lengths"]
    points = steps.cumsum(axis=1).T / STEPS_PER_DEGREE
    return shapely.linestrings(points, indices=np.repeat(np.arange(len(lengths)), lengths))
