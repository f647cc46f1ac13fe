"""Where a command's messages go: to the terminal or, in a workflow's job, to its log."""

import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import click

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.provenance import JobOutcome, JobWarning


class _Handler(logging.Handler):
    """Prints each message, and keeps the warnings in `outcome`."""

    def __init__(self) -> None:
        super().__init__()
        self.outcome = JobOutcome()

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "job_warning"):
            self.outcome.warnings.append(record.job_warning)
        elif record.levelno >= logging.WARNING:
            self.outcome.warnings.append(JobWarning(record.getMessage()))
        if record.levelno >= logging.INFO:
            from tqdm import tqdm

            label = {"WARNING": "Warning: ", "ERROR": "Error: "}.get(record.levelname, "")
            with suppress(OSError):
                tqdm.write(label + self.format(record), file=sys.stderr)


def start_logging() -> JobOutcome:
    """Print the package's messages. Its warnings also gather in what is returned."""
    logger, handler = logging.getLogger("whenwhere"), _Handler()
    logger.handlers = [handler]
    logger.setLevel(logging.DEBUG)
    return handler.outcome


def has_warned() -> bool:
    """Whether this command has given a warning."""
    handlers = logging.getLogger("whenwhere").handlers
    return any(each.outcome.warnings for each in handlers if isinstance(each, _Handler))


@contextmanager
def as_job(log: Path, outcome: JobOutcome) -> Iterator[None]:
    """Send all output to `log`, and leave the warnings and any error for the workflow to show."""
    try:
        JobOutcome.path(log).unlink(missing_ok=True)
        with _printing_to(log):
            try:
                yield
            except (WhenwhereError, click.ClickException) as error:
                outcome.error = str(error)
            except MemoryError:
                outcome.error = "The job ran out of memory. Give it more, or use fewer --cores."
            except Exception as error:
                outcome.error = f"{error!r}. The traceback is in {log}."
                traceback.print_exc()
            if outcome.error:
                print(f"Error: {outcome.error}")
        outcome.save(log)
    except (OSError, WhenwhereError) as error:
        # With no room for a log, only the terminal can be told.
        cause = f"{error} Check the free space and the permissions of {log.parent}."
        raise click.ClickException(outcome.error or cause) from None
    if outcome.error:
        raise click.exceptions.Exit(1)


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        log.open("w", buffering=1, encoding="utf-8", errors="backslashreplace") as file,
        redirect_stdout(file),
        redirect_stderr(file),
    ):
        yield
