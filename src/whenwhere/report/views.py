"""Drawing a model's views by their kind."""

import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from whenwhere.core.sequences import Sequences
from whenwhere.core.views import View
from whenwhere.report.blocks import Block, picture, table
from whenwhere.report.drawing import COLOURS, escape_math, line_styles, map_panels, panels

DECADES = 5


def shared_scale(views: Iterable[View]) -> tuple[float, float]:
    """One range of at most five decades for several intensity maps."""
    values = np.concatenate([view.table["value"] for view in views])
    values = values[np.isfinite(values) & (values > 0)]
    high = float(values.max()) if len(values) else 1.0
    low = float(np.quantile(values, 0.02)) if len(values) else 0.0
    high = min(high, max(float(np.quantile(values, 0.9995)), low * 10**DECADES)) if low else high
    return min(max(low, high / 10**DECADES), high / 10), high


def draw_view(title: str, view: View, sequences: Sequences) -> Block:
    if view.kind == "table" or view.table.empty:
        return table(view.table, title)
    if view.kind in ("curve", "log-curve"):
        return picture(_curves(view), title)
    if view.kind == "intensity":
        return picture(intensity_figure(panels_of(view), sequences, shared_scale([view])), title)
    parts = panels_of(view)
    if view.kind == "grid":
        figure, axes, bars = map_panels(list(parts), sequences, "white", "each")
        for ax, bar, part in zip(axes, bars, parts.values(), strict=True):
            figure.colorbar(_mesh(ax, part, Normalize(), "viridis"), bar)
        return picture(figure, title)
    figure, axes, _ = map_panels(list(parts), sequences)
    for ax, part in zip(axes, parts.values(), strict=True):
        if view.kind == "points":
            ax.scatter(part["x"], part["y"], 16, COLOURS[4], zorder=4)
        else:
            _ellipses(ax, part)
    return picture(figure, title)


def side_by_side(grids: dict[str, View], intensity: View, sequences: Sequences) -> Figure:
    """Several grids, each on its own scale, and then the first panel of an intensity.

    Every grid's first panel comes before any second, so that a true map lies below its estimate.
    """
    ranked = [
        (rank, (f"{title}\n{name}", cells, Normalize(*_range(view)), "viridis"))
        for title, view in grids.items()
        for rank, (name, cells) in enumerate(panels_of(view).items())
    ]
    drawn = [panel for _, panel in sorted(ranked, key=lambda entry: entry[0])]
    scale, (moment, cells) = shared_scale([intensity]), next(iter(panels_of(intensity).items()))
    drawn.append((f"Intensity\n{moment}", smoothed_grid(cells, scale), LogNorm(*scale), "magma"))
    titles = ["\n".join(textwrap.fill(line, 40) for line in t.splitlines()) for t, *_ in drawn]
    figure, axes, bars = map_panels(titles, sequences, "white", "each")
    for ax, bar, (_, cells, norm, colours) in zip(axes, bars, drawn, strict=True):
        figure.colorbar(_mesh(ax, cells, norm, colours), bar).minorticks_off()
    return figure


def panels_of(view: View) -> dict[str, pd.DataFrame]:
    if "panel" not in view.table:
        return {"": view.table}
    return {str(name): part for name, part in view.table.groupby("panel", sort=False)}


def intensity_figure(
    parts: dict[str, pd.DataFrame], sequences: Sequences, scale: tuple[float, float]
) -> Figure:
    figure, axes, (bar,) = map_panels(list(parts), sequences, "white", "shared")
    for ax, part in zip(axes, parts.values(), strict=True):
        mesh = _mesh(ax, smoothed_grid(part, scale), LogNorm(*scale), "magma")
    figure.colorbar(mesh, bar, extend="both").minorticks_off()
    return figure


def smoothed_grid(cells: pd.DataFrame, scale: tuple[float, float]) -> pd.DataFrame:
    """Each cell averaged with its neighbours, by weights 1, 2, 1 along each axis, within `scale`.

    Sampling a narrow kernel at cell centres gives speckle. Smoothing keeps the total and, unlike a
    finer grid, needs no more evaluations of a slow model.
    """
    grid = cells.pivot_table("value", "y", "x", dropna=False)
    values = grid.to_numpy()
    for _ in grid.axes:
        padded = np.pad(values, [(1, 1), (0, 0)], "edge")
        values = ((padded[:-2] + 2 * values + padded[2:]) / 4).T
    smooth = pd.DataFrame(values.clip(*scale), grid.index, grid.columns)
    return smooth.stack().rename("value").reset_index()


def _range(view: View) -> tuple[float, float]:
    return view.table["value"].min(), view.table["value"].max()


def _mesh(ax: Axes, cells: pd.DataFrame, norm: Normalize, colours: str) -> QuadMesh:
    grid = cells.pivot_table("value", "y", "x", dropna=False)
    return ax.pcolormesh(grid.columns, grid.index, grid, norm=norm, cmap=colours, shading="nearest")


def _ellipses(ax: Axes, kernels: pd.DataFrame) -> None:
    for x, y, across, up, rho in kernels[["x", "y", "sigma_x", "sigma_y", "rho"]].to_numpy(float):
        values, vectors = np.linalg.eigh(
            [[across**2, rho * across * up], [rho * across * up, up**2]]
        )
        angle = np.degrees(np.arctan2(vectors[1, 0], vectors[0, 0]))
        width, height = 2 * np.sqrt(values.clip(0))
        ax.add_patch(Ellipse((x, y), width, height, angle=angle, fill=False, color=COLOURS[0]))


def _curves(view: View) -> Figure:
    figure, (ax,) = panels(1, 5.5, 3)
    first, *others = view.table
    lines = [
        ax.plot(view.table[first], view.table[name], **style)[0]
        for name, style in zip(others, line_styles(), strict=False)
    ]
    ax.set_xlabel(escape_math(first))
    if len(others) > 1:
        ax.legend(lines, map(escape_math, others))
    else:
        ax.set_ylabel(escape_math(others[0]))
    if view.kind == "log-curve":
        ax.loglog()
    return figure
