"""The forecast's part of the report: its verdict, and its map in a real browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from browser import chromium, opened, tip_at
from project import CUT, event_rows

import whenwhere
from whenwhere.core.layout import ResultPaths
from whenwhere.forecasting.settings import BASELINES
from whenwhere.report.backtests import backtest_section, verdict

NAME = "</script><img src=x>'\"$x$ @{x} %{x}"


@pytest.fixture
def results(cli, tmp_path):
    rows = event_rows()
    rows.loc[rows.index % 2 == 0, ["longitude", "latitude"]] = 12.75, 40.75
    rows["reported"] = rows["time"] + pd.to_timedelta(rows.index % 4, "D")
    rows["category"] = NAME
    rows.to_csv(tmp_path / "a.csv", index=False)
    shape = shapely.geometry.mapping(shapely.box(10, 40, 11, 41))
    feature = {"type": "Feature", "properties": {"name": NAME}, "geometry": shape}
    (tmp_path / "areas.json").write_text(json.dumps(feature))
    paths = ResultPaths(str(tmp_path))
    cut = [f"--set={key}={value}" for key, value in CUT.items()]
    grid = ["--set=cell=0.5", "--set=futures=100"]
    for command in (
        ["ingest", tmp_path / "a.csv", "--out", paths.events, "--record", paths.ingest_record],
        ["window", paths.events, "--out", paths.sequences, "--record", paths.window_record, *cut],
        ["fit", paths.sequences, "--model=poisson+gmm", "--dataset=a", "--out", paths.model],
        ["score", paths.model, paths.sequences, "--out", paths.scores, "--views", paths.views],
        [
            "leaderboard",
            paths.scores,
            "--out",
            paths.leaderboard,
            "--comparisons",
            paths.comparisons,
        ],
        ["backtest", paths.sequences, paths.model, "--dataset=a", "--out", paths.backtest, *grid],
        [
            *("forecast", paths.model, paths.events, paths.window_record, "--out", paths.forecast),
            *(*grid, "--ensemble", f"--set=areas={tmp_path}/areas.json"),
        ],
        ["report", tmp_path],
    ):
        names = {"dataset": "a", "model": "poisson+gmm", "seed": 0}
        result = cli(*(w if w in cut else str(w).format(**names) for w in command))
        assert result.exit_code == 0, result.output
    return tmp_path


def test_the_page_opens_with_a_map_of_the_forecast_and_the_record(results, cli):
    page = results / "report.html"
    text = page.read_text()
    assert re.findall("<h3>(.*?)</h3>", text)[:4] == [
        "Forecast for 10 April 2020 to 16 April 2020",
        "Backtests",
        "How the forecast was made",
        "Leaderboard",
    ]
    assert "In 2 backtests, the ensemble did" in text and NAME not in text
    assert all(words in text for words in ("Weight in the map", "Calibration:", "reported late"))
    cells = re.findall("<t[dh](?: [^>]*)?>(.*?)</t[dh]>", text)
    first = cells.index("Role")
    assert cells[first : first + 6] == ["Role", "Column", "First value", "Read as", "time", "time"]
    assert cells[first + 8 : first + 10] == ["lat", "latitude"]
    assert "the average since 1 January 2020." in text and "last year" not in text
    cli("report", results, "--out", results / "again.html")
    assert (results / "again.html").read_text() == text

    top = pd.read_parquet(results / "forecast/a.parquet").nlargest(1, "expected").iloc[0]
    events = pd.read_parquet(results / "data/a/events.parquet")
    in_cell = events["lon"].between(12.5, 13) & events["lat"].between(40.5, 41)
    in_area = events["lon"].between(10, 11) & events["lat"].between(40, 41)
    with chromium() as browser, opened(browser, page) as (tab, requests):
        tip = tip_at(tab, 12.75, 40.75)
        assert "Top place 1: " in tip and "40.75°N, 12.75°E · All 7 days" in tip
        values = dict(line.split(": ", 1) for line in tip.splitlines() if ": " in line)
        assert float(values["Expected events"]) == pytest.approx(top["expected"], rel=0.05)
        assert float(values["Usual"]) == pytest.approx(in_cell.sum() * 7 / 100, rel=0.07)
        assert values["90% interval"] == f"{top['q05']} to {top['q95']}"
        assert re.fullmatch(r"\d April 2020 \d\d:\d\d UTC, " + re.escape(NAME), values["Event"])
        name, _, usual, *_ = tab.locator("h4:text('Your areas') + figure td").all_text_contents()
        assert name == NAME and float(usual) == pytest.approx(in_area.sum() * 7 / 100, rel=0.05)
        assert requests == []

    (results / "data/a/events.parquet").unlink()
    assert cli("report", results).exit_code == 0
    assert "lacks the event table" in page.read_text() and "Top places" in page.read_text()


@pytest.mark.parametrize(
    ("gains", "covered", "words", "warning"),
    [
        ([1] * 20, 1.0, "did better than the strongest baseline, smoothed history", False),
        ([-1] * 20, 1.0, "did worse than the strongest baseline", True),
        ([0.01, -0.02] * 10, 1.0, "about as well as", False),
        ([9, -8] * 10, 1.0, "better, but not clearly, than", False),
        ([1] * 20, 0.0, "too narrow or off centre", True),
        ([1] * 19 + [np.nan], 1.0, "no forecast in 1 more", True),
        ([np.nan] * 20, 1.0, "Nothing shows how good", True),
    ],
)
def test_the_verdict_is_plain_also_when_it_is_bad(gains, covered, words, warning):
    others = ["expected", "crps", "caught_1", "caught_5", "n_test_at_least", "n_test_at_most"]
    rows = pd.DataFrame({"origin": pd.date_range("2020", periods=20), "observed": 5, "failure": ""})
    rows = rows.assign(**dict.fromkeys([*others, "s_test"], 0.5), covered=covered, log_score=0.0)
    own = rows.assign(
        model="m", log_score=gains, failure=np.where(np.isnan(gains), "Ran away.", "")
    )
    plain = [rows.assign(model=name, log_score=n - 2.0) for n, name in enumerate(BASELINES)]
    said = verdict(pd.concat([own, *plain]), "m")
    assert words in said.text and said.warning == warning


def test_backtests_without_any_event_still_get_their_tables(planted):
    made = planted()
    events = made.sequences.events
    rows = whenwhere.backtest([], replace(made.sequences, events=events[events["t"] < 70]), cell=2)
    assert rows["observed"].sum() == 0 and "Nothing shows" in verdict(rows, "ensemble").text
    assert len(backtest_section(rows, "ensemble").blocks) == 4
