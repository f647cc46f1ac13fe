"""The paths of a study's result files."""

import hashlib
import re

# The files beside a forecast's table of cells.
FORECAST_SUFFIXES = (".tif", ".days.parquet", ".areas.parquet", ".catalogues.csv")
# The files in a dataset's folder of issued forecasts. Each name starts with its origin's date.
ISSUED_PATTERN = "[0-9]*.parquet"


def slug(label: str) -> str:
    """A label as a safe folder name. If it had to change, a hash is added to keep it unique."""
    safe = re.sub(r"[^A-Za-z0-9+_-]+", "-", label).strip("-")[:60]
    if safe == label:
        return safe
    return f"{safe or 'model'}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


class ResultPaths:
    """Paths under `root`, as patterns for `str.format` and for Snakemake. `model` is a slug."""

    def __init__(self, root: str = ".") -> None:
        data, run = root + "/data/{dataset}", "{dataset}/{model}/seed-{seed}"
        self.events = f"{data}/events.parquet"
        self.rejects = f"{data}/rejects.parquet"
        self.ingest_record = f"{data}/ingest.json"
        self.sequences = f"{data}/sequences.parquet"
        self.window_record = f"{data}/window.json"
        self.image = data + "/images/{image}.tif"
        self.model = f"{root}/models/{run}.safetensors"
        self.cost = f"{root}/models/{run}.cost.json"
        self.candidate = f"{root}/models/{run}/candidate-{{candidate}}.safetensors"
        self.candidate_cost = f"{root}/models/{run}/candidate-{{candidate}}.cost.json"
        self.candidates = f"{root}/models/{run}.candidates.parquet"
        self.scores = f"{root}/scores/{run}.parquet"
        self.views = f"{root}/scores/{run}.views.parquet"
        self.leaderboard = f"{root}/leaderboard.parquet"
        self.comparisons = f"{root}/comparisons.parquet"
        self.paper = f"{root}/paper.parquet"
        self.verdicts = f"{root}/verdicts.parquet"
        self.costs = f"{root}/costs.parquet"
        self.forecast = root + "/forecast/{dataset}.parquet"
        self.choice = root + "/forecast/{dataset}/choice.json"
        self.verification = root + "/forecast/{dataset}/verification.parquet"
        self.refit = root + "/forecast/{dataset}/{model}.safetensors"
        self.baselines = root + "/backtests/{dataset}.baselines.parquet"
        self.model_backtest = root + "/backtests/{dataset}/{model}.parquet"
        self.hindcasts = root + "/backtests/{dataset}/{model}.hindcasts.parquet"
        self.backtest = f"{root}/backtest.parquet"
        self.report = f"{root}/report.html"
        self.summary = f"{root}/summary.txt"
