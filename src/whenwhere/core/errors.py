"""Errors that a user can fix. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class WhenwhereError(Exception):
    """A failure whose message names the cause and the remedy.

    It is raised for bad input, and for a fit or a simulation that diverges.

    Example:
        >>> import whenwhere
        >>> try:
        ...     whenwhere.ingest("missing.csv")
        ... except whenwhere.WhenwhereError as error:
        ...     print(error)
        missing.csv does not exist. Check its name.
    """


class DivergedError(WhenwhereError):
    """A fit, score or simulation whose numbers stopped being finite."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists them all if none is near."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(name, names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."
