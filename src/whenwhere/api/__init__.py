"""The workflow's steps as functions. Their keywords are the study file's keys."""

from whenwhere.api.events import ingest, raster, window
from whenwhere.api.fits import fit, leaderboard, score
from whenwhere.api.forecasts import backtest, forecast, refit

__all__ = [
    "backtest",
    "fit",
    "forecast",
    "ingest",
    "leaderboard",
    "raster",
    "refit",
    "score",
    "window",
]
