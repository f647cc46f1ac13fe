"""The top places, the watch list, their names, and the map's classes."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from whenwhere.core.region import Region
from whenwhere.report.places import excess
from whenwhere.report.scales import chance_scale, change_scale, count_scale
from whenwhere.report.towns import landmark, towns_in

POLAND = (14, 49, 24, 55)


def bump(row, column, width):
    rows, columns = np.indices((60, 80))
    return np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * width**2))


def middles(places):
    return [divmod(int(np.median(place.cells)), 80) for place in places]


def test_each_hot_spot_is_listed_once_however_wide(invented):
    noise = np.random.default_rng(0).uniform(1e-5, 1e-4, (60, 80))
    expected = 5 * bump(20, 20, 6) + bump(45, 60, 1) + noise
    assert middles(invented(expected, expected, POLAND).top) == [(20, 20), (45, 60)]


def test_a_flat_map_lists_no_two_neighbours(invented):
    flat = np.full((60, 80), 0.1)
    points = np.array(middles(invented(flat, flat, POLAND).top))
    assert (np.abs(points[:, None] - points).max(-1) + 9 * np.eye(len(points))).min() > 2


def test_the_watch_list_goes_by_evidence_and_not_by_ratio_or_level(invented):
    usual = np.full((60, 80), 1e-5) + 8 * bump(10, 10, 1) + 0.3 * bump(40, 40, 1)
    expected = usual + 0.5 * bump(10, 10, 1)  # The busiest place, 6% up.
    expected[50, 70] = 0.05  # 5,000 times the usual.
    assert invented(expected, usual, POLAND).watched == []
    expected += 0.9 * bump(40, 40, 1) + 0.2 * bump(20, 65, 1)
    found = invented(expected, usual, POLAND).watched
    assert sorted(middles(found)) == [(20, 65), (40, 40)]
    scores = [
        excess(expected.flat[p.cells].sum(), usual.flat[p.cells].sum(), 1, 100) for p in found
    ]
    assert [place.mark for place in found] == ["A", "B"] and scores[0] > scores[1]


def test_the_excess_is_the_root_of_a_poisson_likelihood_ratio():
    ratio = poisson.logpmf(12, 12) - poisson.logpmf(12, 5)
    assert excess(12, 4.9, 1, horizons=10) == pytest.approx(np.sqrt(2 * ratio))
    # A mean that rests on a few huge futures, a slight rise of a large count, and a fall.
    assert excess(12, 4.9, 0.02, 10) == excess(11_000, 10_000, 1, 10) == excess(1, 30, 1, 10) == 0


@pytest.mark.parametrize(
    ("x", "y", "country", "side"),
    [(143.5, 39.6, "Japan", "E"), (180.6, -16.5, "Fiji", "E"), (-25.6, 36.2, "Portugal", "SW")],
)
def test_a_place_is_told_from_its_nearest_town_by_geodesic_distance(x, y, country, side):
    found = landmark(Region(x - 0.01, y - 0.01, x + 0.01, y + 0.01))
    towns = towns_in(Region(x - 3, y - 3, x + 3, y + 3), 1_000)
    here = np.full(len(towns), x), np.full(len(towns), y)
    metres = pyproj.Geod(ellps="WGS84").inv(towns["x"], towns["y"], *here)[2]
    km, words = found.text.split(" km ")
    assert float(km) == pytest.approx(metres.min() / 1000, rel=0.015)
    assert (words, found.country) == (f"{side} of {towns['name'].iloc[metres.argmin()]}", country)


def test_a_place_takes_the_name_of_its_area_and_of_its_largest_town(invented):
    expected = np.full((12, 20), 1e-3)
    expected[5, 14], expected[9, 11] = 2, 1
    areas = {"Mazovia": shapely.box(20, 51, 23, 53)}
    names = invented(expected, expected, POLAND, areas=areas).names
    assert names == {"1": "Mazovia (around Warsaw)", "2": "Around Kraków"}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-9, 1e5), min_size=1, max_size=20).map(np.array))
def test_each_value_as_written_lies_in_its_class(values):
    chances, changes = values / (1 + values), values - values[::-1]
    for scale, shown in [
        (count_scale(values), values),
        (chance_scale(chances), chances),
        (change_scale(changes, values), changes),
    ]:
        assert len(scale.colours) == len(set(scale.labels)) == len(scale.breaks) + 1
        edges, classes = np.r_[-np.inf, scale.breaks, np.inf], scale.classes(shown)
        slack = 0.05 * np.abs(shown)
        assert (edges[classes] <= shown + slack).all() and (
            shown - slack <= edges[classes + 1]
        ).all()
    assert count_scale(values).classes(values).max() == 6
