"""A paper's tables in words, as the report and the results page both show them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from whenwhere.papers.columns import COLUMNS
from whenwhere.papers.settings import Paper
from whenwhere.papers.verdicts import FAILED, HELD, NOT_TESTED, UNDECIDED

HOW_VERDICTS_ARE_MADE = (
    "A gain is how far the model is ahead of its rival, with a 95% interval that is paired over "
    "the same test events. Seeds are averaged first. A claim held if the interval lies above 0 "
    "against every rival, and did not hold if it lies below 0 against any. Otherwise it is "
    "undecided. It is not tested if a model in it was still improving when its steps ran out."
)
STAND_IN_MARK = "† marks a stand-in: other data than the paper used, or another copy of them."
_UNPAIRED = (
    "A published figure cannot be paired with ours, so the interval is that of our own mean, which "
    "is wider than a paired one."
)
_GAIN, _SEEDS_AHEAD = "Gain (95% interval)", "Seeds ahead"

Row = Mapping[str, Any]


class Table(NamedTuple):
    columns: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str


def figures_table(paper: Paper, figures: pd.DataFrame) -> Table:
    """Our figures, each with the published one beside it, and any `cpu_seconds`."""
    shown = [c for c in figures if c in COLUMNS and figures[c].notna().any()]
    fitted = figures[figures["seeds"] > 0]
    all_stand_ins = fitted["stand_in"].notna().groupby(fitted["dataset"]).all()
    rows = []
    for row in figures.to_dict("records"):
        marked = bool(all_stand_ins.get(row["dataset"]))
        is_published = not row["seeds"] and not row["failed"]
        notes = {
            "published figures": is_published,
            "likelihood is a lower bound": row["likelihood"] == "bound",
            "likelihood is an estimate": row["likelihood"] == "estimate",
            "still improving": row["unfinished"],
            "a run failed": row["failed"],
            "stand-in": pd.notna(row["stand_in"]) and not marked,
        }
        cpu = row.get("cpu_seconds", math.nan)
        rows.append(
            [
                row["dataset"] + " (stand-in)" * marked,
                row["model"],
                *(cell for c in shown for cell in _cells(paper, row, c, is_published)),
                str(row["seeds"] or ""),
                "" if math.isnan(cpu) else f"{cpu:,.0f}",
                ", ".join(note for note, holds in notes.items() if holds),
            ]
        )
    titles = [title for column in shown for title in _titles(paper, column)]
    columns = ["Dataset", "Model", *titles, "Seeds", "CPU seconds a fit", "Note"]
    caption = [f"{COLUMNS[column].title}: {_meaning(column)}" for column in shown]
    if figures["seeds"].max() > 1:
        caption.append("± is the standard deviation over seeds.")
    return _table(columns, _without_repeats(rows), columns[2:-1], " ".join(caption))


def _titles(paper: Paper, column: str) -> tuple[str, str]:
    return COLUMNS[column].title, "Published" + ", in other units" * (column in paper.other_units)


def _meaning(name: str) -> str:
    column = COLUMNS[name]
    return f"{column.meaning} ({name}){'; lower is better' * column.is_error}."


def _cells(paper: Paper, row: Row, column: str, is_published: bool) -> tuple[str, str]:
    digits, is_other = 1 if column == "mape" else 3, column in paper.other_units
    published = _number(row[f"{column}_published"], 4 if is_other else digits)
    if is_published and not is_other:
        return published, ""
    spread = row[f"{column}_sd"]
    shown_spread = f" ± {spread:.{digits}f}" if round(spread, digits) > 0 else ""
    return _number(row[column], digits) + shown_spread, published


def stand_in_sentences(figures: pd.DataFrame) -> list[str]:
    """What stands in for what, each said once with the datasets that it concerns."""
    datasets: dict[str, dict[str, None]] = {}
    for row in figures.dropna(subset="stand_in").to_dict("records"):
        for phrase in row["stand_in"].split("; "):
            datasets.setdefault(phrase.rstrip("."), {})[row["dataset"]] = None
    phrases: dict[str, list[str]] = {}
    for phrase, names in datasets.items():
        phrases.setdefault(", ".join(names), []).append(phrase)
    return [f"Stand-in for {names}: {'; '.join(each)}." for names, each in phrases.items()]


def summary_table(verdicts: pd.DataFrame) -> Table:
    """A row for each claim, which names the datasets where it held and where it did not."""
    shown = verdicts[verdicts["in_summary"]]
    rows = [[str(claim), _summary(each)] for claim, each in shown.groupby("claim", sort=False)]
    caption = STAND_IN_MARK if shown["stand_in"].notna().any() else ""
    return _table(["Claim", "Verdict"], rows, [], caption)


def _summary(judged: pd.DataFrame) -> str:
    places = judged["dataset"].fillna("") + judged["stand_in"].notna().map({True: "†", False: ""})
    if judged.groupby("dataset")["model"].nunique().gt(1).any():
        places += " for " + judged["model"]
    sentences = [
        verdict.capitalize() + _on(places[judged["verdict"] == verdict])
        for verdict in (HELD, FAILED, UNDECIDED, NOT_TESTED)
        if (judged["verdict"] == verdict).any()
    ]
    # An unpaired interval is so wide that it may hide a lead which every seed has.
    unpaired = judged[~judged["paired"] & (judged["verdict"] != NOT_TESTED)]
    is_behind = unpaired["seeds_ahead"] < unpaired["seeds"]
    if is_behind.any():
        sentences.append("Not every seed is ahead" + _on(places[unpaired.index[is_behind]]))
    elif len(unpaired):
        sentences.append("Every seed is ahead wherever it was tested.")
    return " ".join(sentences)


def claim_tables(verdicts: pd.DataFrame) -> Iterator[tuple[str, Table]]:
    """Each claim's words, and a row for each of its comparisons."""
    for claim, judged in verdicts.groupby("claim", sort=False):
        rows, last = [], None
        for row in judged.to_dict("records"):
            subject = _dataset(row), row["model"], row["verdict"]
            is_first, last = subject != last, subject
            has_seeds = pd.notna(row["seeds_ahead"]) and row["seeds"] > 1
            rows.append(
                [
                    _dataset(row),
                    row["model"] * is_first,
                    row["verdict"].capitalize() * is_first,
                    row["against"],
                    _gain(row),
                    f"{row['seeds_ahead']:.0f} of {row['seeds']}" if has_seeds else "",
                    row["note"] if pd.notna(row["note"]) else "",
                ]
            )
        column, at_least = judged.iloc[0][["column", "at_least"]]
        caption = [f"Judged by {_meaning(column)}"]
        if at_least:
            caption.append(f"The interval is compared with {at_least:g} in place of 0.")
        if not judged["paired"].all():
            caption.append(_UNPAIRED)
        columns = ["Dataset", "Model", "Verdict", "Against", _GAIN, _SEEDS_AHEAD, "Note"]
        rows = _without_repeats(rows)
        yield str(claim), _table(columns, rows, [_GAIN, _SEEDS_AHEAD], " ".join(caption))


def _dataset(row: Row) -> str:
    name = row["dataset"] if pd.notna(row["dataset"]) else ""
    return name + " (stand-in)" * bool(pd.notna(row["stand_in"]))


def _gain(row: Row) -> str:
    """With more decimals where an end of the interval would otherwise be shown as 0."""
    if math.isnan(row["gain"]):
        return ""
    values = [row[key] for key in ("gain", "low", "high") if not math.isnan(row[key])]
    smallest = min((abs(value) for value in values if value), default=1)
    digits = min(max(3, -math.floor(math.log10(smallest))), 5)
    gain, *ends = (_number(value, digits, "+") for value in values)
    return f"{gain} ({' to '.join(ends)})" if ends else gain


def _number(value: float, digits: int, sign: str = "") -> str:
    return "" if math.isnan(value) else f"{value:{sign}z.{digits}f}".replace("-", "−")


def _on(places: Iterable[str]) -> str:
    """The end of a sentence, such as " on a, b and c."."""
    *first, last = dict.fromkeys(places)
    listed = f"{', '.join(first)} and {last}" if first else last
    return f" on {listed}." if listed else "."


def _without_repeats(rows: list[list[str]]) -> list[list[str]]:
    """Blank each first cell that is the same as the one above."""
    above = [None, *(row[0] for row in rows)]
    return [[row[0] * (row[0] != up), *row[1:]] for row, up in zip(rows, above, strict=False)]


def _table(columns: list[str], rows: list[list[str]], numeric: list[str], caption: str) -> Table:
    """A table without its empty columns."""
    kept = [index for index in range(len(columns)) if any(row[index] for row in rows)]
    return Table(
        [columns[index] for index in kept],
        [[row[index] for index in kept] for row in rows],
        [columns[index] in numeric for index in kept],
        caption,
    )
