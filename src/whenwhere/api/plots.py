"""A picture of what a step gave."""

from typing import TYPE_CHECKING

import pandas as pd

from whenwhere.api import kinds
from whenwhere.api.arguments import checked
from whenwhere.api.events import read_events
from whenwhere.api.products import BACKTEST, FORECAST, LEADERBOARD, table_kind
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.sequences import Sequences

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checked(thing=kinds.DRAWABLE, ax=kinds.AXES)
def plot(thing: pd.DataFrame | Sequences, ax: "Axes | None" = None) -> "Axes":
    """Draw events, sequences, a forecast, a backtest or a leaderboard.

    - Events and sequences give a map of their places, the sequences coloured by split.
    - A forecast gives a map of the expected counts, summed over the days that the table holds. One
      by area gives the highest areas' counts, with 90% intervals.
    - A backtest gives the expected and observed count at each origin, for the ensemble. For
      another model, select its rows.
    - A leaderboard gives each model's log-likelihood less the best one's, with a 95% interval from
      a paired bootstrap. Models of one label are averaged over their seeds.

    Args:
        thing: What `ingest`, `window`, `forecast`, `backtest` or `leaderboard` gave, from which
            rows may have been removed. Any other DataFrame goes through `ingest` first.
        ax: Matplotlib axes to draw on. By default pyplot makes a new figure.

    Returns:
        The axes. Save the picture with `ax.figure.savefig(path)`.

    Example:
        >>> import numpy as np, pandas as pd, whenwhere
        >>> lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 400))
        >>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
        >>> events = whenwhere.ingest(pd.DataFrame({"time": time, "lon": lon, "lat": lat}))
        >>> whenwhere.plot(events).get_title()
        '400 events, 2024-01-01 to 2024-04-26'
    """
    from whenwhere.api import figures

    kind = table_kind(thing)
    if isinstance(thing, Sequences):
        return figures.of_sequences(thing, ax)
    if kind and thing.empty:
        raise WhenwhereError(f"plot: `thing` is {kind} without rows. Select some that it has.")
    if kind == FORECAST:
        return (figures.of_areas if "area" in thing else figures.of_cells)(thing, ax)
    if kind == BACKTEST:
        return figures.of_backtest(thing, ax)
    if kind == LEADERBOARD:
        return figures.of_leaderboard(thing, ax)
    if isinstance(events := read_events(thing), Sequences):
        return figures.of_sequences(events, ax)
    return figures.of_events(events, ax)
