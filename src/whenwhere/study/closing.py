"""A run's last lines: its results, each warning once, and the cause of any failure."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import click

from whenwhere.core.provenance import JobOutcome, gather_warnings, job_name, name_jobs
from whenwhere.downloads.missing import MissingFiles
from whenwhere.study.fetching import missing_files_message
from whenwhere.study.plan import Plan

_COLOURS = {"Note": "cyan", "Warning": "yellow", "Error": "red"}


def job_errors(logs: Iterable[str], study: Path) -> list[str]:
    """The failed jobs' messages, each once. One message lists the files of all failed downloads."""
    jobs: dict[str, list[str]] = {}
    for log in sorted(logs):
        cause = JobOutcome.load(log).error or (
            "The job ended without a message, as when it is killed for lack of memory or time. "
            f"See {log}."
        )
        jobs.setdefault(cause, []).append(job_name(log))
    missing, others = MissingFiles.among(jobs)
    errors = [f"{cause} [{name_jobs(jobs[cause])}]" for cause in others]
    return [*errors, missing_files_message(missing, study)] if missing else errors


def print_results(plan: Plan, current: set[str], failed_logs: list[str]) -> None:
    text = ""
    with suppress(OSError):
        if plan.paths.summary in current:
            text = Path(plan.paths.summary).read_text(encoding="utf-8")
        elif (log := plan.log("summary")) in failed_logs:
            # If a model diverged, that job prints the results of the others before it fails.
            text = Path(log).read_text(encoding="utf-8").partition("\nError: ")[0] + "\n"
    if text.strip():
        click.echo(f"\n{text}", nl=False)
        sys.stdout.flush()


def warnings_of_run(current: set[str], failed_logs: list[str], errors: list[str]) -> list[str]:
    """The warnings behind the results in use and those of failed jobs, unless an error has them."""
    found = gather_warnings(current, today=True)
    for log in failed_logs:
        for warning in JobOutcome.load(log).warnings:
            if warning.holds_now():
                found.setdefault(warning.text, []).append(job_name(log))
    said = "\n".join(errors)
    return [f"{text} [{name_jobs(jobs)}]" for text, jobs in found.items() if text not in said]


def tell(kind: str, messages: Iterable[str]) -> None:
    """Print notes, warnings or errors. In a terminal, lines break between words."""
    for message in messages:
        text = f"{kind}: {message}"
        if sys.stderr.isatty():
            wrapper = textwrap.TextWrapper(
                shutil.get_terminal_size().columns,
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
            text = "\n".join(map(wrapper.fill, text.splitlines()))
        click.echo(click.style(kind, _COLOURS[kind], bold=True) + text[len(kind) :], err=True)
