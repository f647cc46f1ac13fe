"""Forecasts, and their backtests."""

from collections.abc import Iterable
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from whenwhere.api import kinds
from whenwhere.api.arguments import checked
from whenwhere.api.docstrings import described, documented
from whenwhere.api.events import Frames, read_events, refuse_settings_of_ingest
from whenwhere.api.fits import Models, labelled
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.sequences import Sequences
from whenwhere.forecasting.settings import BacktestRun, ForecastRun, RefitSettings

if TYPE_CHECKING:
    from whenwhere.models.fitted import Fitted


@checked(models=kinds.MODELS, sequences=kinds.SEQUENCES)
@documented(settings=described(BacktestRun))
def backtest(models: Models, sequences: Sequences, **settings: Any) -> pd.DataFrame:
    """Forecast from origins throughout the test period, and score each forecast.

    Args:
        models: One model, a list, or a mapping from labels to models.
        sequences: The catalogue that they were fitted on.
        **settings: The settings below.

    Settings:
        {settings}

    Returns:
        A row for each origin and each model, their ensemble and the three baselines included.

    Example:
        >>> import numpy as np, pandas as pd, whenwhere
        >>> lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 400))
        >>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
        >>> sequences = whenwhere.window(pd.DataFrame({"time": time, "lon": lon, "lat": lat}))
        >>> model = whenwhere.fit(sequences, "poisson+uniform")
        >>> table = whenwhere.backtest(model, sequences, days=7, cell=0.25, futures=100)
        >>> table.loc[table["model"] == "poisson+uniform", ["observed", "expected"]].round()
           observed  expected
        4        24      24.0
    """
    from whenwhere.forecasting.backtest import BacktestStage

    table = BacktestStage(sequences, BacktestRun.parse(settings)).of_all(labelled(models))
    return table.drop(columns="dataset")


@checked(model=kinds.FITTED, sequences=kinds.SEQUENCES, until=kinds.DATE, device=kinds.DEVICE)
def refit(
    model: "Fitted", sequences: Sequences, *, until: str | date | None = None, device: str = "cpu"
) -> "Fitted":
    """Fit a model again on all three splits, for `forecast`.

    The result has seen the test split, so it cannot be scored or backtested.

    Args:
        model: What `fit` gave. The refit keeps its settings, images and seed.
        sequences: The catalogue that it was fitted on.
        until: Use no event from this date on. By default all are used.
        device: A torch device, such as "cuda".

    Example:
        >>> import numpy as np, pandas as pd, whenwhere
        >>> lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 400))
        >>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
        >>> sequences = whenwhere.window(pd.DataFrame({"time": time, "lon": lon, "lat": lat}))
        >>> whenwhere.refit(whenwhere.fit(sequences, "poisson+uniform"), sequences)
        Fitted poisson+uniform: 0 parameters, seed 0, budget quick
          refitted for forecasts, on the events before 2024-04-27T00:00:00+00:00
    """
    from whenwhere.forecasting.refit import refit

    return refit(model, sequences, RefitSettings.parse({"until": until}).until, device=device)


@checked(
    model=kinds.MODELS,
    events=kinds.EVENTS,
    sequences=kinds.SEQUENCES,
    by=kinds.one_of("cell", "day", "area"),
)
@documented(settings=described(ForecastRun))
def forecast(
    model: Models,
    events: Frames,
    sequences: Sequences,
    *,
    by: Literal["cell", "day", "area"] = "cell",
    **settings: Any,
) -> pd.DataFrame:
    """Forecast the days after `events`, which may be newer than the model's `sequences`.

    Args:
        model: One model gives its own forecast. A list or a mapping gives the ensemble of those
            models with smoothers of past counts: list each as `fit` gave it and, if you have one,
            its refit too.
        events: The whole record so far, as `ingest` gave it. Any other DataFrame goes through
            `ingest` first, with the time zone of `sequences` and otherwise its default settings.
        sequences: The catalogue that the model was fitted on.
        by: Whether a row is a "cell" over the horizon, a cell on one "day", or an "area", the
            whole region first.
        **settings: The settings below. `areas` may also be a GeoDataFrame.

    Settings:
        {settings}

    Returns:
        The `expected` count of each row, the chance of any event (`p_any`), and the quantiles
        `q05`, `q50` and `q95`. `attrs` holds the `origin` and any `cautions`.

    Example:
        >>> import numpy as np, pandas as pd, whenwhere
        >>> lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 400))
        >>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
        >>> events = whenwhere.ingest(pd.DataFrame({"time": time, "lon": lon, "lat": lat}))
        >>> sequences = whenwhere.window(events)
        >>> model = whenwhere.refit(whenwhere.fit(sequences, "poisson+uniform"), sequences)
        >>> cells = whenwhere.forecast(model, events, sequences, days=7, cell=0.25, futures=1000)
        >>> cells.attrs["origin"], round(cells["expected"].sum())
        ('2024-04-27T00:00:00+00:00', 24)
    """
    from whenwhere.forecasting.forecast import ForecastStage

    refuse_settings_of_ingest("forecast", settings)
    areas = None
    if isinstance(given := settings.get("areas"), PathLike):
        settings["areas"] = str(Path(given))
    elif isinstance(given, pd.DataFrame | pd.Series):
        areas, settings["areas"] = pd.DataFrame(given) if given.ndim == 1 else given, "a frame"
    parsed, table = ForecastRun.parse(settings), read_events(events, like=sequences)
    if isinstance(table, Sequences):
        raise WhenwhereError(
            "forecast: `events` holds sequences without dates. Call `whenwhere.ingest` on dated "
            "events first, and pass what it gives."
        )
    stage = ForecastStage(table, sequences.notes.get("window", {}), parsed, areas)
    if isinstance(model, Iterable):
        made = stage.by_ensemble(labelled(model))
    else:
        made = stage.by_model(model)
    rows = made.for_export({"cell": made.cells, "day": made.days, "area": made.areas}[by])
    rows.attrs = dict(made.header)
    return rows
