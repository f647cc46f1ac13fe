"""Every file in config/studies goes from its downloads to its report, so that none can rot.

This shows that a study runs, not what it finds, and it is a covering design: each dataset and each
entry of `models` runs at least once, but not each pair of them. The files are tiny and invented,
and come from a loopback mirror.

The budget is `quick`, cut further to three steps for a neural model, one seed, two values of a
grid, one copy of a thinned window, a dozen short synthetic sequences, one fMRI session, two
backtest origins and 20 futures. Jobs are forked from a process that has done their imports.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from project import CHECKOUT
from studies import provider_files
from studies.shrinking import kinds, shrink

from whenwhere.forecasting.settings import BASELINES
from whenwhere.study.load import read_yaml
from whenwhere.study.schema import Study

pytestmark = pytest.mark.slow

STUDIES = {path.stem: path for path in sorted(CHECKOUT.glob("config/studies/*.yaml"))}
# By default a metric has one column, of its own name.
COLUMNS = {
    "last-event": ["ll_time_last", "ll_space_last"],
    "mmd": ["mmd", "mmd_time"],
    "mse": ["mse", "mse_time"],
    "other-history": ["history_gain_time", "history_gain_space"],
    "sampling-error": ["t_rmse", "s_dist"],
    "snapshots": [],
}


def read(name):
    return read_yaml(STUDIES[name])


@pytest.fixture(scope="module")
def run(mirror, empty_clone):
    """Runs a study once, and gives it as it was run, with its folder of results."""

    @cache
    def run(name):
        project = empty_clone(name)
        with mirror.serving() as server:
            small = mirror.redirect(shrink(read(name)), server.url)
            (project / "study.yaml").write_text(yaml.safe_dump(small))
            # This fails if any download, fit, score or forecast did.
            said = project.call("whenwhere", "run", "--cores", "1", "--configfile", "study.yaml")
        assert said.index("This run downloads about") < said.index("Downloading")
        assert "unknown size" not in said
        return Study.parse(small), project / "results" / small["name"]

    return run


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_runs_to_its_report(run, name):
    whole, (small, results) = Study.parse(read(name)), run(name)
    board = pd.read_parquet(results / "leaderboard.parquet")
    assert set(board["dataset"]) == set(whole.datasets)
    assert set(board["model"]) == {entry.title for entry in whole.models}

    board = board.set_index(["dataset", "model"])
    entries = {(dataset, e.title): e for dataset in small.datasets for e in small.entries(dataset)}
    assert sorted(board.index) == sorted(entries)
    for row, entry in entries.items():
        alone = {"time": ["ll_time"], "place": ["ll_space"]}.get("+".join(kinds(entry)))
        scores = board.loc[row, ["ll_val", *(alone or ["ll_time", "ll_space", "ll"])]]
        assert np.isfinite(scores.astype(float)).all(), row
    for column in (c for metric in whole.metrics for c in COLUMNS.get(metric, [metric])):
        # A metric is empty for the models and datasets that it does not apply to.
        values = board[column].dropna()
        assert len(values) and np.isfinite(values).all(), column

    report = (results / "report.html").read_text()
    assert [label for _, label in entries if f">{label}<" not in report] == []
    if whole.paper:
        _check_paper(whole, results, set(entries))
    assert ("After successive events" in report) == ("snapshots" in whole.metrics)
    for dataset in (key for key, each in whole.datasets.items() if each.forecast):
        expected = pd.read_parquet(results / f"forecast/{dataset}.parquet")["expected"]
        assert np.isfinite(expected).all() and expected.sum() > 0
        tested = pd.read_parquet(results / "backtest.parquet").query("dataset == @dataset")
        assert set(tested["model"]) > set(BASELINES)
        assert np.isfinite(tested[["observed", "expected", "q05", "q95"]]).all(axis=None)


def _check_paper(study, results, fitted):
    table = pd.read_parquet(results / "paper.parquet").set_index(["dataset", "model"])
    assert set(table.index[table["seeds"] > 0]) == fitted
    assert (results / "verdicts.parquet").exists()
    for dataset, label in fitted:
        if phrase := study.datasets[dataset].stand_in:
            assert phrase in table.loc[(dataset, label), "stand_in"]


def test_the_acled_datasets_keep_their_own_regions_and_event_types(run):
    rows, (_, results) = provider_files.acled(), run("conv-hawkes-acled")
    board = pd.read_parquet(results / "leaderboard.parquet")
    assert np.isfinite(board[["ll", "nmae"]]).all(axis=None)
    for name, region, types in [
        ("conflict", "Eastern Africa", provider_files.VIOLENCE),
        ("protest", "Middle East", provider_files.DEMONSTRATIONS),
    ]:
        wanted = ((rows["region"] == region) & rows["event_type"].isin(types)).sum()
        (events,) = set(board.loc[board["dataset"] == name, "events"])
        assert events == pytest.approx(wanted / 10, abs=3)


@pytest.mark.parametrize(
    ("name", "dataset", "count"),
    [
        ("forecasts", "nyc-shootings", 150),
        ("forecasts", "ucdp-afghanistan", 324),
        ("conv-hawkes", "africa", 320),
        ("conv-hawkes", "middle-east", 322),
    ],
)
def test_a_dataset_keeps_its_own_rows_of_a_larger_file(run, name, dataset, count):
    assert len(pd.read_parquet(run(name)[1] / f"data/{dataset}/events.parquet")) == count


def test_covid_cases_are_those_of_new_jersey(run):
    events = pd.read_parquet(run("gstpp")[1] / "data/covid-nj/events.parquet")
    assert set(events["area"]) == {"34001", "34003", "34005"}


@pytest.mark.parametrize(("name", "is_read"), [("late-reports", True), ("forecasts", False)])
def test_only_one_study_reads_the_report_dates(run, name, is_read):
    events = pd.read_parquet(run(name)[1] / "data/asf-poland/events.parquet")
    assert ("reported" in events) == is_read
