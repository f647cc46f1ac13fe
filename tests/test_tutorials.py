"""The tutorials' own commands, with fewer models and steps. A model's tutorial has its own test."""

import runpy
import shutil

import pandas as pd
import pytest
import yaml
from project import CHECKOUT, Project

pytestmark = pytest.mark.slow

blocks = runpy.run_path(str(CHECKOUT / "scripts/tutorial_pictures.py"))["blocks"]


def test_a_csv_goes_to_a_forecast_that_the_next_file_verifies(tmp_path):
    start, run, update = blocks("first-forecast", "sh")
    checkout = Project(tmp_path / "checkout")
    shutil.copytree(CHECKOUT / "data/demo", checkout / "data/demo")
    assert blocks("first-forecast", "text")[0] in checkout.shell(start)

    quakes = Project(tmp_path / "quakes")
    study = yaml.safe_load((quakes / "config/config.yaml").read_text())
    assert len(study["models"]) == 4
    study["datasets"]["events"]["forecast"] |= {"cell": 2, "backtests": {"origins": 3}}
    quakes.write_study(study | {"models": ["poisson+uniform"]})
    printed = quakes.shell(run)
    assert "Fitting" in printed and printed.count("Warning:") == 2

    printed = quakes.shell(update)
    assert "Fitting" not in printed and "from 2017-07-01" in printed
    assert (quakes / "issued/quakes/events/2017-06-20.parquet").exists()
    outcomes = pd.read_parquet(quakes / "results/quakes/forecast/events/verification.parquet")
    # The catalogue has earthquakes on 20, 22, 22 and 24 June.
    assert outcomes.query("status == 'final'")["observed"].tolist() == [4]
    assert "How the issued forecasts did" in (quakes / "results/quakes/report.html").read_text()


def test_a_papers_result_gets_a_verdict_and_its_whole_study_is_planned(tmp_path):
    run, dry_run = blocks("reproducing-a-paper", "sh")
    study = yaml.safe_load(blocks("reproducing-a-paper", "yaml")[0])
    whole = yaml.safe_load((CHECKOUT / "config/studies/deep-stpp.yaml").read_text())
    for model, figures in study["paper"]["published"]["sth1"].items():
        assert figures.items() <= whole["paper"]["published"]["sth1"][model].items()

    study["datasets"]["sth1"]["sizes"] = [3, 2, 2]
    study["models"] = [
        name if name == "truth" else {"model": name, "settings": {"steps": 2}}
        for name in study["models"]
    ]
    checkout = Project(tmp_path)
    (checkout / "one-result.yaml").write_text(yaml.safe_dump(study))
    checkout.shell(run)
    report = (checkout / "results/one-result/report.html").read_text()
    assert "rate is nearer the truth" in report and "263.8" in report

    shutil.copytree(CHECKOUT / "config/studies", checkout / "config/studies")
    assert "earthquakes: 3 files from" in checkout.shell(dry_run)
    assert not (checkout / "data/raw").exists()
