import numpy as np
import pytest
from matplotlib.path import Path

from whenwhere.core.region import Region
from whenwhere.report.outlines import outlines, surfaces


def gap(lines, point):
    return np.hypot(*(np.concatenate(lines) - point).T).min()


def test_known_places_lie_on_the_lines():
    iberia = outlines(Region(-10, 35, 4, 44))
    cape_saint_vincent, andorra = (-8.99, 37.02), (1.6, 42.5)
    assert gap(iberia["coast"], cape_saint_vincent) < 0.05
    assert gap(iberia["border"], andorra) < 0.1
    assert gap(iberia["coast"], andorra) > 1


def test_lines_continue_across_the_date_line():
    region = Region(170, -48, -170, -33)
    coast = outlines(region)["coast"]
    chatham_island, east_cape = (183.5, -43.9), (178.55, -37.7)
    assert gap(coast, chatham_island) < 0.2
    assert gap(coast, east_cape) < 0.1
    assert region.contains(*np.concatenate(coast).T).all()


def test_open_ocean_has_no_lines():
    assert outlines(Region(-140, -50, -130, -40)) == {"coast": [], "border": []}


def test_the_cut_at_the_date_line_is_no_coast():
    # The date line crosses Vanua Levu, and Chukotka for 400 km.
    points = np.concatenate(outlines(Region(175, 66, -175, 68))["coast"])
    assert np.abs(points[:, 0] - 180).min() > 0.1


@pytest.mark.parametrize(
    ("region", "point", "kinds"),
    [
        ((-88, 41.6, -87.4, 42.1), (-87.7, 41.85), ["land"]),
        ((-88, 41.6, -87.4, 42.1), (-87.5, 41.95), ["land", "lake"]),
        ((20, 51, 20.1, 51.1), (20.05, 51.05), ["land"]),
        ((45, 35, 56, 48), (51, 42), ["land", "lake"]),
        ((175, 66, -175, 68), (181, 67), ["land"]),
        ((-1, -1, 1, 1), (0, 0), []),
    ],
    ids=["Chicago", "Lake Michigan", "inland", "Caspian", "Chukotka", "Atlantic"],
)
def test_land_and_lakes_cover_known_points(region, point, kinds):
    rings = surfaces(Region(*region))
    assert [k for k in rings if any(Path(ring).contains_point(point) for ring in rings[k])] == kinds
