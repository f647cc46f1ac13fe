"""The results of a study that its paper's tables are made from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from whenwhere.core.layout import ResultPaths, slug
from whenwhere.core.metadata import ScoreMetadata
from whenwhere.core.storage import read_table
from whenwhere.evaluation.leaderboard import ScoredRun
from whenwhere.papers.columns import COLUMNS
from whenwhere.papers.settings import Paper


@dataclass(frozen=True)
class StudyResults:
    folder: Path
    leaderboard: pd.DataFrame
    """With every column that a table may ask for, empty where the study lacks it."""
    failed: set[tuple[str, str]]
    """The dataset and label of each model that has a failed run."""
    budgets: list[str]

    @classmethod
    def load(cls, folder: Path) -> Self:
        table, header = read_table(folder / ResultPaths().leaderboard, "leaderboard")
        empty = {**dict.fromkeys(COLUMNS, float("nan")), "unfinished": False, "stand_in": None}
        table = table.assign(**{key: value for key, value in empty.items() if key not in table})
        failed = {(run["dataset"], run["label"]) for run in header["failures"]}
        return cls(folder, table, failed, sorted({run["budget"] for run in header["runs"]}))

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """Each dataset's models, best first. Those whose runs all failed come last."""
        means = self.leaderboard.groupby(["dataset", "model"])[["ll", "ll_time", "ll_space"]].mean()
        ranked = list(means.sort_values(list(means), ascending=False).index)
        pairs = ranked + sorted(self.failed - set(ranked))
        datasets = sorted({dataset for dataset, _ in pairs})
        return {name: [label for dataset, label in pairs if dataset == name] for name in datasets}

    def rows(self, dataset: str, *labels: str) -> pd.DataFrame:
        """The leaderboard's rows of some models, one for each seed."""
        table = self.leaderboard
        return table[(table["dataset"] == dataset) & table["model"].isin(labels)]

    def scores(self, dataset: str, label: str) -> list[ScoredRun]:
        """A model's scores of single events, for each seed."""
        paths = (
            ResultPaths().scores.format(dataset=dataset, model=slug(label), seed=seed)
            for seed in self.rows(dataset, label)["seed"]
        )
        files = (read_table(self.folder / path, "scores") for path in paths)
        return [(table, ScoreMetadata.from_header(header)) for table, header in files]

    def stand_in(self, dataset: str, *labels: str) -> str | None:
        """What stands in for the paper's data in the fits of these models, if anything does."""
        given = self.rows(dataset, *labels)["stand_in"].dropna()
        return "; ".join(dict.fromkeys(part for each in given for part in each.split("; "))) or None

    def published(self, paper: Paper, dataset: str, label: str) -> dict[str, float]:
        """A model's published figures, unless it would be misleading to set them beside ours."""
        beside = self.labels[dataset] if label in paper.published_only else [label]
        if self.stand_in(dataset, *beside) and dataset not in paper.near_copies:
            return {}
        return paper.published.get(dataset, {}).get(label, {})
