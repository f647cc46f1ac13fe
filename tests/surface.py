"""The public interface of docs/api.md, as facts that tests/test_surface.py compares.

At each release, run `python tests/surface.py > tests/stored/surface-VERSION.json`.
"""

import dataclasses
import inspect
import json
import typing

import click
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import whenwhere
from whenwhere.cli import COMMANDS, main
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.evaluation.metrics import METRICS
from whenwhere.models.batch import Batch
from whenwhere.models.domain import Domain
from whenwhere.models.registry import MODELS
from whenwhere.sources.registry import SOURCES
from whenwhere.study.datasets import Dataset
from whenwhere.study.schema import Study
from whenwhere.windows.recipes import RECIPES

REQUIRED = "<required>"
# Model settings whose defaults were improved after a release. Programs still run, stored models
# hold their own values, and docs/api.md says that a new fit may give other figures.
CHANGED_DEFAULTS = {
    "model deep-stpp > events",
    "model tv-cnf > batch_events",
    "model tv-cnf > learning_rate",
    "model gstpp > anchors",
    "model gstpp > learning_rate",
}
CLASS_PARTS = {
    whenwhere.Sequences: "events windows bounds time_unit geographic scored save load",
    whenwhere.Fitted: "save load about",
    whenwhere.Image: "values region dates",
    whenwhere.Model: "Settings support context __init__ log_rate integrate log_density terms "
    "sample_time sample_place explain start_from loss reads_magnitudes",
    whenwhere.ModelSettings: "kind reads_images simulates_quickly",
    whenwhere.Terms: "of",
    whenwhere.Context: "__new__ scored history",
    whenwhere.View: "__new__ kind table",
    Batch: "t s magnitude mask scored start end count_before",
    Domain: "bounds mean std rate time_unit geographic images",
}


def surface():
    """Each public thing by name, with its default and, where order matters, its position."""
    facts = {f"whenwhere.{name}": {} for name in whenwhere.__all__}
    for name in whenwhere.__all__:
        if inspect.isfunction(value := getattr(whenwhere, name)):
            facts |= arguments(f"whenwhere.{name}", value)
    for cls, parts in CLASS_PARTS.items():
        facts |= class_parts(cls, parts.split())
    for name in COMMANDS:
        facts |= command(f"whenwhere {name}", main.get_command(None, name))
    facts |= keys("study", Study) | keys("dataset", Dataset)
    facts |= keys("NeuralSettings", whenwhere.NeuralSettings)
    for name, source in SOURCES.items():
        facts |= keys(f"source {name}", source.options)
    for name, provider in PROVIDERS.items():
        facts |= keys(f"download {name}", provider.settings)
    for name, (_, settings) in MODELS.items():
        facts |= keys(f"model {name}", settings) | {f"model {name}": {"kind": settings.kind}}
    facts |= {f"metric {name}": {} for name in METRICS}
    facts |= {f"recipe {name}": {} for name in RECIPES}
    return to_jsonable_python(facts)


def arguments(owner, function):
    facts = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            facts[f"{owner} > **"] = {}
            continue
        fact = {"default": REQUIRED if each.default is each.empty else each.default}
        if each.kind is not each.KEYWORD_ONLY:
            fact["position"] = position
        facts[f"{owner} > {each.name}"] = fact
    return facts


def class_parts(cls, parts):
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    facts = {}
    for part in parts:
        if part in fields or hasattr(cls, part):
            name, value = f"{cls.__name__}.{part}", getattr(cls, part, None)
            facts[name] = {"default": value} if isinstance(value, str | bool) else {}
            if inspect.isroutine(value):
                facts |= arguments(name, value)
    return facts


def command(owner, command):
    facts = {owner: {}}
    positional = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        default = each.default if isinstance(each.default, str | int | float) else None
        fact = {"default": REQUIRED if each.required else default, "values": each.nargs}
        if each in positional:
            facts[f"{owner} > argument {positional.index(each)}"] = fact
        elif not each.hidden:
            for flag in each.opts + each.secondary_opts:
                facts[f"{owner} > {flag}"] = fact | ({"repeats": True} if each.multiple else {})
                for choice in getattr(each.type, "choices", ()):
                    facts[f"{owner} > {flag} = {choice}"] = {}
    return facts


def keys(owner, schema):
    facts = {owner: {}}
    for key, field in schema.model_fields.items():
        default = REQUIRED if field.is_required() else field.get_default(call_default_factory=True)
        # The keys of a nested schema are facts of their own, and it may gain others.
        fact = {} if isinstance(default, BaseModel) else {"default": default}
        facts = facts | allowed(f"{owner} > {key}", field.annotation) | {f"{owner} > {key}": fact}
    return facts


def allowed(owner, annotation):
    """The fixed choices and the nested keys that a type allows."""
    if typing.get_origin(annotation) is typing.Literal:
        return {f"{owner} = {choice}": {} for choice in typing.get_args(annotation)}
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return keys(owner, annotation)
    return {k: v for part in typing.get_args(annotation) for k, v in allowed(owner, part).items()}


def breaks(released, now):
    """What a program written against `released` could no longer rely on."""
    found = []
    for name, fact in released.items():
        if name not in now:
            found.append(f"{name} is gone")
            continue
        # A required argument may become optional.
        promised = {key: value for key, value in fact.items() if value != REQUIRED}
        if name in CHANGED_DEFAULTS:
            del promised["default"]
        # An argument that took one value may come to take several.
        if (fact.get("values"), now[name].get("values")) == (1, -1):
            del promised["values"]
        if not promised.items() <= now[name].items():
            found.append(f"{name} was {fact} and is {now[name]}")
    for name in now.keys() - released.keys():
        if name.rpartition(" > ")[0] in released and now[name].get("default") == REQUIRED:
            found.append(f"{name} is new and required")
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(fact)}" for name, fact in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
