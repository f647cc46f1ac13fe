"""Around a run of the workflow: its settings, lock, records, display and closing lines."""

import logging
import os
import sys
import sysconfig
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock, Timeout
from snakemake.exceptions import format_exception_to_string
from snakemake.logging import logger

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.layout import ResultPaths, slug
from whenwhere.study.closing import job_errors, print_results, tell, warnings_of_run
from whenwhere.study.display import CompactDisplay, JobTracker, current_files
from whenwhere.study.dvc_stage import date_notes
from whenwhere.study.fetching import announcement
from whenwhere.study.forecasts import ForecastJobs
from whenwhere.study.last_good import LastGood, keep_older_forecasts, mark_out_of_date
from whenwhere.study.load import read_study
from whenwhere.study.plan import Plan
from whenwhere.study.record_store import RecordStore
from whenwhere.study.run_record import RunRecorder
from whenwhere.study.schema import Study


def open_study(workflow: Any, config: Mapping[str, Any]) -> tuple[Plan, ForecastJobs]:
    """Check the study that a Snakefile was given, and attach a session to the workflow."""
    is_module = not workflow.modifier.is_main_snakefile()
    content: Any = {}
    try:
        if is_module and workflow.modifier.path_modifier.prefix:
            raise WhenwhereError("the module takes no `prefix`. The study's `name` sets its paths.")
        if is_module and config:
            content, where = config, "the module's config"
        else:
            content, where = read_study([] if is_module else workflow.overwrite_configfiles, config)
        plan = Plan(Study.parse(content, where))
        forecasts = ForecastJobs(plan)
    except WhenwhereError as error:
        _refuse(workflow, str(content.get("name")), error)
    # The rules call this environment's `whenwhere`, whether or not it is activated.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.getenv("PATH", "")])
    # A module's Snakefile is read once for each `use rule`.
    attached = vars(workflow).setdefault("whenwhere_sessions", {})
    if workflow.is_main_process and plan.root not in attached:
        attached[plan.root] = Session(plan, workflow, is_module, Path(where))
    return plan, forecasts


def _refuse(workflow: Any, name: str, error: WhenwhereError) -> NoReturn:
    report = Path(ResultPaths(f"results/{slug(name)}").report)
    if workflow.is_main_process and not workflow.output_settings.dryrun and report.exists():
        with suppress(OSError), _lock(slug(name)):
            mark_out_of_date(report, str(error))
    tell("Error", [str(error)])
    sys.exit(1)


def _lock(name: str) -> FileLock:
    # Unlike Snakemake's own lock, this one is released when its process ends, so a killed run needs
    # no `--unlock`.
    return FileLock(f".snakemake/whenwhere/{name}.lock", blocking=False)


class Session:
    """One run of the workflow on one study.

    It wraps three of the workflow's methods. Snakemake's own hooks would not do: they are skipped
    in a module and when there is nothing to do. Nor would a profile, which a user's own replaces.
    """

    compact = False
    """Whether a few lines of progress replace Snakemake's output. `whenwhere run` sets it."""

    def __init__(self, plan: Plan, workflow: Any, is_module: bool, file: Path) -> None:
        self.plan, self.workflow, self.is_module = plan, workflow, is_module
        self.file, self.notes = file, [*plan.notes(), *date_notes(file)]
        workflow._prepare_dag = partial(self._prepare_dag, workflow._prepare_dag)
        workflow.execute = partial(self._execute, workflow.execute)

    def _prepare_dag(self, prepare: Callable[..., None], *args: Any, **kwargs: Any) -> None:
        # Inputs are compared by content whatever their size: times mean nothing after `dvc pull`.
        self.workflow.dag_settings.max_checksum_file_size = sys.maxsize
        prepare(*args, **kwargs)
        RecordStore(self.plan, self.workflow.persistence, self.workflow.touch)

    def _build_dag(self, build: Callable[[], None], dry_run: bool) -> None:
        build()
        outputs = {str(file) for job in self.workflow.dag.needrun_jobs() for file in job.output}
        due = [job for manifest, job in self.plan.download_jobs().items() if manifest in outputs]
        # A dry run prints every job first, so there the note is read best at the end.
        if dry_run:
            self.notes += announcement(self.plan, due)
        else:
            tell("Note", announcement(self.plan, due))

    def _execute(self, execute: Callable[..., Any], **options: Any) -> Any:
        workflow, executor = self.workflow, options["executor_plugin"].common_settings
        if not self.is_module:
            workflow.execution_settings.keep_going = True
            workflow.execution_settings.lock = False
            workflow.dag_settings.force_incomplete = True
        workflow._build_dag = partial(self._build_dag, workflow._build_dag, executor.dryrun_exec)
        if executor.dryrun_exec:
            return self._dry_run(partial(execute, **options))
        if executor.local_exec and "gpu" not in workflow.global_resources.keys():  # noqa: SIM118
            workflow.register_resource("gpu", 1)
        try:
            held = _lock(self.plan.study.name).acquire()
        except Timeout:
            tell("Error", [f"Another run is building {self.plan.root}. Wait for it, or stop it."])
            sys.exit(1)
        with held:
            return self._run(partial(execute, **options))

    def _dry_run(self, execute: Callable[[], Any]) -> Any:
        try:
            return execute()
        except Exception:
            if not self.plan.refusal:
                raise
            tell("Error", [self.plan.refusal])
            sys.exit(1)
        finally:
            tell("Note", [] if self.plan.refusal else self.notes)

    def _run(self, execute: Callable[[], Any]) -> Any:
        progress, last_good = self._follow(), LastGood(self.plan)
        is_recorded = self.plan.study.paper and not self.is_module
        recorder = RunRecorder(Path(self.plan.root), self.workflow) if is_recorded else None
        failure: BaseException | None = None
        try:
            last_good.keep()
            keep_older_forecasts(self.plan)
            return execute()
        except BaseException as error:
            failure = error
            if self.plan.refusal:
                sys.exit(1)
            raise
        finally:
            progress.end()
            self._close(progress, failure, last_good.restore())
            if recorder:
                paths = self.plan.paths
                current = set() if failure else current_files(self.workflow.dag)
                is_whole = {paths.summary, paths.costs} <= current
                recorder.close(is_whole, has_changed=bool(progress.done or failure))

    def _follow(self) -> JobTracker:
        output = self.workflow.output_settings
        asked_for_more = output.verbose or output.printshellcmds or output.debug_dag
        asked_for_other = output.quiet or output.log_handler_settings or output.show_failed_logs
        if self.compact and not (asked_for_more or asked_for_other):
            progress: JobTracker = CompactDisplay(self.workflow, self.plan.milestones())
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler":
                    handler.setLevel(logging.CRITICAL)
        else:
            progress = JobTracker(self.workflow)
        logger.addHandler(progress)
        return progress

    def _close(
        self, progress: JobTracker, failure: BaseException | None, restored: list[str]
    ) -> None:
        plan, is_compact = self.plan, isinstance(progress, CompactDisplay)
        # If the run failed before its first job, the graph may not be whole.
        is_planned = progress.done or progress.failed or not failure
        outputs = current_files(self.workflow.dag) if is_planned else set()
        current = {file for file in outputs if file.startswith(f"{plan.root}/")}
        logs = [log for logs in progress.failed.values() for log in logs]
        logs = [log for log in logs if log.startswith(f"{plan.logs}/")]
        notes, errors = list(self.notes), []
        if failure:
            errors = self._causes(progress, failure, logs)
            notes += self._flag_old_results(current - set(restored), errors)
            if is_compact:
                files = map(os.path.relpath, self.workflow.logger_manager.get_logfile())
                notes.append(f"The logs are in {' and '.join([f'{plan.logs}/', *files])}.")
        elif is_compact and not progress.done:
            progress.say("Nothing to be done.")

        print_results(plan, current, logs)
        warnings = warnings_of_run(current, logs, errors)
        if notes or warnings or errors:
            print(file=sys.stderr)
        tell("Note", notes)
        tell("Warning", warnings)
        tell("Error", errors)

    def _causes(self, progress: JobTracker, failure: BaseException, logs: list[str]) -> list[str]:
        if progress.stopped or isinstance(failure, KeyboardInterrupt):
            return ["The run was stopped. Run again to carry on."]
        causes = [
            *job_errors(logs, self.file),
            *progress.errors,
            *filter(None, [self.plan.refusal]),
        ]
        return causes or [format_exception_to_string(failure).strip()]

    def _flag_old_results(self, current: set[str], causes: list[str]) -> list[str]:
        """After a failure, mark an old report as such. Returns a note for each old result."""
        paths, notes = self.plan.paths, []
        if paths.report not in current and mark_out_of_date(Path(paths.report), "\n".join(causes)):
            notes.append(f"{paths.report} is from an earlier run, and now says so.")
        for name, dataset in self.plan.study.datasets.items():
            path = paths.forecast.format(dataset=name)
            if dataset.forecast and path not in current and Path(path).exists():
                notes.append(f"{path} is the last good forecast, from an earlier run.")
        return notes
