"""Scores pooled into a leaderboard, and paired comparisons between its models."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.metadata import ScoreMetadata
from whenwhere.core.region import KM_PER_DEGREE
from whenwhere.evaluation.bootstrap import block_bootstrap_interval

ScoredRun = tuple[pd.DataFrame, ScoreMetadata]

COLUMNS = (
    *("dataset", "model", "seed", "events", "ll_time", "ll_space", "ll", "ll_space_std"),
    *("likelihood", "magnitudes", "ll_val", "leaked"),
    *("ll_unleaked", "ll_time_unleaked", "ll_space_std_unleaked", "ll_space_km2", "unfinished"),
)
COMPARISON_COLUMNS = ("dataset", "score", "model", "best", "difference", "low", "high", "p_value")


def leaderboard(runs: Sequence[ScoredRun]) -> pd.DataFrame:
    """A row for each run, in nats per event, best first within each dataset."""
    rows = [_row(table, metadata) for table, metadata in runs]
    named = Counter((row["model"], row["seed"], row["dataset"]) for row in rows)
    for (model, seed, _), count in named.items():
        if count > 1:
            raise WhenwhereError(
                f"{count} runs are called '{model}' and have seed {seed}. Give each its own label."
            )
    extra = sorted({key for row in rows for key in row} - set(COLUMNS))
    order = {"dataset": True, "ll": False, "ll_time": False, "ll_space": False}
    order |= {"model": True, "seed": True}
    table = pd.DataFrame(rows, columns=[*COLUMNS, *extra])
    return table.sort_values(list(order), ascending=list(order.values()), ignore_index=True)


def _row(table: pd.DataFrame, metadata: ScoreMetadata) -> dict[str, Any]:
    time, space = _per_event(table)
    unleaked_time, unleaked_space = _per_event(table[~table["leaked"]])
    log_area = log_square_degree(table["y"]).mean() if metadata.geographic else np.nan
    return {
        "dataset": metadata.dataset,
        "model": metadata.name,
        "seed": metadata.seed,
        "events": int(table["event"].sum()),
        "ll_time": time,
        "ll_space": space,
        "ll": time + space,
        "ll_space_std": space + metadata.log_std,
        "likelihood": metadata.likelihood,
        "magnitudes": metadata.magnitudes,
        "ll_val": metadata.ll_val,
        "leaked": int(table["leaked"].sum()),
        "ll_unleaked": unleaked_time + unleaked_space,
        "ll_time_unleaked": unleaked_time,
        "ll_space_std_unleaked": unleaked_space + metadata.log_std,
        "ll_space_km2": space - log_area,
        "unfinished": bool(metadata.unfinished),
        **metadata.metrics,
    }


def log_square_degree(latitude: pd.Series) -> pd.Series:
    """The log of a square degree's area in km², on a sphere of the Earth's mean radius."""
    return np.log(KM_PER_DEGREE**2 * np.cos(np.radians(latitude)))


def _per_event(table: pd.DataFrame) -> tuple[float, float]:
    events = int(table["event"].sum()) or np.nan
    time, space = table[["ll_time", "ll_space"]].sum(skipna=False) / events
    return time, space


def comparisons(runs: Sequence[ScoredRun]) -> pd.DataFrame:
    """Each model's difference from the best, by score, with a 95% interval. Seeds are averaged."""
    grouped: dict[str, dict[str, list[ScoredRun]]] = defaultdict(lambda: defaultdict(list))
    for table, metadata in sorted(runs, key=lambda run: (run[1].dataset, run[1].name, run[1].seed)):
        grouped[metadata.dataset or ""][metadata.name].append((table, metadata))
    rows = [
        (dataset, *row)
        for dataset, models in grouped.items()
        for row in (*_bootstrap(dataset, models), *_t_tests(models))
    ]
    return pd.DataFrame(rows, columns=list(COMPARISON_COLUMNS))


def _bootstrap(dataset: str, models: dict[str, list[ScoredRun]]) -> Iterator[tuple]:
    """A paired block bootstrap of the differences in log-likelihood."""
    keys = [table[["window", "t"]] for runs in models.values() for table, _ in runs]
    if not all(key.equals(keys[0]) for key in keys):
        raise WhenwhereError(
            f"The models of '{dataset}' scored different events. Score them on the same sequences."
        )
    sums = {
        label: pd.concat([_block_sums(table) for table, _ in runs]).groupby("block").mean()
        for label, runs in models.items()
    }
    counts = next(iter(sums.values()))["event"].to_numpy()
    for score in ("ll", "ll_time", "ll_space"):
        blocks = pd.DataFrame({label: table[score] for label, table in sums.items()}).dropna(axis=1)
        for label in blocks:
            best = blocks.sum().idxmax()
            gaps = (blocks[label] - blocks[best]).to_numpy()
            low, high = block_bootstrap_interval(gaps, counts)
            yield score, label, best, gaps.sum() / counts.sum(), low, high, np.nan


def _block_sums(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(ll=table["ll_time"] + table["ll_space"])
    return table.groupby("block")[["event", "ll", "ll_time", "ll_space"]].sum(min_count=1)


def _t_tests(models: dict[str, list[ScoredRun]]) -> Iterator[tuple]:
    """Paired t-tests on the metrics that give `samples`. The lowest error is the best."""
    terms: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for label, runs in models.items():
        for _, metadata in runs:
            for score, values in metadata.samples.items():
                terms[score][label].append(values)
    for score, by_model in terms.items():
        from scipy import stats

        errors = {label: np.mean(values, axis=0) for label, values in by_model.items()}
        best = min(errors, key=lambda label: errors[label].mean())
        for label, values in errors.items():
            gaps = values - errors[best]
            if np.ptp(gaps) == 0:
                yield score, label, best, gaps[0], gaps[0], gaps[0], np.nan
                continue
            test = stats.ttest_1samp(gaps, 0)
            yield score, label, best, gaps.mean(), *test.confidence_interval(), test.pvalue
