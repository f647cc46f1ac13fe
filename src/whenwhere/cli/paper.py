import logging
from pathlib import Path
from typing import Any

import click

from whenwhere.cli.options import PATH, set_option
from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import sha256, write_table
from whenwhere.papers.figures import figures
from whenwhere.papers.results import StudyResults
from whenwhere.papers.settings import Paper
from whenwhere.papers.verdicts import verdicts

log = logging.getLogger(__name__)


@click.command()
@click.argument("results", type=PATH)
@set_option
def command(results: Path, settings: dict[str, Any]) -> None:
    """Write paper.parquet and verdicts.parquet into the folder RESULTS, such as results/nest.

    The settings are the keys of a study's `paper` block.
    """
    paper, paths = Paper.parse(settings, "paper"), ResultPaths()
    study = StudyResults.load(results)
    table, judged = figures(paper, study), verdicts(paper, study)
    header = {
        "paper": paper.given(),
        "budgets": study.budgets,
        "leaderboard": sha256(results / paths.leaderboard),
    }
    write_table(results / paths.verdicts, judged, "verdicts")
    write_table(results / paths.paper, table, "paper", header)
    log.info(f"Wrote {results / paths.paper} and {results / paths.verdicts}")
