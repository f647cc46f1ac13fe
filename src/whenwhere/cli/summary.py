from pathlib import Path

import click
import pandas as pd

from whenwhere.cli.options import PATH, no_forecast_option
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.layout import ResultPaths
from whenwhere.core.metadata import FailureMetadata
from whenwhere.core.storage import read_table, write_text
from whenwhere.forecasting.summary import forecast_lines

SCORES = ["ll_time", "ll_space", "ll", "ll_space_std"]


@click.command()
@click.argument("results", type=PATH)
@click.option("--out", type=PATH, help="Write the text here instead of printing it.")
@no_forecast_option
def command(results: Path, out: Path | None, no_forecast: tuple[str, ...]) -> None:
    """Print the leaderboard of the folder RESULTS. Fails, naming them, if any runs diverged."""
    paths = ResultPaths()
    table, header = read_table(results / paths.leaderboard, "leaderboard")
    lines = []
    for dataset, runs in table.groupby("dataset"):
        scores = [*SCORES, "ll_unleaked"] if runs["leaked"].any() else SCORES
        labels = runs["model"] + runs["likelihood"].map(lambda k: "" if k == "exact" else f" ({k})")
        means = runs.groupby(labels.rename(None), sort=False)[scores].mean()
        lines += [
            f"{dataset}: {runs['events'].iloc[0]:,} test events, nats per event (higher is better)",
            means.sort_values(["ll", "ll_time", "ll_space"], ascending=False).to_string(
                float_format="{:.3f}".format, na_rep="-", col_space=9
            ),
            *(f"Stand-in: {phrase}" for phrase in _stand_ins(runs)),
            "",
        ]
    forecasts, failed = forecast_lines(results, set(table["dataset"]) - set(no_forecast))
    lines += [
        *forecasts,
        f"Leaderboard: {results / paths.leaderboard}",
        f"Report:      {results / paths.report}",
    ]
    failures = map(FailureMetadata.from_header, header["failures"])
    named = [f"{run.label} on {run.dataset}, seed {run.seed}: {run.failure}" for run in failures]
    named += failed
    if named:
        click.echo("\n".join(lines))
        raise WhenwhereError(
            f"Some runs failed. The rest are in {results / paths.report}.\n  " + "\n  ".join(named)
        )
    if out:
        write_text(out, "\n".join(lines) + "\n")
    else:
        click.echo("\n".join(lines))


def _stand_ins(runs: pd.DataFrame) -> list[str]:
    given = runs["stand_in"].dropna() if "stand_in" in runs else []
    return list(dict.fromkeys(phrase for each in given for phrase in each.split("; ")))
