"""A verdict on each claim, from the interval of the model's gain over each of its rivals."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from whenwhere.papers.columns import COLUMNS
from whenwhere.papers.intervals import difference_interval
from whenwhere.papers.results import StudyResults
from whenwhere.papers.settings import Claim, Paper

HELD, FAILED, UNDECIDED, NOT_TESTED = "held", "did not hold", "undecided", "not tested"
# A claim against several rivals gets the first of these that any one comparison has.
PRECEDENCE = (NOT_TESTED, FAILED, UNDECIDED, HELD)

TYPES = {
    **{"claim": "str", "column": "str", "at_least": float, "in_summary": bool},
    **{"dataset": "str", "model": "str", "verdict": "str", "against": "str", "outcome": "str"},
    **{"gain": float, "low": float, "high": float, "paired": bool},
    **{"seeds": int, "seeds_ahead": "Int64", "note": "str", "stand_in": "str"},
}


class Comparison(NamedTuple):
    """A model against one rival. A positive gain is in the model's favour, in any column."""

    outcome: str
    note: str | None = None
    gain: float = math.nan
    low: float = math.nan
    high: float = math.nan
    seeds_ahead: int | None = None
    """How many of the model's seeds are ahead of the rival's mean."""


def verdicts(paper: Paper, results: StudyResults) -> pd.DataFrame:
    """A row for each claim, dataset and rival. Claims with the same words are listed together."""
    rows = [
        row
        for claim in paper.claims
        for dataset in _datasets(paper, claim, results)
        for row in _judge(paper, claim, results, dataset)
    ]
    said = [claim.says for claim in paper.claims]
    rows.sort(key=lambda row: (said.index(row["claim"]), row["dataset"] or ""))
    return pd.DataFrame(rows, columns=list(TYPES)).astype(TYPES)


def _datasets(paper: Paper, claim: Claim, results: StudyResults) -> list[str]:
    """Where the claim is judged. If that is nowhere, "" gives it a row that says why."""
    if claim.datasets:
        return list(dict.fromkeys(claim.datasets))
    labels = results.labels
    needed = {claim.model, *claim.against} - set(paper.published_only)
    return [dataset for dataset in labels if needed <= set(labels[dataset])] or [""]


def _judge(
    paper: Paper, claim: Claim, results: StudyResults, dataset: str
) -> Iterator[dict[str, Any]]:
    compared = {rival: _compare(paper, claim, results, dataset, rival) for rival in claim.against}
    verdict = min((each.outcome for each in compared.values()), key=PRECEDENCE.index)
    for rival, comparison in compared.items():
        yield comparison._asdict() | {
            "claim": claim.says,
            "column": claim.by,
            "at_least": claim.at_least,
            "in_summary": claim.in_summary,
            "dataset": dataset or None,
            "model": claim.model,
            "verdict": verdict,
            "against": rival,
            "paired": rival not in paper.published_only,
            "seeds": len(results.rows(dataset, claim.model)),
            "stand_in": results.stand_in(dataset, claim.model, *claim.against),
        }


def _compare(
    paper: Paper, claim: Claim, results: StudyResults, dataset: str, rival: str
) -> Comparison:
    column, is_paired = claim.by, rival not in paper.published_only
    fitted = [claim.model, rival] if is_paired else [claim.model]
    if reason := _why_no_figure(results, dataset, fitted, column):
        return Comparison(NOT_TESTED, reason)
    if is_paired:
        figure = results.rows(dataset, rival)[column].mean()
    elif (figure := results.published(paper, dataset, rival).get(column)) is None:
        return Comparison(NOT_TESTED, "no published figure compares with these data")

    sign = COLUMNS[column].sign
    gains = sign * (results.rows(dataset, claim.model)[column] - figure)
    other = results.scores(dataset, rival) if is_paired else figure
    interval = difference_interval(column, results.scores(dataset, claim.model), other)
    low, high = (sign * end for end in interval[::sign])
    outcome, note = _outcome(claim, results.rows(dataset, *fitted), rival, low, high)
    return Comparison(outcome, note, gains.mean(), low, high, int((gains > 0).sum()))


def _why_no_figure(results: StudyResults, dataset: str, labels: list[str], column: str) -> str:
    anywhere = {label for each in results.labels.values() for label in each}
    if absent := [label for label in labels if label not in anywhere]:
        return f"{' and '.join(absent)} did not run"
    if not dataset:
        return "no dataset has all the claim's models"
    for label in labels:
        rows = results.rows(dataset, label)
        if (dataset, label) in results.failed:
            return f"{label} failed"
        if rows.empty:
            return f"{label} did not run on this dataset"
        if rows[column].isna().any():
            return f"{label} has no such figure"
    return ""


def _outcome(
    claim: Claim, rows: pd.DataFrame, rival: str, low: float, high: float
) -> tuple[str, str | None]:
    """The outcome of a comparison and its note. `rows` are those of both models."""
    if unfinished := sorted(set(rows.loc[rows["unfinished"], "model"])):
        return NOT_TESTED, f"still improving: {' and '.join(unfinished)}"
    if math.isnan(low):
        return UNDECIDED, "there is no interval"
    if low <= claim.at_least <= high:
        return UNDECIDED, None
    outcome, behind = (HELD, rival) if low > claim.at_least else (FAILED, claim.model)
    bounded = set(rows.loc[rows["likelihood"] == "bound", "model"])
    if claim.by.startswith("ll") and behind in bounded:
        return UNDECIDED, f"the score of {behind} is only a lower bound"
    return outcome, None
