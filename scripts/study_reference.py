"""Write docs/study-keys.md from the study file's schema."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from whenwhere.core.settings import Settings
from whenwhere.downloads.presets import IMAGE_PRESETS
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.downloads.settings import Download
from whenwhere.evaluation.metrics import METRICS
from whenwhere.forecasting.settings import BacktestSettings, ForecastSettings
from whenwhere.papers.settings import Claim, Paper
from whenwhere.sources.options import EventOptions
from whenwhere.sources.registry import SOURCES
from whenwhere.sources.sequences.synthetic import DATASETS
from whenwhere.study.datasets import Dataset, ImageEntry
from whenwhere.study.schema import ModelEntry, Study
from whenwhere.windows.recipes import RECIPES
from whenwhere.windows.settings import Cycle, Dates, Windows

PAGE = Path(__file__).resolve().parents[1] / "docs/study-keys.md"


def section(title: str, schema: type[Settings], skip: Iterable[str] = ()) -> list[str]:
    rows = []
    for key, field in schema.model_fields.items():
        if key not in skip:
            default = (
                "required" if field.is_required() else field.get_default(call_default_factory=True)
            )
            text = " ".join((field.description or "").split()).replace("|", "\\|")
            if any(f"`{v}`" not in text for v in _choices(field.annotation)):
                text += f" Values: {', '.join(f'`{v}`' for v in _choices(field.annotation))}."
            rows.append(f"| `{key}` | {_as_code(default)} | {text} |")
    return [title, "", "| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def _choices(annotation: object) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for part in get_args(annotation) for value in _choices(part)]


def _as_code(default: object) -> str:
    if default in (None, "", [], (), {}, "required"):
        return "required" if default == "required" else ""
    return "`" + json.dumps(to_jsonable_python(default)).replace('"', "") + "`"


def synthetic_sets() -> list[str]:
    rows = [
        f"| `{name}` | {each.end} | {_as_code(each.sizes)} | {_as_code(asdict(each.process))} |"
        for name, each in DATASETS.items()
    ]
    return ["| Process | Length | Default `sizes` | Parameters |", "|---|---|---|---|", *rows]


def page() -> str:
    lines = [
        "# Keys of the study file",
        "",
        "Written from the schema by `python scripts/study_reference.py`. The [manual](study.md)",
        "has examples, and `whenwhere models NAME` lists a model's settings.",
        "",
        *section("## Study", Study),
        "[Metrics](metrics.md): " + ", ".join(f"`{name}`" for name in METRICS) + ".",
        "",
        *section("## An entry of `models`", ModelEntry),
        *section("## `paper`", Paper),
        *section("### An entry of `claims`", Claim),
        *section("## A dataset", Dataset),
        *section("### `split` by dates", Dates),
        *section("### `split` by cycle", Cycle),
        *section("### `windows`", Windows),
        "### `recipe`",
        "",
        "| Recipe | Values |",
        "|---|---|",
        *(f"| `{name}` | {_as_code(values)} |" for name, values in RECIPES.items()),
        "",
        *section("### An entry of `images`", ImageEntry),
        "### Image presets",
        "",
        "Sizes are partly estimates. [Licences](licences.md#image-presets) names each layer.",
        "",
        "| Preset | MB | Default keys |",
        "|---|---|---|",
        *(
            f"| `{name}` | {preset.megabytes:g} | {_as_code(preset.raster)} |"
            for name, preset in IMAGE_PRESETS.items()
        ),
        "",
        *section("### `forecast`", ForecastSettings),
        *section("### `forecast.backtests`", BacktestSettings),
        "## Keys that a source adds to its dataset",
        "",
        *section("### Every source of dated events", EventOptions),
    ]
    for name, source in SOURCES.items():
        shared = EventOptions.model_fields if source.gives == "events" else ()
        lines += section(f"### `{name}`", source.options, shared)
    lines += ["### Values of `process`", "", *synthetic_sets(), ""]
    lines += ["## `download`", ""]
    lines += section("### From every provider", Download)
    for name, provider in PROVIDERS.items():
        lines += section(f"### From `{name}`", provider.settings, Download.model_fields)
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
