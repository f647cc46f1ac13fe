"""Spatio-temporal point processes, from raw event records to a fair comparison and a forecast.

>>> import numpy as np, pandas as pd, whenwhere
>>> lon, lat = np.random.default_rng(0).normal(10, 0.5, (2, 400))
>>> time = pd.date_range("2024-01-01", periods=400, freq="7h", tz="UTC")
>>> events = whenwhere.ingest(pd.DataFrame({"time": time, "lon": lon, "lat": lat}))  # or a path
>>> sequences = whenwhere.window(events, split=[0.8, 0.1, 0.1])
>>> models = [whenwhere.fit(sequences, name) for name in ("poisson+uniform", "poisson+gmm")]
>>> list(whenwhere.leaderboard(models, sequences)["model"])
['poisson+gmm', 'poisson+uniform']
>>> cells = whenwhere.forecast(whenwhere.refit(models[1], sequences), events, sequences, days=7)
>>> round(cells["expected"].sum())
24

The names in `__all__` are public. The modules below this one are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from whenwhere.api import (
        backtest,
        check_model,
        fit,
        forecast,
        ingest,
        leaderboard,
        plot,
        raster,
        refit,
        score,
        window,
    )
    from whenwhere.core.errors import WhenwhereError
    from whenwhere.core.image import Image
    from whenwhere.core.sequences import Sequences
    from whenwhere.core.views import View
    from whenwhere.models.base import Model, Terms
    from whenwhere.models.batching import Context
    from whenwhere.models.fitted import Fitted
    from whenwhere.models.settings import ModelSettings, NeuralSettings

__all__ = [
    "Context",
    "Fitted",
    "Image",
    "Model",
    "ModelSettings",
    "NeuralSettings",
    "Sequences",
    "Terms",
    "View",
    "WhenwhereError",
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

# Loaded on first use, so that the command line starts without pandas or torch.
_MODULES = {
    "Context": "models.batching",
    "Fitted": "models.fitted",
    "Image": "core.image",
    "Model": "models.base",
    "ModelSettings": "models.settings",
    "NeuralSettings": "models.settings",
    "Sequences": "core.sequences",
    "Terms": "models.base",
    "View": "core.views",
    "WhenwhereError": "core.errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    if name not in __all__:
        raise AttributeError(f"module 'whenwhere' has no attribute '{name}'")
    return getattr(importlib.import_module(f"whenwhere.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
