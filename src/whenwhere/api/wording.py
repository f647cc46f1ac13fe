"""The stages' messages, which are written for study files, in the terms of Python.

The stages know nothing of their caller, so their sentences are reworded here.
"""

import json
import re

import yaml

_ENTRY = r"""\w+: (?:"(?:[^"\\]|\\.)*"|[^,{}"]+)"""
# The words before it tell advice from a cell that is quoted in the message.
_MAPPING = re.compile(rf"(?:(?<= to )|(?<= or )|(?<= in ))\{{{_ENTRY}(?:, {_ENTRY})*\}}")
_SETTINGS = {
    r"`columns\.(\w+)`": r'`columns={"\1": NAME}`',
    r"`columns: \{(\w+): NAME\}`": r'`columns={"\1": NAME}`',
    r"`id: null`": '`"id": None`',
    r"`id: id`": '`"id": "id"`',
    r"(`categories` to )\[(\w+)\]": r'\1["\2"]',
    r"(`crs` to |, or to )none\b": r'\1"none"',
    r"read the file as `table`": 'pass `source="table"`',
    r"Give that file too": "Give `areas` too",
    r"Fit one with another --label or, in Python, pass": "Pass",
    r"; `whenwhere models` lists them": "; `help(whenwhere.fit)` lists them",
}
_FRAMES = {
    r"If a spreadsheet has changed [^.]*\. ": "",
    r"(?<=rows of events\. )Export the file again": "Give a frame with rows",
    r"Export the file again(, without opening it in one)?": "Read them again from their source",
    r"Download the file again": "Correct them",
    r"Export it with them": "Add them",
    r"Swap the headers": "Swap the columns' names",
    r"\b(a|the|their|each|another|which|all|these|other|city's) file(s?)\b": r"\1 frame\2",
    r"\b(another|a later|the later) export\b": r"\1 frame",
}


def for_python(message: str) -> str:
    """With each setting that the message advises written as a keyword argument takes it."""
    return _substitute(_MAPPING.sub(_as_dict, message), _SETTINGS)


def for_frames(message: str) -> str:
    """As `for_python`, for rows that came in a DataFrame and not in a file."""
    return _substitute(for_python(message), _FRAMES)


def _as_dict(found: re.Match[str]) -> str:
    def spelled(value: str) -> str:
        special = {"null": "None", "NAME": "NAME", "NUMBER": "NUMBER"}
        return special.get(value) or json.dumps(value, ensure_ascii=False)

    try:
        entries = yaml.load(found[0], yaml.BaseLoader)  # which reads every value as text
    except yaml.YAMLError:
        return found[0]
    if not all(isinstance(value, str) for value in entries.values()):
        return found[0]
    return "{" + ", ".join(f'"{key}": {spelled(value)}' for key, value in entries.items()) + "}"


def _substitute(message: str, replacements: dict[str, str]) -> str:
    for pattern, replacement in replacements.items():
        message = re.sub(pattern, replacement, message)
    return message
