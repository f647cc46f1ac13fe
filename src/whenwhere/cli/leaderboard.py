import json
import logging
from pathlib import Path

import click
import pandas as pd

from whenwhere.cli.options import PATH, out_option
from whenwhere.cli.outputs import check_outputs
from whenwhere.core.metadata import FailureMetadata, ScoreMetadata, score_metadata
from whenwhere.core.storage import read_table, write_table, write_text
from whenwhere.evaluation.leaderboard import comparisons, leaderboard

log = logging.getLogger(__name__)

# What the leaderboard's header repeats of each run's metadata.
RUN_KEYS = ("dataset", "label", "seed", "model", "settings", "budget", "inputs", "versions")


@click.command()
@click.argument("scores", type=PATH, nargs=-1, required=True)
@out_option("The leaderboard to write (Parquet).")
@click.option("--comparisons", "paired", type=PATH, help="Where to write the paired differences.")
# For DVC: the mean scores as JSON, and the learning curves as CSV.
@click.option("--metrics", type=PATH, hidden=True)
@click.option("--curves", type=PATH, hidden=True)
# For the workflow: a dataset, a model's label, and what stands in for the paper's data there.
@click.option("--stand-in", "stand_ins", nargs=3, multiple=True, hidden=True)
def command(
    scores: tuple[Path, ...],
    out: Path,
    paired: Path | None,
    metrics: Path | None,
    curves: Path | None,
    stand_ins: tuple[tuple[str, str, str], ...],
) -> None:
    """Gather what `score` wrote into one table. Failed runs are named in its header."""
    check_outputs(scores, [out, paired, metrics, curves])
    files = (read_table(path, "scores") for path in sorted(scores))
    loaded = [(table, score_metadata(header)) for table, header in files]
    runs = [(table, run) for table, run in loaded if isinstance(run, ScoreMetadata)]
    table, differences = leaderboard(runs), comparisons(runs)
    if stand_ins:
        phrases = pd.DataFrame(stand_ins, columns=["dataset", "model", "stand_in"])
        table = table.merge(phrases, "left", on=["dataset", "model"])
    _warn_of_unfinished(table)
    header = {
        "failures": [run.header() for _, run in loaded if isinstance(run, FailureMetadata)],
        "runs": [{key: getattr(run, key) for key in RUN_KEYS} for _, run in runs],
    }
    write_table(out, table, "leaderboard", header)
    if paired:
        write_table(paired, differences, "comparisons")
    if metrics:
        write_text(metrics, json.dumps(_nested_means(table), indent=1, sort_keys=True) + "\n")
    if curves:
        rows = [
            {"run": f"{run.dataset}/{run.label}/{run.seed}/{point['part']}", **point}
            for _, run in runs
            for point in run.curve
        ]
        columns = ["run", "step", "train", "val"]
        write_text(curves, pd.DataFrame(rows, columns=columns).round(5).to_csv(index=False))


def _warn_of_unfinished(table: pd.DataFrame) -> None:
    by_dataset = table[table["unfinished"].astype(bool)].groupby("dataset", dropna=False)["model"]
    named = [
        ", ".join(sorted(set(labels))) + (f" on {dataset}" if pd.notna(dataset) else "")
        for dataset, labels in by_dataset
    ]
    if named:
        log.warning(
            f"Some fits were still improving when their steps ran out: {'; '.join(named)}. They "
            "may score better with a larger `budget` or more `steps`."
        )


def _nested_means(table: pd.DataFrame) -> dict[str, dict[str, dict[str, float]]]:
    numbers = list(table.select_dtypes(float))
    nested: dict[str, dict[str, dict[str, float]]] = {}
    for (dataset, model), runs in table.groupby(["dataset", "model"]):
        nested.setdefault(dataset, {})[model] = runs[numbers].mean().dropna().round(5).to_dict()
    return nested
