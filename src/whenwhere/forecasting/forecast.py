"""The forecast stage: draw futures of the ensemble or of one model, and count them by place."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.events import Events
from whenwhere.core.metadata import FailureMetadata, RefitMetadata
from whenwhere.forecasting import cautions
from whenwhere.forecasting.areas import area_membership, read_areas
from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.delays import delay_summary
from whenwhere.forecasting.ensemble.hindcasts import Hindcasts
from whenwhere.forecasting.ensemble.learner import EnsembleLearner
from whenwhere.forecasting.ensemble.members import model_members, pair_fits
from whenwhere.forecasting.files import Forecast
from whenwhere.forecasting.futures import (
    FORECAST_SIZE,
    Membership,
    SimulatedFutures,
    count_statistics,
)
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.forecasting.history import ObservedHistory, above_magnitude
from whenwhere.forecasting.limits import check_cells, check_futures
from whenwhere.forecasting.settings import ENSEMBLE, ForecastRun
from whenwhere.forecasting.simulate import simulate
from whenwhere.models.fitted import Fitted

log = logging.getLogger(__name__)


class ForecastStage:
    """Forecasts of the days after `events`. `windowing` holds the settings of the sequences.

    A GeoDataFrame of `areas` takes the place of the file that `settings` name.
    """

    def __init__(
        self,
        events: Events,
        windowing: Mapping[str, Any],
        settings: ForecastRun,
        areas: pd.DataFrame | None = None,
    ) -> None:
        self.settings = settings
        self.history = ObservedHistory.from_records(events, windowing, settings.origin)
        self.cells = Cells.over_sequences(self.history.sequences, settings.cell)
        check_cells(len(self.cells), settings.days)
        span = self.history.days_recorded
        check_futures(settings.futures, settings.days, len(self.history.last(span)) / span)
        path = Path(settings.areas) if settings.areas else None
        self.areas = read_areas(path if areas is None else areas, settings.area_names, self.cells)
        cautions.warn_if_events_old(self.history, settings.days)

    def by_model(self, fitted: Fitted) -> Forecast:
        """One model's own forecast."""
        size = FORECAST_SIZE.exactly(self.settings.futures)
        futures = simulate(fitted, self.history, self.cells, self.settings, size)
        refits = [fitted.metadata] if isinstance(fitted.metadata, RefitMetadata) else []
        if not refits:
            log.warning("This model saw only its training split. `refit` uses all events.")
        doubts = cautions.about_simulation(futures, self.history)
        return self._tables(futures, self._header(fitted.metadata.name, futures, refits, doubts))

    def by_ensemble(
        self,
        models: Iterable[tuple[str, Fitted | FailureMetadata]],
        hindcasts: Mapping[str, Hindcasts] | None = None,
    ) -> Forecast:
        """The ensemble of the smoothers and `models`: first fits, each with its refit if wanted.

        A model without stored `hindcasts` is first tried on the origins of a default backtest.
        """
        history, settings, fits = self.history, self.settings, pair_fits(models)
        if not above_magnitude(history.sequences.events, settings.min_magnitude).any():
            raise WhenwhereError(
                "The record holds no event that this forecast would count, so it cannot say how "
                "often they come. Lower the forecast's `min_magnitude`, or choose a later `origin`."
            )
        members, doubts = model_members(fits, hindcasts or {}, history, self.cells, settings.days)
        ensemble = EnsembleLearner(self.cells, settings).at(history).distribution(members)
        futures = ensemble.futures(settings.futures or FORECAST_SIZE.for_mean(ensemble.expected))
        used = [fits[label].refit for label in members]
        refits = [m.metadata for m in used if m and isinstance(m.metadata, RefitMetadata)]
        doubts += cautions.about_learning(ensemble.learning_origins)
        header = self._header(ENSEMBLE, futures, refits, doubts)
        header["weights"], header["learning_origins"] = ensemble.weights, ensemble.learning_origins
        return self._tables(futures, header)

    def _tables(self, futures: SimulatedFutures, header: ForecastHeader) -> Forecast:
        first = self.history.origin.tz_localize(None)
        dates = pd.DataFrame({"day": pd.date_range(first, periods=self.settings.days).date})
        in_cells = Membership.of_cells(futures, self.cells)
        in_areas = area_membership(self.areas, futures, self.cells, in_cells)
        places = pd.DataFrame(self.cells.centres().reshape(-1, 2), columns=["lon", "lat"])
        places["geometry"] = self.cells.boxes()

        def described(units: pd.DataFrame, membership: Membership) -> list[pd.DataFrame]:
            """Over the horizon, and by day."""
            daily = count_statistics(futures, membership.by_day(futures))
            whole = count_statistics(futures, membership)
            return [units.join(whole), dates.merge(units, how="cross").join(daily)]

        areas = pd.concat(described(self.areas, in_areas), ignore_index=True)
        cells, days = described(places, in_cells)
        return Forecast(header=header, cells=cells, days=days, areas=areas, futures=futures)

    def _header(
        self, label: str, futures: SimulatedFutures, refits: list[RefitMetadata], doubts: list[str]
    ) -> ForecastHeader:
        history = self.history
        doubts = cautions.about_record(history) + doubts
        for refit in refits:
            cautions.warn_if_fit_old(refit, history)
            doubts += cautions.about_refit(refit, history, bool(self.settings.origin))
        for doubt in (doubts := list(dict.fromkeys(doubts))):
            log.warning(doubt)
        counted = above_magnitude(history.last(history.days_recorded), futures.min_magnitude)
        header: ForecastHeader = {
            "model": label,
            "fitted_until": max((refit.fitted_until for refit in refits), default=None),
            "origin": history.origin.isoformat(),
            "days": futures.days,
            "futures": futures.count,
            "min_magnitude": futures.min_magnitude,
            "usual": int(counted.sum()) / history.days_recorded * futures.days,
            "region": list(self.cells.region),
            "shape": list(self.cells.shape),
            "geographic": self.cells.geographic,
            "cautions": doubts,
        }
        if history.record_end:
            header["record_end"] = history.record_end.isoformat()
        if history.sequences.timezone:
            header["timezone"] = history.sequences.timezone
        if "reported" in history.sequences.events:
            header["delay"] = delay_summary(history)
        return header
