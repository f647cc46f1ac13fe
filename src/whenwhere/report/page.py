"""The report: one HTML file that needs nothing else."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import jinja2
import matplotlib
from tqdm import tqdm

from whenwhere.core.layout import ResultPaths
from whenwhere.core.provenance import Provenance, gather_warnings, name_jobs
from whenwhere.report.assets import FOLDER
from whenwhere.report.blocks import Block, InteractiveMap, Section
from whenwhere.report.data import data_section
from whenwhere.report.drawing import STYLE
from whenwhere.report.forecast import forecast_sections
from whenwhere.report.inlined import inlined
from whenwhere.report.models import ablation_section, intensity_section, model_sections
from whenwhere.report.paper import paper_section
from whenwhere.report.residuals import residual_section
from whenwhere.report.results import DatasetResults, load_results
from whenwhere.report.scores import leaderboard_section

SECTIONS = (
    leaderboard_section,
    intensity_section,
    residual_section,
    ablation_section,
    data_section,
    model_sections,
)


def render(folder: Path, no_forecast: Collection[str] = (), made_from: Collection[str] = ()) -> str:
    """The page for a study's results folder.

    It is headed by the warnings behind the files `made_from`, which are given by their paths from
    the study's folder. By default these are the files that the workflow's last report read.
    """
    with _own_warnings() as own, matplotlib.rc_context(STYLE):
        datasets = load_results(folder)
        names = {results.name for results in datasets} - set(no_forecast)
        pattern = ResultPaths().forecast
        forecasts = {name for name in names if (folder / pattern.format(dataset=name)).exists()}
        sections = [_dataset_section(results, folder, forecasts) for results in datasets]
        if (paper := paper_section(folder, made_from)).blocks:
            sections.insert(0, paper)
    if made_from:
        warnings = gather_warnings(made_from)
    else:
        last = Provenance.load(folder / ResultPaths().report)
        warnings = gather_warnings(last.inputs if last else [], folder.absolute().parent.parent)
    warnings |= {text: ["report"] for text in own if text not in warnings}
    versions = {
        f"{package} {version}"
        for results in datasets
        for run in results.runs.values()
        for package, version in run.metadata.versions.items()
    }
    return to_html(folder.resolve().name, sections, warnings, sorted(versions))


def to_html(
    name: str, parts: list[Section], warnings: Mapping[str, list[str]], versions: list[str]
) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["name_jobs"] = name_jobs
    environment.globals |= inlined(any(map(_has_map, parts)))
    template = environment.from_string((FOLDER / "page.html").read_text("utf-8"))
    return template.render(name=name, warnings=warnings, parts=parts, versions=versions)


@contextmanager
def _own_warnings() -> Iterator[list[str]]:
    """The warnings that are logged within the block, but for those that depend on the date."""
    texts: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not hasattr(record, "job_warning"):
                texts.append(record.getMessage())

    logger, keeper = logging.getLogger("whenwhere"), Keeper(logging.WARNING)
    logger.addHandler(keeper)
    try:
        yield texts
    finally:
        logger.removeHandler(keeper)


def _dataset_section(results: DatasetResults, folder: Path, forecasts: Collection[str]) -> Section:
    shown = tqdm(SECTIONS, f"Drawing {results.name}", disable=None, leave=False, delay=1)
    sections = [make(results) for make in shown]
    if results.name in forecasts:
        sections[:0] = forecast_sections(folder, results, len(forecasts))
    return Section(results.name, [section for section in sections if section.blocks])


def _has_map(block: Block) -> bool:
    if isinstance(block, Section):
        return any(map(_has_map, block.blocks))
    return isinstance(block, InteractiveMap)
