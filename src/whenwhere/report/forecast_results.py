"""What the report reads of a forecast, and the places that it finds there."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.report.forecast_map import forecast_grid, users_areas
from whenwhere.report.past import Past
from whenwhere.report.places import Place, place_names, top_places, watch_list


@dataclass(frozen=True)
class ForecastResults:
    header: ForecastHeader
    cells: pd.DataFrame
    areas: pd.DataFrame
    days_file: Path
    """The table of each cell and day. It can be large, so only a part of it is read."""
    past: Past | None

    @cached_property
    def grid(self) -> Cells:
        return forecast_grid(self.header)

    @cached_property
    def own_areas(self) -> pd.DataFrame:
        """The user's areas over the horizon, with their `usual` count if the past is known."""
        areas = users_areas(self.areas, self.grid)
        if self.past and len(areas):
            return areas.assign(usual=self.past.usual_in(areas["geometry"].to_numpy()))
        return areas

    @cached_property
    def top(self) -> list[Place]:
        return top_places(self.cells["expected"].to_numpy(), self.grid)

    @cached_property
    def watched(self) -> list[Place]:
        return watch_list(self.cells, self.past, self.grid) if self.past else []

    @cached_property
    def names(self) -> dict[str, str]:
        """The name of each top or watched place, by its mark."""
        places = self.top + self.watched
        names = place_names(places, self.own_areas, self.grid.geographic)
        return {place.mark: name for place, name in zip(places, names, strict=True)}
