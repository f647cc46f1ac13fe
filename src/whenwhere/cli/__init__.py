"""The command line. A command's module is loaded only when it is called, so help is instant."""

import atexit
import gc
import importlib
from contextlib import nullcontext
from pathlib import Path

import click

from whenwhere.cli.logs import as_job, start_logging
from whenwhere.core.errors import WhenwhereError

# Each name is a module of this package that defines `command`.
COMMANDS = {
    "init": "Look at event files and write a study that runs as it is.",
    "run": "Build a study. Takes any Snakemake option.",
    "download": "Fetch raw files from a provider.",
    "ingest": "Read raw files into an event table.",
    "raster": "Cut a map file to an image that models can read.",
    "window": "Split events into training, validation and test windows.",
    "export": "Write sequences as JSON Lines.",
    "fit": "Fit one model.",
    "score": "Score a fitted model on the test split.",
    "leaderboard": "Gather scores into one table.",
    "paper": "Set the results beside a paper's, and judge its claims.",
    "refit": "Fit a model again on all of its period, for a forecast.",
    "forecast": "Forecast the coming days by cell and by area.",
    "backtest": "Check forecasts throughout the test period.",
    "report": "Write the HTML report.",
    "models": "List the models, or the settings of one.",
}
# These, and all hidden options, serve the workflow alone and may change with it.
INTERNAL = ("select", "costs", "choose", "issue", "backtests", "summary")


class LazyCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (*COMMANDS, *INTERNAL):
            return None
        return importlib.import_module(f"whenwhere.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> None:
        # Garbage collection during torch's import and at exit takes a third of a short job's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        outcome, log = start_logging(), ctx.params["log"]
        try:
            with as_job(log, outcome) if log else nullcontext():
                super().invoke(ctx)
        except WhenwhereError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="whenwhere")
@click.option("--log", type=click.Path(path_type=Path), hidden=True)
def main(log: Path | None) -> None:
    """Fit and compare spatio-temporal point processes on records of events."""
