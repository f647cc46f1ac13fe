import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import poisson

from whenwhere.core.region import Region
from whenwhere.forecasting.cells import Cells
from whenwhere.forecasting.files import Forecast
from whenwhere.report.forecast_results import ForecastResults
from whenwhere.report.past import Past


def poisson_columns(expected):
    quantiles = {f"q{q:02}": poisson.ppf(q / 100, expected).astype(int) for q in (5, 50, 95)}
    return {"expected": expected, "p_any": -np.expm1(-expected), **quantiles}


@pytest.fixture(scope="session")
def invented(tmp_path_factory):
    """Make a forecast of the map `expected`, whose first day holds half of it."""

    def make(expected, usual, region, days=3, geographic=True, areas=(), category="theft"):
        grid = Cells(Region(*region), *expected.shape, geographic)
        shares = np.array([0.5] + [0.5 / (days - 1)] * (days - 1) if days > 1 else [1.0])
        header = {"origin": "2024-06-03T00:00:00+00:00", "days": days, "model": "ensemble"}
        header |= {"region": list(region), "shape": list(grid.shape), "geographic": geographic}
        header |= {"min_magnitude": None, "usual": usual.sum(), "cautions": []}
        named = {"Whole region": shapely.box(*region), **dict(areas)}
        x, y = grid.centres().reshape(-1, 2).T
        sums = [expected.ravel()[shapely.contains_xy(s, x, y)].sum() for s in named.values()]
        whole = {"area": list(named), "geometry": list(named.values()), "inside": 1.0}
        by_day = {"day": pd.date_range("2024-06-03", periods=days).date, "area": "Whole region"}
        by_day |= {"geometry": named["Whole region"], **poisson_columns(shares * expected.sum())}
        table = pd.concat(
            [pd.DataFrame(whole | poisson_columns(np.array(sums))), pd.DataFrame(by_day)]
        )
        stored = Forecast(header, None, None, None, None).for_export(table.reset_index(drop=True))
        path = tmp_path_factory.mktemp("forecast") / "days.parquet"
        daily = pd.DataFrame(poisson_columns(np.outer(shares, expected).ravel()))
        daily.to_parquet(path, row_group_size=len(grid) * 3 // 2 + 1)
        counts = np.rint(100 * usual.ravel()).astype(int)
        peak = expected.argmax()
        latest = {"time": pd.to_datetime(["2024-06-02"], utc=True), "time_resolution": 86_400}
        past = Past(
            since=pd.Timestamp("2023-08-08"),
            horizons=100,
            events=pd.DataFrame({"x": x.repeat(counts), "y": y.repeat(counts)}),
            usual=usual.ravel(),
            recent=np.zeros(len(grid), int),
            latest=pd.DataFrame(latest | {"lon": x[peak], "lat": y[peak], "category": category}),
        )
        cells = pd.DataFrame(poisson_columns(expected.ravel()))
        return ForecastResults(header, cells, stored, path, past)

    return make
