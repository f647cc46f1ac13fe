from types import SimpleNamespace

import pytest
from project import CUT, event_rows, write_map

import whenwhere

FEW = {"cell": 1, "futures": 20}


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """What each step gives on invented events."""
    folder = tmp_path_factory.mktemp("api")
    rows = event_rows()
    rows.to_csv(csv := folder / "events.csv", index=False)
    write_map(tif := folder / "map.tif")
    events = whenwhere.ingest(csv)
    sequences = whenwhere.window(events, **CUT)
    model, other = (whenwhere.fit(sequences, name) for name in ("poisson+uniform", "poisson+gmm"))
    return SimpleNamespace(
        csv=csv,
        tif=tif,
        rows=rows,
        events=events,
        unsplit=whenwhere.ingest([], "synthetic", sizes=[3, 2, 2]),
        sequences=sequences,
        image=whenwhere.raster(tif, CUT["region"]),
        model=model,
        refit=whenwhere.refit(model, sequences),
        scores=whenwhere.score(model, sequences),
        leaderboard=whenwhere.leaderboard([model, other], sequences),
        backtest=whenwhere.backtest(model, sequences, **FEW),
        forecast=whenwhere.forecast(model, events, sequences, **FEW),
        daily=whenwhere.forecast(model, events, sequences, by="day", **FEW),
    )
