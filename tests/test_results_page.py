"""The results page, and the way there from a study's run."""

import runpy
import shutil

import pandas as pd
import pytest
import yaml
from project import CHECKOUT, CUT, Project, event_rows

from whenwhere.core.errors import WhenwhereError
from whenwhere.study.run_record import commit_of

SCRIPT = runpy.run_path(CHECKOUT / "scripts/results_page.py")
COMMAND = "snakemake --cores 2 --configfile config/studies/s.yaml"
COMMIT = "git add -A && git commit -q --allow-empty -m Change && git rev-parse HEAD"


def test_the_page_matches_the_stored_tables():
    assert (CHECKOUT / "docs/results.md").read_text(encoding="utf-8") == SCRIPT["page"]()


def test_only_tracked_and_unchanged_files_have_a_commit(tmp_path):
    project = Project(tmp_path / "p", warm=False).use_dvc(tmp_path)
    code, installed = project / "code", project / "ignored"
    project.shell("mkdir code ignored; touch code/a ignored/a study; echo ignored > .gitignore")
    assert commit_of([code]) is None
    commit = project.shell(f"git init -q && {COMMIT}").strip()
    (project / "notes").touch()
    assert commit_of([code, project / "study"]) == commit
    assert commit_of([installed]) is commit_of([code, project / "notes"]) is None
    assert commit_of([code, tmp_path / "git"]) is None
    (code / "new").touch()
    assert commit_of([code]) is None


@pytest.mark.slow
def test_a_study_reaches_the_page_only_from_a_whole_committed_run(tmp_path):
    project = Project(tmp_path / "p", checkout=True).use_dvc(tmp_path)
    shutil.copy(CHECKOUT / ".gitignore", project.root)
    # The events lie in a narrow band, so a Gaussian beats a uniform density.
    event_rows().eval("latitude = 41.5 + (latitude - 41.5) / 5").to_csv(project / "a.csv")
    claim = {"says": "<b>Wins</b>", "by": "ll_space", "model": "gmm", "against": "uniform"}
    dataset = {"source": "table", "files": "a.csv", **CUT, "stand_in": "-toys {for} $events"}
    models = ["uniform", {"model": "gmm", "settings": {"components": 2}}]
    paper = {"title": "A paper", "claims": [claim]}
    study = {"name": "s", "datasets": {"a": dataset}, "models": models, "paper": paper}

    def write_study():
        (project / "config/studies").mkdir(parents=True, exist_ok=True)
        (project / "config/studies/s.yaml").write_text(yaml.safe_dump(study))

    def gather():
        SCRIPT["main"]([project / "results/s"], project.root)
        return (project / "docs/results.md").read_text(encoding="utf-8")

    write_study()
    first = project.shell(f"git init -q && {COMMIT}").strip()
    page = SCRIPT["page"](project.root)
    assert COMMAND in page and "has not been run" in page and "Wins" not in page

    project.build(*COMMAND.split())
    page = gather()
    assert f"commit `{first[:7]}`" in page and COMMAND in page
    assert "Held on a†." in page and "-toys {for} $events" in page
    report = (project / "results/s/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Wins" in report and "Held on a†." in report
    stored = pd.read_csv(project / "docs/results/s.csv")
    board = pd.read_parquet(project / "results/s/leaderboard.parquet")
    assert stored["ll_space"].tolist() == pytest.approx(board["ll_space"].tolist())
    assert set(stored["commit"]) == {first} and stored["cpu_seconds"].gt(0).all()

    claim["at_least"] = 5
    write_study()
    assert project.build(*COMMAND.split()) == {"paper", "report", "summary"}
    with pytest.raises(WhenwhereError, match="No commit holds"):
        gather()
    second = project.shell(COMMIT).strip()
    assert project.build(*COMMAND.split()) == set()
    page = gather()
    assert f"commit `{second[:7]}`" in page and "Did not hold" in page and "Held" not in page

    assert project.build(*COMMAND.split(), "--force", "--", "results/s/costs.parquet") == {"costs"}
    with pytest.raises(WhenwhereError, match="does not hold a whole run"):
        gather()
    assert (project / "docs/results.md").read_text(encoding="utf-8") == page
