"""What all figures share: colours, layout, and the base map."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, product
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from whenwhere.core.region import Region
from whenwhere.core.sequences import Sequences
from whenwhere.report.outlines import outlines

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    # A fixed height spares a measurement of every tick label, each time that a title is placed.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
PAGE_WIDTH, BAR_INCHES = 10.0, 0.8


def line_styles() -> Iterator[dict[str, Any]]:
    dashes = product(("-", "--", ":", "-."), COLOURS)
    return cycle({"linestyle": dash, "color": colour} for dash, colour in dashes)


def escape_math(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def panels(count: int, width: float, height: float, across: int = 3) -> tuple[Figure, list[Axes]]:
    """`count` axes of about `width` by `height` inches, in rows of at most `across`."""
    across = min(count, across)
    down = math.ceil(count / across)
    figure = Figure(figsize=(across * width, down * height), layout="constrained")
    return figure, [figure.add_subplot(down, across, index + 1) for index in range(count)]


def map_panels(
    titles: Sequence[str],
    sequences: Sequences,
    coast: str = "0.25",
    bars: Literal["none", "each", "shared"] = "none",
) -> tuple[Figure, list[Axes], list[Axes]]:
    """A map under each title, and the axes of their colour bars.

    The margins are fixed, in inches, since automatic layout takes longer than drawing the maps.
    """
    across = 2 if len(titles) in (2, 4) else min(len(titles), 3)
    down = math.ceil(len(titles) / across)
    left, bottom, top = 0.7, 0.35, 0.15 + 0.16 * max(title.count("\n") + 1 for title in titles)
    right, last = BAR_INCHES if bars == "each" else 0.2, BAR_INCHES * (bars == "shared")
    width = min((PAGE_WIDTH - last) / across - left - right, 3.6)
    height = width * map_aspect(sequences)
    step = np.array([left + width + right, bottom + height + top])
    size = step * [across, down] + [last, 0]
    figure = Figure(tuple(size))

    def add(*box: float) -> Axes:
        return figure.add_axes(tuple(box / np.tile(size, 2)))

    axes, bar_axes = [], []
    for index, title in enumerate(titles):
        x, y = step * [index % across, down - 1 - index // across] + [left, bottom]
        axes.append(ax := add(x, y, width, height))
        ax.set_title(escape_math(title))
        base_map(ax, sequences, coast)
        if bars == "each":
            bar_axes.append(add(x + width + 0.1, y + 0.1 * height, 0.12, 0.8 * height))
    if bars == "shared":
        bar_axes.append(add(size[0] - last, 0.2 * size[1], 0.14, 0.6 * size[1]))
    return figure, axes, bar_axes


def map_aspect(sequences: Sequences) -> float:
    return region_aspect(_region(sequences), sequences.geographic)


def region_aspect(region: Region, geographic: bool) -> float:
    """Height over width, as on the ground, but limited so that no map is very thin."""
    west, south, east, north = region
    shrink = math.cos(math.radians((south + north) / 2)) if geographic else 1
    return min(max((north - south) / (east - west) / shrink, 0.3), 1.6)


def base_map(ax: Axes, sequences: Sequences, coast: str = "0.25") -> None:
    draw_base(ax, _region(sequences), sequences.geographic, coast)


def draw_base(ax: Axes, region: Region, geographic: bool, coast: str = "0.25") -> None:
    """Fit `ax` to the region, whose longitudes run on past 180, and draw shores and borders."""
    west, south, east, north = region
    ax.set(xlim=(west, east), ylim=(south, north), box_aspect=region_aspect(region, geographic))
    ax.spines[:].set_visible(True)
    ax.locator_params(nbins=4)
    if not geographic:
        return
    for kind, width in (("coast", 0.5), ("border", 0.25)):
        lines = PathPatch(joined(outlines(region)[kind]), fill=False, ec=coast, lw=width, zorder=3)
        ax.add_artist(lines).set_in_layout(False)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "WE")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "SN")))


def draw_intervals(
    ax: Axes, labels: list[str], rows: ArrayLike, values: ArrayLike, low: ArrayLike, high: ArrayLike
) -> None:
    """A dot and its interval in each of `rows`, which count the `labels` from the top."""
    ax.axvline(0, color="0.7", linewidth=0.8)
    ax.hlines(rows, low, high, color=COLOURS[0], linewidth=2)
    ax.plot(values, rows, "o", color=COLOURS[0], markersize=4)
    ax.set_yticks(range(len(labels)), [escape_math(label) for label in labels])
    ax.grid(axis="y", color="0.93")
    ax.set_ylim(len(labels) - 0.5, -0.5)


def joined(lines: list[np.ndarray]) -> Path:
    """Many lines as one path, which is far quicker to draw."""
    points = np.concatenate([np.empty((0, 2)), *lines])
    codes = np.full(len(points), Path.LINETO)
    codes[np.cumsum([0, *map(len, lines)])[:-1]] = Path.MOVETO
    return Path(points, codes)


def _region(sequences: Sequences) -> Region:
    assert sequences.bounds
    (west, east), (south, north), *_ = sequences.bounds
    return Region(west, south, east, north)


def _degrees(value: float, sides: str) -> str:
    value = round(float(value), 6)
    return f"{abs(value):g}°" + ("" if value in (0, -180) else sides[value > 0])
