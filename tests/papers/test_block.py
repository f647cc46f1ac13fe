"""The `paper` block of a study, and the words in which its tables are shown."""

import pytest
import yaml
from papers.planted import NOISE

from whenwhere.core.errors import WhenwhereError
from whenwhere.evaluation.leaderboard import COLUMNS as LEADERBOARD
from whenwhere.evaluation.metrics import METRICS
from whenwhere.papers import text
from whenwhere.papers.columns import COLUMNS
from whenwhere.papers.settings import Paper
from whenwhere.report.paper import paper_section
from whenwhere.study.load import load_study
from whenwhere.study.paper import stand_in_options
from whenwhere.study.schema import Study

CLAIM = {"says": "Excitation helps", "by": "ll_time", "model": "hawkes", "against": "poisson"}
DATASET = {"source": "synthetic", "process": "sth1"}


def given(claim=None, **paper):
    paper = {"title": "T", "claims": [CLAIM | (claim or {})]} | paper
    datasets = {"d": DATASET, "e": DATASET}
    return {"name": "s", "datasets": datasets, "models": ["hawkes", "poisson"], "paper": paper}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (given({"model": "hawks"}), "unknown model in `paper`: 'hawks'. Did you mean 'hawkes'"),
        (given({"against": ["poisson", "kde"]}), "unknown model in `paper`: 'kde'"),
        (given({"against": "hawkes"}), "a model is named twice"),
        (given({"datasets": "f"}), "unknown dataset in `paper`: 'f'"),
        (given({"by": "ll_tim"}), "unknown column: 'll_tim'. Did you mean 'll_time'"),
        (given({"by": "s_dist"}), "Add sampling-error to the study's `metrics`"),
        (given({"also": "benchmark"}), "unknown key 'also'"),
        (given(published={"d": {"kde": {"ll": 1}}}), "unknown model in `paper`: 'kde'"),
        (given(published={"d": {"hawkes": {"ll_val": 1}}}), "Add it to `columns`"),
        (given({"against": "theirs"}, published_only="theirs"), "needs the `ll_time` of theirs"),
        (given(published_only="hawkes"), "'hawkes' is fitted"),
        (given(claims=[CLAIM, CLAIM | {"by": "ll"}]), "Reword one"),
    ],
)
def test_a_block_that_does_not_fit_its_study_is_refused(study, message):
    with pytest.raises(WhenwhereError, match=message):
        Study.parse(study)


def test_an_overlay_may_drop_what_a_claim_names_but_excuses_no_misspelling(tmp_path):
    def load(study):
        files = {"study.yaml": study | {"metrics": "mse"}, "over.yaml": overlay}
        for name, content in files.items():
            (tmp_path / name).write_text(yaml.safe_dump(content))
        return load_study([tmp_path / name for name in files])

    overlay = {"models": ["hawkes"], "metrics": []}
    assert load(given({"by": "mse_time"})).paper.not_run == ["mse", "poisson"]
    with pytest.raises(WhenwhereError, match="unknown model in `paper`: 'poison'"):
        load(given({"against": "poison"}))


def test_every_column_is_the_leaderboards_or_a_metrics():
    for name, column in COLUMNS.items():
        assert column.metric in METRICS if column.metric else name in LEADERBOARD


def test_a_stand_in_image_marks_only_the_models_that_read_it():
    images = {"own": {"files": "a.tif"}, "other": {"files": "b.tif", "stand_in": "a relief map"}}
    models = ["hawkes", "conv-hawkes", {"model": "conv-hawkes", "label": "own", "images": "own"}]
    study = Study.parse(
        {"name": "s", "datasets": {"d": DATASET | {"images": images}}, "models": models}
    )
    assert stand_in_options(study) == ["--stand-in", "d", "conv-hawkes", "a relief map"]


def test_the_tables_in_words(study):
    study.add("a", 1.5).add("a", 0.5, seed=1).add("b", unfinished=True).add("c", 1 + NOISE)
    study.add("a", dataset="e").add("c", 0.0004, dataset="e").stand_in("a", "c", dataset="e")
    paper = {
        "columns": "ll",
        "published": {"d": {"a": {"ll": -2}, "theirs": {"ll": 0.25}}},
        "published_only": "theirs",
        "claims": [{"says": "A wins", "by": "ll", "model": "a", "against": "c"}],
    }
    figures, verdicts = study.tables(**paper)
    table = text.figures_table(Paper.parse({"title": "T"} | paper), figures)
    assert table.columns == ["Dataset", "Model", "Time and place", "Published", "Seeds", "Note"]
    assert table.rows[0] == ["d", "a", "1.000 ± 0.707", "−2.000", "2", ""]
    assert table.rows[2:5] == [
        ["", "b", "0.000", "", "1", "still improving"],
        ["", "theirs", "0.250", "", "", "published figures"],
        ["e (stand-in)", "c", "0.000", "", "1", ""],
    ]
    assert text.stand_in_sentences(figures) == ["Stand-in for e: a town for a city."]
    summary = [["A wins", "Did not hold on e†. Undecided on d."]]
    assert text.summary_table(verdicts).rows == summary
    ((_, table),) = text.claim_tables(verdicts)
    assert table.rows[1][-2:] == ["−0.0004 (−0.0004 to −0.0004)", ""]


@pytest.mark.parametrize(
    ("second", "sentence"),
    [(0.1, "Every seed is ahead wherever it was tested."), (-0.1, "Not every seed is ahead on d.")],
)
def test_the_summary_says_whether_every_seed_beats_a_published_figure(study, second, sentence):
    study.add("a", 0.3 + NOISE).add("a", second + NOISE, seed=1)
    verdicts = study.judge({"published": {"d": {"b": {"ll": 0}}}, "published_only": "b"})
    assert text.summary_table(verdicts).rows == [["A is best", f"Undecided on d. {sentence}"]]


def test_the_report_shows_no_tables_that_an_earlier_study_left(study):
    study.add("a", 1).add("b").judge()
    assert paper_section(study.folder).blocks
    assert not paper_section(study.folder, ["results/s/leaderboard.parquet"]).blocks
    scores = study.folder / "scores/d/a/seed-0.parquet"
    study.cli("leaderboard", scores, "--out", study.folder / "leaderboard.parquet")
    assert not paper_section(study.folder).blocks
