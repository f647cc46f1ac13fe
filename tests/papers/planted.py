"""A folder of results whose scores are planted, so that every gain and interval is known."""

import numpy as np
import pandas as pd

from whenwhere.core.layout import ResultPaths, slug
from whenwhere.core.metadata import FailureMetadata, ScoreMetadata
from whenwhere.core.storage import write_table

BLOCKS, EVENTS = 40, 5
# Each block's score less the mean: its standard deviation is 1, and its mean exactly 0.
NOISE = np.resize([1.0, -1.0], BLOCKS)
# Half the width of the 95% interval of a mean of NOISE.
HALF = 1.96 / np.sqrt(BLOCKS)


class Planted:
    def __init__(self, folder, cli):
        self.folder, self.cli, self.options = folder, cli, []

    def add(self, label, time=0.0, space=0.0, dataset="d", seed=0, **header):
        """`time` and `space` are each event's scores: one number, or one for each block."""
        block = np.repeat(np.arange(BLOCKS), EVENTS + 1)
        event = np.resize([True] * EVENTS + [False], len(block))
        table = pd.DataFrame({"window": block, "block": block, "event": event})
        table = table.assign(
            t=np.arange(len(block), dtype=float),
            y=np.where(event, 60.0, np.nan),
            leaked=event & (block < 2),
            ll_time=np.broadcast_to(time, BLOCKS)[block] * event,
            ll_space=np.broadcast_to(space, BLOCKS)[block] * event,
        )
        given = {"likelihood": "exact", "magnitudes": False, "log_std": 0.5, "geographic": True}
        identity = {"dataset": dataset, "label": label, "seed": seed, "model": "m"}
        metadata = ScoreMetadata(**identity, settings={}, budget="cpu", **given | header)
        write_table(self._path(dataset, label, seed), table, "scores", metadata.header())
        return self

    def fail(self, label, dataset="d", seed=0):
        header = FailureMetadata(dataset=dataset, label=label, seed=seed, failure="No.").header()
        table = pd.DataFrame({"event": pd.Series(dtype=bool)})
        write_table(self._path(dataset, label, seed), table, "scores", header)
        return self

    def stand_in(self, *labels, dataset="d"):
        for label in labels:
            self.options += ["--stand-in", dataset, label, "a town for a city"]
        return self

    def tables(self, **paper):
        """The figures and verdicts, as the two commands write them."""
        from whenwhere.study.plan import set_options

        scores, board = (
            self.folder.glob("scores/*/*/*.parquet"),
            self.folder / "leaderboard.parquet",
        )
        self.ranked = self.cli("leaderboard", *scores, "--out", board, *self.options)
        done = self.cli("paper", self.folder, *set_options({"title": "A paper"} | paper))
        assert self.ranked.exit_code == done.exit_code == 0, self.ranked.output + done.output
        return tuple(pd.read_parquet(self.folder / f"{n}.parquet") for n in ("paper", "verdicts"))

    def judge(self, paper=None, **claim):
        claim = {"says": "A is best", "by": "ll", "model": "a", "against": "b"} | claim
        return self.tables(claims=[claim], **paper or {})[1]

    def _path(self, dataset, label, seed):
        path = ResultPaths().scores.format(dataset=dataset, model=slug(label), seed=seed)
        return self.folder / path
