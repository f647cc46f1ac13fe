"""`plot` draws the values that it is given."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PathCollection, QuadMesh
from matplotlib.figure import Figure

import whenwhere
from whenwhere import WhenwhereError


def drawn(thing):
    ax = Figure().add_subplot()
    assert whenwhere.plot(thing, ax) is ax
    ax.figure.savefig(io.BytesIO(), dpi=30)
    return ax


def parts(ax, kind):
    return [each for each in ax.collections if isinstance(each, kind)]


def dots(ax):
    return np.concatenate([each.get_offsets() for each in parts(ax, PathCollection)])


def labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_events_and_sequences_are_mapped(made):
    for thing in (made.rows, made.events):
        assert (dots(drawn(thing)) == made.events[["lon", "lat"]].to_numpy()).all()
    assert len(dots(drawn(made.unsplit))) == len(made.unsplit.events)
    ax = drawn(made.sequences)
    assert len(dots(ax)) == 300 and ax.get_xlim() == (10, 14)
    assert [text.get_text() for text in ax.get_legend().texts] == ["Training", "Validation", "Test"]


def test_events_across_the_date_line_stay_together(made):
    ax = drawn(made.rows.assign(longitude=(made.rows["longitude"] + 348) % 360 - 180))
    west, east = ax.get_xlim()
    assert 177 < west <= dots(ax)[:, 0].min() and dots(ax)[:, 0].max() <= east < 183


def test_a_forecasts_rows_are_placed_by_their_coordinates(made):
    def colours(table):
        return parts(drawn(table), QuadMesh)[0].get_array()

    cells = made.forecast.assign(expected=np.arange(12.0))
    assert (colours(cells) == colours(cells.sample(frac=1, random_state=0))).all()
    one = cells[(cells["lon"] == 12.5) & (cells["lat"] == 42.5)]
    assert np.argwhere(colours(one)[..., 3] > 0).tolist() == [[0, 2]]
    assert (
        colours(made.daily.assign(expected=np.tile(np.arange(12) / 7, 7))) == colours(cells)
    ).all()
    last = drawn(made.daily[made.daily["day"] == made.daily["day"].max()])
    assert last.get_title() == "poisson+uniform, from 2020-04-16"


def test_areas_are_ranked_with_their_intervals(made):
    import geopandas as gpd

    boxes = [shapely.box(10, 40, 11, 43), shapely.box(11, 40, 14, 43)]
    areas = gpd.GeoDataFrame({"name": ["$\\small$", "Large"]}, geometry=boxes, crs="EPSG:4326")
    given = made.model, made.events, made.sequences
    table = whenwhere.forecast(*given, by="area", areas=areas, cell=1, futures=20)
    ax = drawn(table)
    assert labels(ax) == ["Whole region", "Large", r"\$\small\$"]
    whole = parts(ax, LineCollection)[0].get_segments()[0][:, 0]
    assert list(whole) == list(table.loc[0, ["q05", "q95"]])
    assert labels(drawn(table.dropna(subset="day")))[0].startswith("Whole region, 2020-04-")


def test_a_backtest_shows_the_ensemble_or_the_selected_model(made):
    for model, table in made.backtest.groupby("model"):
        ax = drawn(made.backtest if model == "ensemble" else table)
        assert list(ax.lines[0].get_ydata()) == list(table["expected"])


def test_a_leaderboard_shows_differences_from_the_best(made):
    board = made.leaderboard
    ax, gap = drawn(board), board["ll"][1] - board["ll"][0]
    assert labels(ax) == list(board["model"])
    assert sorted(ax.lines[1].get_xdata()) == pytest.approx([gap, 0])
    low, high = min(each[:, 0].tolist() for each in parts(ax, LineCollection)[0].get_segments())
    assert low < gap < high
    bound = board[:1].assign(model="other", ll=board["ll"][0] + 1, likelihood="bound")
    joined = drawn(pd.concat([board, bound]))
    assert labels(joined) == ["other (bound)", *board["model"]]
    assert list(joined.lines[1].get_xdata()) == pytest.approx([0, -1, gap - 1])
    in_time = whenwhere.leaderboard(whenwhere.fit(made.sequences, "poisson"), made.sequences)
    assert drawn(in_time).get_title() == "Time"


def test_a_table_that_cannot_be_drawn_leaves_no_figure(made):
    bare = made.forecast.copy()
    bare.attrs = {}
    before = pyplot.get_fignums()
    for table in (bare, made.backtest[:0], made.backtest.assign(failure="It diverged.")):
        with pytest.raises(WhenwhereError, match="plot: "):
            whenwhere.plot(table)
    assert pyplot.get_fignums() == before


def test_pyplot_gets_a_new_figure_and_keeps_its_settings(made):
    earlier = pyplot.subplots()[1]
    before = matplotlib.rcParams.copy()
    ax = whenwhere.plot(made.forecast)
    assert ax.figure is pyplot.gcf() and not earlier.has_data()
    assert matplotlib.rcParams == before
    pyplot.close("all")


def test_drawing_on_given_axes_loads_neither_pyplot_nor_torch(made):
    program = f"""
import sys, whenwhere, matplotlib.figure
whenwhere.plot(whenwhere.ingest({str(made.csv)!r}), matplotlib.figure.Figure().add_subplot())
assert not {{"torch", "matplotlib.pyplot"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
