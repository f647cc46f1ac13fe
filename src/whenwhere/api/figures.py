"""Fits the tables that the steps give to the report's drawing code. It loads Matplotlib."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.events import Events
from whenwhere.core.local_days import local_dates
from whenwhere.core.region import Region
from whenwhere.core.sequences import Sequences
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.forecasting.settings import BASELINES, ENSEMBLE
from whenwhere.report.backtests import draw_totals
from whenwhere.report.data import draw_events, draw_points
from whenwhere.report.drawing import COLOURS, draw_base, draw_intervals, escape_math, region_aspect
from whenwhere.report.forecast_map import draw_forecast, forecast_grid
from whenwhere.report.scores import SCORES, draw_differences
from whenwhere.windows.defaults import region_around, round_outwards

MAX_AREAS = 20


def of_events(events: Events, ax: Axes | None) -> Axes:
    table, region = events.table, region_around(events, events.table)
    x = region.unwrap(table["lon"].to_numpy()) if events.geographic else table["lon"]
    region = region.unwrapped() if events.geographic else region
    ax = _or_new_map(ax, region, events.geographic)
    draw_base(ax, region, events.geographic)
    draw_points(ax, pd.DataFrame({"x": x, "y": table["lat"]}), len(table), COLOURS[0])
    first, last = local_dates(table["time"].iloc[[0, -1]], events.timezone)
    count = table["count"].sum() if "count" in table else len(table)
    ax.set_title(
        f"{count:,.0f} event{'s' * int(count != 1)}, {str(first)[:10]} to {str(last)[:10]}"
    )
    return ax


def of_sequences(sequences: Sequences, ax: Axes | None) -> Axes:
    events = sequences.events
    around = [round_outwards(events[axis].min(), events[axis].max()) for axis in "xy"]
    (west, east), (south, north), *_ = sequences.bounds or around
    region = Region(west, south, east, north)
    ax = _or_new_map(ax, region, sequences.geographic)
    if sequences.is_split:
        draw_events(ax, sequences)
        legend = ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        for handle in legend.legend_handles:
            handle.set(sizes=[25], alpha=1)  # type: ignore[union-attr]
    else:
        draw_base(ax, region, sequences.geographic)
        draw_points(ax, events, len(events), COLOURS[0])
    ax.set_title(f"{len(events):,} events")
    return ax


def of_cells(table: pd.DataFrame, ax: Axes | None) -> Axes:
    if not {"region", "shape"} <= table.attrs.keys() or not {"lon", "lat"} <= set(table):
        raise WhenwhereError(
            "plot: this forecast has lost its `attrs` or its `lon` and `lat`, which describe its "
            "grid. Pass the table as `whenwhere.forecast` gave it, or some of its rows."
        )
    header = cast(ForecastHeader, dict(table.attrs))
    grid, start = forecast_grid(header), header["origin"][:10]
    if "day" in table:
        header["days"], start = table["day"].nunique(), str(table["day"].min())[:10]
    # Rows may have been sorted or removed, so each is placed by its coordinates.
    x = grid.region.unwrap(table["lon"].to_numpy()) if grid.geographic else table["lon"]
    cells = grid.index(pd.DataFrame({"x": x, "y": table["lat"]}))
    expected = np.bincount(cells, table["expected"], len(grid))
    ax = _or_new_map(ax, grid.region, grid.geographic)
    draw_forecast(ax, pd.DataFrame({"expected": expected}), header)
    ax.set_title(escape_math(f"{header['model']}, from {start}"))
    return ax


def of_areas(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Over the whole horizon or, if those rows are gone, on each day that is left."""
    days = table["day"] if "day" in table else pd.Series(None, table.index)
    if days.isna().any():
        rows = table[days.isna()]
    else:
        rows = table.assign(area=table["area"] + ", " + days.astype(str))
    rows = rows.nlargest(MAX_AREAS, "expected")
    ax = _or_new(ax, 6.4, 1.2 + 0.25 * len(rows))
    labels, heights = list(rows["area"]), np.arange(len(rows))
    draw_intervals(ax, labels, heights, rows["expected"], rows["q05"], rows["q95"])
    ax.set_xlabel("Expected events, and their 90% interval")
    return ax


def of_backtest(table: pd.DataFrame, ax: Axes | None) -> Axes:
    rows = table[table["failure"] == ""]
    if rows.empty:
        raise WhenwhereError(f"plot: every backtest here failed. {table['failure'].iloc[0]}")
    model = min(rows["model"].unique(), key=lambda name: (name != ENSEMBLE, name in BASELINES))
    ax = _or_new(ax, 8, 3.2)
    draw_totals(ax, rows[rows["model"] == model])
    ax.set_xlabel(escape_math(f"Origin of the forecast by {model}"))
    return ax


def of_leaderboard(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """By the score that most of the models have."""
    if "dataset" in table and table["dataset"].nunique() > 1:
        raise WhenwhereError("plot: this leaderboard has several datasets. Select the rows of one.")
    score = table[list(SCORES)].count().idxmax()
    means = table.groupby("model")[score].mean().dropna().sort_values(ascending=False)
    rows = pd.DataFrame(table.attrs.get("comparisons", []))
    if len(rows):
        rows = rows[(rows["score"] == score) & rows["model"].isin(means.index)]
    if len(rows) < len(means):  # The table was joined to another, or read from a file.
        gaps = (means - means.max()).rename("difference").reset_index()
        rows = gaps.assign(score=score, best=means.index[0], low=np.nan, high=np.nan)
    inexact = table[table["likelihood"] != "exact"] if "likelihood" in table else table[:0]
    marked = {row.model: f"{row.model} ({row.likelihood})" for row in inexact.itertuples()}
    ax = _or_new(ax, 6.4, 1.2 + 0.25 * len(rows))
    draw_differences(ax, rows.replace({"model": marked}), score)
    ax.set_xlabel(escape_math(f"Difference from {rows['best'].iloc[0]}, in nats per event"))
    return ax


def _or_new_map(ax: Axes | None, region: Region, geographic: bool) -> Axes:
    aspect = region_aspect(region, geographic)
    height = min(4.8, 6 * aspect)
    return _or_new(ax, height / aspect + 2.6, height + 0.7)


def _or_new(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is not None:
        return ax
    # A notebook shows only pyplot's figures. A caller with its own axes never loads it.
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
