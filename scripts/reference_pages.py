"""Write the manual's pages on models, metrics, commands and licences from the code's own text."""

import importlib
import inspect
import json
import re
from pathlib import Path

import click

from whenwhere.cli import COMMANDS, main
from whenwhere.downloads.presets import IMAGE_PRESETS
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.evaluation.metrics import METRICS
from whenwhere.models.registry import MODELS, import_class
from whenwhere.models.settings import NeuralSettings

DOCS = Path(__file__).resolve().parents[1] / "docs"
NOTICE = "This page is written from the code by `python scripts/reference_pages.py`."
KINDS = {"joint": "Time and place", "time": "Time only", "place": "Place only"}
LINK = re.compile(r"https://\S+")
CITATION = re.compile(r"References?:\s+(.+?\(\d{4}\)).*?(https://\S+)", re.DOTALL)


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _paragraphs(docstring: str | None) -> list[str]:
    """A docstring as Markdown. A paragraph that starts with an equation is shown as it stands."""
    shown = []
    for block in inspect.cleandoc(docstring or "").split("\n\n"):
        if block.startswith(("Args:", "Example:")):  # The page has its own table of settings.
            continue
        lines = [line.strip() for line in block.splitlines()]
        if re.match(r"\s*(log )?[\w/²]+(\([^)]*\))? [=∝] ", block):
            shown.append("\n".join(["```text", *lines, "```"]))
        else:
            shown.append(LINK.sub(r"<\g<0>>", "\n".join(lines)))
    return shown


def _model_row(name: str) -> list[str]:
    path, settings = MODELS[name]
    model = import_class(path)
    cited = CITATION.search(model.__doc__)
    reference = f"[{cited[1]}]({cited[2]})" if cited else ""
    if cited and "References:" in model.__doc__:
        reference = f"Our own, after {reference}"
    return [f"[`{name}`](#{name})", inspect.getdoc(settings).partition("\n")[0], reference]


def _model_section(name: str) -> list[str]:
    path, settings = MODELS[name]
    model = import_class(path)
    facts = [f"Its code is `{path.partition(':')[0]}`."]
    if settings.kind != "time":
        dimensions = " or ".join(map(str, settings.dimensions))
        facts.append(f"It works in {dimensions} dimensions.")
        support = getattr(settings(), "support", model.support)
        facts.append(f"Its density integrates to 1 over the {support}.")
    if model.context and model.context.history:
        facts.append(
            f"On a catalogue, a window scores {model.context.scored} events and sees "
            f"{model.context.history} before them."
        )
    if settings.reads_images:
        facts.append(f"It {'can read' if settings.works_without_images else 'needs'} images.")
    if settings.simulates_quickly:
        facts.append("It simulates quickly.")
    if issubclass(settings, NeuralSettings):
        steps = ", ".join(f"{n:,} at `{budget}`" for budget, n in settings.budget_steps.items())
        facts.append(f"The most training steps are {steps}.")
    rows = [
        [f"`{key}`", f"`{json.dumps(field.default)}`", field.description or ""]
        for key, field in settings.model_fields.items()
    ]
    listed = [table(["Setting", "Default", "Meaning"], rows)] if rows else []
    return [f"### `{name}`", *_paragraphs(model.__doc__), " ".join(facts), *listed]


def models() -> list[str]:
    blocks = ["# All models", f"{NOTICE} See also [Choosing a model](models.md)."]
    for kind, title in KINDS.items():
        rows = [_model_row(name) for name, (_, each) in MODELS.items() if each.kind == kind]
        blocks += [f"## {title}", table(["Model", "What it is", "Reference"], rows)]
    blocks.append("## Equations and settings")
    return blocks + [block for name in sorted(MODELS) for block in _model_section(name)]


def metrics() -> list[str]:
    blocks = ["# Metrics", f"{NOTICE} A study asks for these with `metrics: [...]`."]
    for name in METRICS:
        module = importlib.import_module(f"whenwhere.evaluation.metrics.{name.replace('-', '_')}")
        blocks += [f"## `{name}`", inspect.getdoc(module), inspect.getdoc(module.measure)]
    return blocks


def commands() -> list[str]:
    blocks = ["# Commands", f"{NOTICE} It shows what `whenwhere COMMAND --help` prints."]
    parent = click.Context(main, info_name="whenwhere", terminal_width=96, **main.context_settings)
    for name in COMMANDS:
        context = click.Context(main.get_command(parent, name), parent, name)
        blocks += [f"## `{name}`", f"```text\n{context.get_help()}\n```"]
    return blocks


def licences() -> list[str]:
    def terms(entries: dict) -> list[list[str]]:
        return [[f"`{name}`", entry.licence] for name, entry in entries.items()]

    return [
        "# Licences of the data",
        f"{NOTICE} See also [what may be shared](sources.md#sharing-data-and-results).",
        "## Providers",
        table(["Provider", "Terms"], terms(PROVIDERS)),
        "## Image presets",
        table(["Preset", "Layer and terms"], terms(IMAGE_PRESETS)),
    ]


PAGES = {
    DOCS / "model-reference.md": models,
    DOCS / "metrics.md": metrics,
    DOCS / "commands.md": commands,
    DOCS / "licences.md": licences,
}


def page(path: Path) -> str:
    return "\n\n".join(PAGES[path]()) + "\n"


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(page(path), encoding="utf-8")
