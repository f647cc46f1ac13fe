"""The record that a paper's tables come from a whole run of their study, and from which commit.

It is kept outside the workflow's graph. Were the commit a parameter of a rule, each new commit
would rerun that rule, and committing the new result would put it out of date again.
"""

import platform
import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import read_json, sha256, write_json
from whenwhere.study.load import DEFAULT_STUDY

PACKAGE = Path(__file__).resolve().parents[1]
# It holds the hash of timings, so it is named as they are.
RECORD = ".records/run.cost.json"
VOUCHED = (ResultPaths().paper, ResultPaths().verdicts, ResultPaths().costs)


@dataclass(frozen=True)
class RunRecord:
    commit: str | None
    """None unless the commit holds the code, the workflow and the whole study as they were run."""
    command: str
    processor: str
    files: dict[str, str]
    """The SHA-256 of the paper's tables and of the costs."""

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """None if the record is missing, or the files are no longer those that it describes."""
        with suppress(WhenwhereError, OSError, KeyError):
            content = read_json(folder / RECORD, "run")
            if content["files"] == _hashes(folder):
                return cls(**{name: content[name] for name in cls.__dataclass_fields__})
        return None


class RunRecorder:
    """Notes the commit as a run starts, and writes the record if the run ends whole."""

    def __init__(self, folder: Path, workflow: Any) -> None:
        self.folder, self.workflow = folder, workflow
        given = workflow.overwrite_configfiles or [DEFAULT_STUDY]
        self.studies = [Path(file).resolve() for file in given]
        self.commit = self._commit()

    def close(self, is_whole: bool, has_changed: bool) -> None:
        """`is_whole` says that every result of the study is current, and none is a failure.

        `has_changed` says that jobs ran, or that the run failed.
        """
        from snakemake.settings.enums import RerunTrigger

        # With fewer triggers, or with --touch, Snakemake takes old results as current.
        is_checked = set(self.workflow.rerun_triggers) >= set(RerunTrigger.all())
        if not (is_whole and is_checked) or self.workflow.touch:
            if has_changed:
                (self.folder / RECORD).unlink(missing_ok=True)
            return
        earlier = RunRecord.load(self.folder)
        if has_changed or not (earlier and earlier.commit):
            commit = self.commit if self.commit == self._commit() else None
            record = RunRecord(commit, self._command(), _processor(), _hashes(self.folder))
            if record != earlier:
                write_json(self.folder / RECORD, "run", asdict(record))

    def _commit(self) -> str | None:
        if self.workflow.config_settings.config:
            return None
        snakefile = Path(self.workflow.main_snakefile).resolve()
        return commit_of([PACKAGE, PACKAGE.parents[1] / "workflow", snakefile, *self.studies])

    def _command(self) -> str:
        root = PACKAGE.parents[1]
        files = [f.relative_to(root) if f.is_relative_to(root) else f.name for f in self.studies]
        return shlex.join(["snakemake", "--cores", "2", "--configfile", *map(str, files)])


def commit_of(paths: Sequence[Path]) -> str | None:
    """The commit that holds all `paths` just as they are, if the first is in such a repository."""

    def git(*words: Any) -> str:
        command = ["git", "--no-optional-locks", "--literal-pathspecs", *map(str, words)]
        done = subprocess.run(command, cwd=paths[0], capture_output=True, check=True)
        return done.stdout.decode("latin-1")

    with suppress(OSError, subprocess.CalledProcessError):
        # An installed package may lie inside some other repository, which does not track it.
        git("ls-files", "--error-unmatch", "--", *paths)
        if not git("status", "--porcelain", "--untracked-files=all", "--", *paths):
            return git("rev-parse", "HEAD").strip()
    return None


def _hashes(folder: Path) -> dict[str, str]:
    return {Path(name).name: sha256(folder / name) for name in VOUCHED}


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
