"""The workflow's steps as functions. Their keywords are the study file's keys."""

from whenwhere.api.events import ingest, raster, window
from whenwhere.api.fits import fit, leaderboard, score
from whenwhere.api.forecasts import backtest, forecast, refit
from whenwhere.api.own_models import check_model
from whenwhere.api.plots import plot

__all__ = [
    "backtest",
    "check_model",
    "fit",
    "forecast",
    "ingest",
    "leaderboard",
    "plot",
    "raster",
    "refit",
    "score",
    "window",
]
