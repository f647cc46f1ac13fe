"""Writes the settings into the public functions' docstrings, so that `help` names them all."""

import textwrap
from collections.abc import Callable, Collection
from typing import TypeVar, get_args

from whenwhere.core.settings import Settings

F = TypeVar("F", bound=Callable)

WIDTH = 88


def documented(**sections: list[str]) -> Callable[[F], F]:
    """Put each section's lines in place of the line `{name}` of the docstring."""

    def decorate(function: F) -> F:
        if function.__doc__:  # `python -OO` removes it.
            lines = []
            for line in function.__doc__.splitlines():
                name = line.strip().removeprefix("{").removesuffix("}")
                indent = line.removesuffix(line.lstrip())
                is_slot = name in sections and name != line.strip()
                lines += [indent + each for each in sections[name]] if is_slot else [line]
            function.__doc__ = "\n".join(lines)
        return function

    return decorate


def entry(name: str, text: str) -> list[str]:
    text = " ".join(f"{name}: {text}".split())
    return textwrap.wrap(text, WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def described(settings: type[Settings], omit: Collection[str] = ()) -> list[str]:
    """An entry for each setting, with its description and default, and the keys inside it."""
    lines = []
    for name, field in settings.model_fields.items():
        if name in omit:
            continue
        is_plain = isinstance(field.default, str | int | float)
        text = (field.description or "").replace("`null`", "`None`")
        lines += entry(name, text + f" Default: {field.default!r}." * is_plain)
        for nested in _settings_in(field.annotation):
            lines += [f"    {line}" for line in entry("Keys", f"{', '.join(nested.model_fields)}.")]
    return lines


def _settings_in(annotation: object) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [each for part in get_args(annotation) for each in _settings_in(part)]
