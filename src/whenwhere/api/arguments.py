"""Checks the arguments of a public function before it runs."""

import difflib
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter
from typing import Any, ParamSpec, TypeVar

from whenwhere.api.products import describe
from whenwhere.api.wording import for_python
from whenwhere.core.errors import WhenwhereError, suggest

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class ArgumentKind:
    """What a parameter takes, and what to tell a user who gave something else."""

    wanted: str
    """A few words, to follow "must be"."""
    accepts: Callable[[Any], bool]
    remedy: str | Callable[[Any], str] = ""
    """A sentence that names the step to call first. It may depend on what was given."""
    prepare: Callable[[Any], Any] = lambda value: value
    """Applied before `accepts`. It turns a generator into a list, so that it is read only once."""


def checked(**kinds: ArgumentKind) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Give each parameter a kind, and raise a `WhenwhereError` for a call that does not fit."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            bound = _bind(function.__name__, signature, args, kwargs)
            given = bound.arguments
            given.update({key: kinds[key].prepare(given[key]) for key in kinds.keys() & given})
            for key, kind in kinds.items():
                if key in given and not kind.accepts(given[key]):
                    raise _wrong_kind(function.__name__, signature, key, kinds, given)
            try:
                return function(*bound.args, **bound.kwargs)
            except WhenwhereError as error:
                error.args = (for_python(str(error)),)
                raise

        return call

    return decorate


def _bind(
    name: str, signature: inspect.Signature, args: tuple, kwargs: Mapping[str, Any]
) -> inspect.BoundArguments:
    own = [key for key, each in signature.parameters.items() if each.kind != each.VAR_KEYWORD]
    try:
        return signature.bind(*args, **kwargs)
    except TypeError as error:
        fault = f"{name}: {error}."
    for key in kwargs:
        is_near = difflib.get_close_matches(key, own)
        if key not in own and (is_near or len(own) == len(signature.parameters)):
            fault = f"{name} has no argument '{key}'."
            if is_near:
                fault += f" {suggest(key, own)}"
            elif "settings" in own:
                fault += f' A model\'s settings go in a dict, as in settings={{"{key}": ...}}.'
    raise WhenwhereError(f"{fault} Call it as {_usage(name, signature)}.")


def _wrong_kind(
    name: str,
    signature: inspect.Signature,
    key: str,
    kinds: Mapping[str, ArgumentKind],
    given: Mapping[str, Any],
) -> WhenwhereError:
    kind, value = kinds[key], given[key]
    remedy = kind.remedy(value) if callable(kind.remedy) else kind.remedy
    in_order = [k for k in given if signature.parameters[k].kind == Parameter.POSITIONAL_OR_KEYWORD]
    for other in in_order if key in in_order and value is not None else []:
        if kind.accepts(given[other]) and kinds[other].accepts(value):
            remedy = f"The arguments seem to be swapped: call it as {_usage(name, signature)}."
    fault = f"{name}: `{key}` must be {kind.wanted}, not {describe(value)}."
    return WhenwhereError(f"{fault} {remedy}".strip())


def _usage(name: str, signature: inspect.Signature) -> str:
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"whenwhere.{name}{inspect.Signature(bare)}"
