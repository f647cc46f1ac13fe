"""Which model forecasts, how it is refitted, and what a study may ask for."""

from datetime import datetime

import pandas as pd
import pytest
import yaml
from project import CUT, event_rows

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.storage import read_json, write_json, write_table
from whenwhere.forecasting.refit import refit
from whenwhere.models.registry import choose
from whenwhere.study.forecasts import ForecastJobs
from whenwhere.study.plan import Plan
from whenwhere.study.schema import Study
from whenwhere.training.fit import fit


def test_the_choice_is_the_best_exact_validation_score(cli, tmp_path):
    runs = {
        "a": {"likelihood": "exact", "ll_val": -3},
        "b": {"likelihood": "exact", "ll_val": -2},
        "bound": {"likelihood": "bound", "ll_val": 5},
        "failed": {"failure": "It diverged."},
    }
    for label, about in runs.items():
        tested = pd.DataFrame({"ll_space": [100.0 * (label == "a")]})
        fitted = {"model": "etas", "settings": {}, "seed": 0, "budget": "quick", "label": label}
        scored = {"magnitudes": False, "log_std": 0.0}
        write_table(tmp_path / label, tested, "scores", fitted | scored | about)

    def chosen(*labels):
        cli("choose", *(tmp_path / label for label in labels), "--out", tmp_path / "choice")
        return read_json(tmp_path / "choice", "choice")

    assert chosen(*runs) == chosen("b") and chosen(*runs)["label"] == "b"
    assert chosen("failed", "bound")["label"] == "bound"


def test_a_refit_uses_the_whole_period_or_stops_at_an_origin(planted):
    made = planted()
    assert refit(made.fitted, made.sequences).model.domain.rate == 3
    early = refit(made.fitted, made.sequences, datetime(2020, 3, 21))
    assert early.model.domain.rate == (made.sequences.events["t"] < 80).sum() / 80
    assert early.about["fitted_until"].startswith("2020-03-21") and "ll_val" not in early.about


def test_a_neural_refit_takes_the_steps_that_validated_best(planted):
    sequences = planted().sequences
    first, _ = fit(sequences, choose("rmtpp+uniform", {"time": {"steps": 8, "hidden": 2}}))
    first.about["curve"][5]["val"] = -99
    steps = [row["step"] for row in refit(first, sequences).about["curve"]]
    assert steps == [0, 1, 2, 3, 4, 5]


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    event_rows().to_csv("a.csv", index=False)

    def make(forecast, models=("hawkes+kde", "poisson", "rmtpp-grid", "etas"), **keys):
        dataset = {"source": "table", "files": ["a.csv"], **CUT, "forecast": forecast, **keys}
        return ForecastJobs(
            Plan(Study.parse({"name": "s", "datasets": {"a": dataset}, "models": models}))
        )

    return make


def test_slow_models_are_backtested_only_when_named_or_chosen(jobs, tmp_path):
    def tested(forecast, chosen):
        write_json(tmp_path / "results/s/forecast/a/choice.json", "choice", {"label": chosen})
        return [path.split("/")[-1][:-8] for path in jobs(forecast).backtests("a")[1:]]

    assert tested({}, "etas") == ["etas", "hawkes+kde"]
    assert tested({}, "rmtpp-grid") == ["etas", "hawkes+kde", "rmtpp-grid"]
    assert tested({"backtests": {"models": ["rmtpp-grid"]}}, "etas") == ["etas", "rmtpp-grid"]
    assert len(jobs({}).candidate_scores({"dataset": "a"})) == 3
    assert jobs(None).settings == {}


@pytest.mark.parametrize(
    ("forecast", "label", "files"),
    [
        ({}, "x", 3),
        ({"model": "ensemble"}, "x", 3),
        ({"model": "etas"}, "x", 1),
        ({}, "ensemble", 1),
    ],
)
def test_the_ensemble_is_the_default_unless_a_model_has_its_label(
    jobs, tmp_path, forecast, label, files
):
    write_json(tmp_path / "results/s/forecast/a/choice.json", "choice", {"label": "etas"})
    planned = jobs(forecast, ["etas", {"model": "st-hawkes", "label": label}])
    assert len(planned.forecast_models("a")) == files


def test_only_an_origin_inside_the_period_reaches_the_refit(jobs):
    job = {"dataset": "a", "model": "etas"}
    assert jobs({"origin": "2020-05-01"}).refit_options(job) == jobs({}).refit_options(job)
    assert "--until=2020-04-01" in jobs({"origin": "2020-04-01"}).refit_options(job)


@pytest.mark.parametrize(
    ("forecast", "keys", "message"),
    [
        ({}, {"source": "sequences"}, "needs dated events"),
        ({}, {"windows": {"length": 7}}, "whole catalogue"),
        ({}, {"models": ["poisson", "kde"]}, "both time and place"),
        ({"model": "eta"}, {}, "Did you mean 'etas'"),
        ({"backtests": {"models": ["poisson"]}}, {}, "'poisson' is not among"),
        ({"origin": "2019-06-01"}, {}, "after the start of `period`"),
        ({"areas": "nowhere.shp"}, {}, "no file matches"),
        ({"area_names": "name"}, {}, "Give that file too"),
        ({"days": 0}, {}, "forecast.days"),
    ],
)
def test_a_study_is_refused_before_any_job(jobs, forecast, keys, message):
    with pytest.raises(WhenwhereError, match=message):
        jobs(forecast, **keys)


@pytest.mark.parametrize(
    ("options", "forecast"),
    [([], {"days": 7}), (["--set=forecast={days: 3}"], {"days": 3}), (["--set=thin=0.9"], None)],
)
def test_init_asks_for_a_forecast_where_there_can_be_one(jobs, cli, tmp_path, options, forecast):
    assert cli("init", "a.csv", *options).exit_code == 0
    study = yaml.safe_load((tmp_path / "config/config.yaml").read_text())
    assert study["datasets"]["events"].get("forecast") == forecast
