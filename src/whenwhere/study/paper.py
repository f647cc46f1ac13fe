"""What the workflow needs of a study's `paper` block and its stand-ins."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from whenwhere.core.layout import ResultPaths
from whenwhere.core.settings import as_list
from whenwhere.study.schema import DEFAULT_MODELS, Study


def paper_files(study: Study, paths: ResultPaths) -> list[str]:
    return [paths.paper, paths.verdicts] if study.paper else []


def stand_in_options(study: Study) -> list[str]:
    """For `leaderboard`: each model whose events or images stand in for a paper's."""
    options = []
    for name, dataset in sorted(study.datasets.items()):
        for entry in sorted(study.entries(name), key=lambda entry: entry.title):
            images = [dataset.images[image].stand_in for image in study.images(name, entry)]
            if phrases := dict.fromkeys(filter(None, [dataset.stand_in, *images])):
                options += ["--stand-in", name, entry.title, "; ".join(phrases)]
    return options


def allow_dropped(content: dict[str, Any], stages: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Add to `paper.not_run` whatever an overlay drops.

    `stages` holds the study as it stood after each of its files.
    """
    paper = content.get("paper")
    dropped = {name for stage in stages for name in _names(stage)} - set(_names(content))
    if not (dropped and isinstance(paper, Mapping)):
        return content
    given = as_list(paper.get("not_run", []))
    not_run = [*given, *sorted(dropped)] if isinstance(given, list) else given
    return {**content, "paper": {**paper, "not_run": not_run}}


def _names(content: Mapping[str, Any]) -> Iterator[str]:
    """The datasets, labels and metrics of a study that has not been checked yet."""
    if isinstance(datasets := content.get("datasets"), Mapping):
        yield from (str(name) for name, keys in datasets.items() if keys is not None)
    for given in (content.get("models", DEFAULT_MODELS), content.get("metrics")):
        for each in listed if isinstance(listed := as_list(given), list) else []:
            yield str(each.get("label") or each.get("model") if isinstance(each, Mapping) else each)
