import re

import pandas as pd
import pytest
from project import CHECKOUT, CUT, event_rows

import whenwhere
from whenwhere.cli import COMMANDS, main

PAGE = (CHECKOUT / "docs/api.md").read_text(encoding="utf-8")
SHORT = CUT | {"period": ["2020-01-01", "2020-04-01"], "min_magnitude": 4}


def test_the_api_and_the_commands_agree(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    event_rows().to_csv("a.csv", index=False)
    events = whenwhere.ingest("a.csv")
    sequences = whenwhere.window(events.sample(frac=1, random_state=0), **CUT)
    model = whenwhere.fit(sequences, "hawkes+gmm", {"place": {"components": 2}})

    for command in [
        ["ingest", "a.csv", "--out", "e.parquet"],
        ["window", "e.parquet", "--out", "s.parquet", *(f"--set={k}={v}" for k, v in CUT.items())],
        ["fit", "s.parquet", "--model=hawkes+gmm", "--set=place={components: 2}", "--out", "m"],
        ["score", "m", "s.parquet", "--out", "scores.parquet"],
        ["leaderboard", "scores.parquet", "--out", "board.parquet"],
    ]:
        assert cli(*command).exit_code == 0
    assert events.attrs["record"]["kept"] == 300
    pd.testing.assert_series_equal(
        whenwhere.score(model, sequences)["ll_time"], pd.read_parquet("scores.parquet")["ll_time"]
    )
    pd.testing.assert_frame_equal(
        whenwhere.leaderboard([whenwhere.Fitted.load(tmp_path / "m")], sequences),
        pd.read_parquet("board.parquet").drop(columns="dataset"),
    )
    assert (
        "holds events, but this step needs sequences"
        in cli("fit", "e.parquet", "--model=kde", "--out=x").output
    )
    assert "not a whenwhere artifact" in cli("window", "a.csv", "--out=x").output
    assert not (tmp_path / "x").exists()


@pytest.fixture
def fitted(tmp_path, monkeypatch):
    """Events that run on after the period, their sequences and a model, also as files."""
    monkeypatch.chdir(tmp_path)
    event_rows().assign(magnitude=[3, 4, 5] * 100).to_csv("a.csv", index=False)
    events = whenwhere.ingest("a.csv")
    sequences = whenwhere.window(events, **SHORT)
    model = whenwhere.fit(sequences, "st-hawkes")
    model.save("m")
    sequences.save("s.parquet")
    return events, sequences, model


def test_forecasts_and_backtests_agree_with_the_commands(cli, fitted):
    events, sequences, model = fitted
    few = ["--set=days=3", "--set=cell=1", "--set=futures=20"]
    for command in [
        ["ingest", "a.csv", "--out=e.parquet"],
        ["window", "e.parquet", "--out=w.parquet", *(f"--set={k}={v}" for k, v in SHORT.items())],
        ["backtest", "w.parquet", "m", "--out=b.parquet", *few],
        ["refit", "m", "w.parquet", "--out=all"],
        ["forecast", "all", "e.parquet", "w.json", "--out=f.parquet", *few],
    ]:
        assert cli(*command).exit_code == 0
    settings, stored = {"days": 3, "cell": 1, "futures": 20}, whenwhere.Sequences.load("w.parquet")
    pd.testing.assert_frame_equal(
        whenwhere.backtest(model, sequences, **settings),
        pd.read_parquet("b.parquet").drop(columns="dataset"),
    )
    again = whenwhere.refit(model, sequences)
    for by, file in {"cell": "f", "day": "f.days", "area": "f.areas"}.items():
        table = whenwhere.forecast(again, events, stored, by=by, **settings)
        assert table.attrs["origin"].startswith("2020-04-10") and not table.attrs["cautions"]
        saved = pd.read_parquet(f"{file}.parquet")
        pd.testing.assert_frame_equal(table.fillna(0), saved.fillna(0))


def test_a_refit_is_never_tested_on_what_it_has_seen(cli, fitted):
    events, sequences, model = fitted
    again = whenwhere.refit(model, sequences)
    for step in (whenwhere.score, whenwhere.leaderboard, whenwhere.backtest):
        with pytest.raises(whenwhere.WhenwhereError, match="refitted on the test period"):
            step(again, sequences)
    again.save("all")
    assert "Give the first fit" in cli("score", "all", "s.parquet", "--out=x").output

    def cautions(model):
        table = whenwhere.forecast(model, events, sequences, origin="2020-03-25", futures=20)
        return table.attrs["cautions"]

    assert "after the origin" in cautions(again)[0]
    assert not cautions(whenwhere.refit(model, sequences, until="2020-03-25"))


def test_models_of_one_name_need_labels(fitted):
    _, sequences, model = fitted
    for step in (whenwhere.leaderboard, whenwhere.backtest):
        with pytest.raises(whenwhere.WhenwhereError, match="called 'st-hawkes'"):
            step([model, model], sequences)
    assert list(whenwhere.leaderboard({"a": model, "b": model}, sequences)["model"]) == ["a", "b"]


@pytest.mark.parametrize(
    "command",
    [
        "fit s.parquet --model=poisson",
        "score m s.parquet",
        "backtest s.parquet m",
        "refit m s.parquet",
        "forecast m s.parquet s.json",
        "leaderboard s.parquet",
    ],
)
def test_no_command_writes_over_its_input(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.parquet").write_text("kept")
    assert "also an input" in cli(*command.split(), "--out=s.parquet").output
    assert (tmp_path / "s.parquet").read_text() == "kept"


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    event_rows().to_csv("events.csv", index=False)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["cells"]["expected"].sum() == pytest.approx(21, rel=0.3)


def test_the_manual_lists_exactly_what_is_public():
    python = PAGE.split("## Python\n")[1].split("\n## ")[0]
    commands = (CHECKOUT / "docs/commands.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)", python, re.MULTILINE)) == sorted(whenwhere.__all__)
    listed = {
        name: set(re.findall(r"^  (--[\w-]+)", options, re.MULTILINE)) - {"--help"}
        for name, options in re.findall(r"## `(\w+)`.*?\nOptions:(.*?)```", commands, re.DOTALL)
    }
    assert listed == {
        name: {
            flag
            for option in main.get_command(None, name).params
            for flag in option.opts
            if flag.startswith("--") and not option.hidden
        }
        for name in COMMANDS
    }


def test_every_public_name_loads():
    assert all(callable(getattr(whenwhere, name)) for name in whenwhere.__all__)
