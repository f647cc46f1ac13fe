"""Our figures beside the published ones."""

from typing import Any

import pandas as pd

from whenwhere.papers.results import StudyResults
from whenwhere.papers.settings import Paper


def figures(paper: Paper, results: StudyResults) -> pd.DataFrame:
    """A row for each dataset and model. One that is only published has 0 seeds."""
    rows = []
    for dataset, labels in results.labels.items():
        rows += [_row(paper, results, dataset, label) for label in labels]
        for label in paper.published_only:
            if results.published(paper, dataset, label):
                rows.append(_row(paper, results, dataset, label))
    return pd.DataFrame(rows).astype({"likelihood": "str", "stand_in": "str"})


def _row(paper: Paper, results: StudyResults, dataset: str, label: str) -> dict[str, Any]:
    seeds, published = results.rows(dataset, label), results.published(paper, dataset, label)
    row: dict[str, Any] = {"dataset": dataset, "model": label, "seeds": len(seeds)}
    for column in paper.columns:
        values = seeds[column].astype(float)
        row[column], row[f"{column}_sd"] = values.mean(skipna=False), values.std(skipna=False)
        row[f"{column}_published"] = published.get(column, float("nan"))
    return row | {
        "likelihood": next(iter(seeds["likelihood"]), None),
        "unfinished": bool(seeds["unfinished"].any()),
        "failed": (dataset, label) in results.failed,
        "stand_in": results.stand_in(dataset, label),
    }
