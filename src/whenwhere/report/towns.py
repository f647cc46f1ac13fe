"""Towns, to label maps and to name places.

`assets/towns.npz` holds places from GeoNames (CC BY 4.0). scripts/make_bundled_data.py writes it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from whenwhere.core.region import KM_PER_DEGREE, Region
from whenwhere.report.assets import FOLDER
from whenwhere.report.wording import distance

TOWNS_FILE = FOLDER / "towns.npz"
TOWN_STEPS_PER_DEGREE = 500
# A population is stored as the nearest power of this number.
POPULATION_BASE = 1.1
COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Landmark(NamedTuple):
    """A place as told from a town, such as "12 km NE of Sendai", and that town's country."""

    text: str
    country: str


def towns_in(region: Region, across: int) -> pd.DataFrame:
    """`name`, `x`, `y` and `population` of the two largest towns in each of about `across` by
    `across` squares of the region, largest first. `x` has the region's longitudes."""
    west, south, east, north = region.unwrapped()
    towns = _world().assign(x=lambda table: region.unwrap(table["x"]))
    towns = towns[region.contains(towns["x"], towns["y"])]
    side = max(east - west, north - south) / across
    return towns.groupby([towns["x"] // side, towns["y"] // side]).head(2)


def landmark(box: Region) -> Landmark:
    """Name a box by the largest town in it, or else by the town nearest to its centre."""
    towns = _world()
    inside = box.contains(box.unwrap(towns["x"].to_numpy()), towns["y"].to_numpy())
    if inside.any():
        town = towns.iloc[inside.argmax()]
        return Landmark(f"Around {town['name']}", town["country"])
    lon, lat = np.radians([(box.west + box.east) / 2, (box.south + box.north) / 2])
    centre = _on_sphere(lon, lat)
    closeness = _directions() @ centre
    town = towns.iloc[closeness.argmax()]
    km = np.degrees(np.arccos(min(closeness.max(), 1))) * KM_PER_DEGREE
    x, y = np.radians([town["x"], town["y"]])
    east, north = _on_sphere(x + np.pi / 2, 0), _on_sphere(x, y + np.pi / 2)
    side = COMPASS[round(np.degrees(np.arctan2(centre @ east, centre @ north)) / 45) % 8]
    far = distance(max(round(km, 1), 0.1), geographic=True)
    return Landmark(f"{far} {side} of {town['name']}", town["country"])


def _on_sphere(lon: np.ndarray | float, lat: np.ndarray | float) -> np.ndarray:
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


@cache
def _directions() -> np.ndarray:
    return _on_sphere(*np.radians(_world()[["x", "y"]].to_numpy().T))


@cache
def _world() -> pd.DataFrame:
    """Every town, largest first."""
    with np.load(TOWNS_FILE) as stored:
        names, countries = (
            stored[key].tobytes().decode().split("\n") for key in ("name", "country")
        )
        x, y = stored["steps"].cumsum(axis=1) / TOWN_STEPS_PER_DEGREE
        towns = pd.DataFrame(
            {
                "name": names,
                "country": pd.Categorical.from_codes(stored["country_index"], countries),
                "x": x,
                "y": y,
                "population": POPULATION_BASE ** stored["population"].astype(float),
            }
        )
    return towns.sort_values("population", ascending=False, kind="stable")
