"""The 95% interval of a difference between two models, in any column that has terms to pair."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from whenwhere.core.errors import WhenwhereError
from whenwhere.evaluation.bootstrap import block_bootstrap_interval
from whenwhere.evaluation.leaderboard import ScoredRun, log_square_degree

NO_INTERVAL = (float("nan"), float("nan"))


def difference_interval(
    column: str, runs: Sequence[ScoredRun], rival: Sequence[ScoredRun] | float
) -> tuple[float, float]:
    """The interval of `runs` less `rival`, each averaged over its seeds.

    The rival may be a published figure, which counts as exact. The interval is then that of the
    model's own mean. Likelihoods are resampled by blocks of time, and errors get a t-interval.
    """
    others, offset = ([], rival) if isinstance(rival, float) else (rival, 0.0)
    if column.startswith("ll") and column != "ll_val":
        low, high = _by_blocks(column, runs, others)
    else:
        low, high = _by_samples(column, runs, others)
    return low - offset, high - offset


def _by_blocks(
    column: str, runs: Sequence[ScoredRun], others: Sequence[ScoredRun]
) -> tuple[float, float]:
    blocks = [_block_sums(column, run) for run in (*runs, *others)]
    counts = blocks[0]["events"]
    if not all(each["events"].equals(counts) for each in blocks):
        raise WhenwhereError(
            f"The models of '{runs[0][1].dataset}' scored different events. Score them on the same "
            "sequences."
        )
    if (counts > 0).sum() < 2:
        return NO_INTERVAL
    gaps = _less(np.array([each["sum"] for each in blocks]), len(runs))
    return block_bootstrap_interval(gaps, counts.to_numpy())


def _block_sums(column: str, run: ScoredRun) -> pd.DataFrame:
    """For each block: the sum of a likelihood column's terms, and the number of their events."""
    table, metadata = run
    if column.endswith("_unleaked"):
        table = table[~table["leaked"]]
    if column.endswith("_last"):
        table = table[table["event"]].groupby("window").tail(1)
    time, space = table["ll_time"], table["ll_space"]
    if "_std" in column:
        space = space + metadata.log_std * table["event"]
    if column.endswith("_km2"):
        space = space - log_square_degree(table["y"]).fillna(0)
    terms = time if "_time" in column else space if "_space" in column else time + space
    return pd.DataFrame({"sum": terms, "events": table["event"]}).groupby(table["block"]).sum()


def _by_samples(
    column: str, runs: Sequence[ScoredRun], others: Sequence[ScoredRun]
) -> tuple[float, float]:
    from scipy import stats

    samples = [metadata.samples.get(column, []) for _, metadata in (*runs, *others)]
    if len({len(each) for each in samples}) > 1 or len(samples[0]) < 2:
        return NO_INTERVAL
    gaps = _less(np.array(samples), len(runs))
    half = stats.t.ppf(0.975, len(gaps) - 1) * gaps.std(ddof=1) / np.sqrt(len(gaps))
    return gaps.mean() - half, gaps.mean() + half


def _less(terms: np.ndarray, own: int) -> np.ndarray:
    """The mean of the first `own` rows, less the mean of the others if there are any."""
    return terms[:own].mean(0) - (terms[own:].mean(0) if len(terms) > own else 0)
