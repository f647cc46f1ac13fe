"""How well a model's learned maps match the true ones of a synthetic dataset."""

from statistics import fmean

import numpy as np
import pandas as pd
from torch import Generator

from whenwhere.core.sequences import Sequences
from whenwhere.core.views import View
from whenwhere.evaluation.metrics import MetricResult
from whenwhere.evaluation.truth import truth_for
from whenwhere.models.base import Model


def measure(model: Model, sequences: Sequences, generator: Generator) -> MetricResult:
    """Compare each learned map with the true map of the same title.

    `recovery` is the lowest of their correlations, which is negative for most random maps.
    `recovery_r2` is the mean share of a true map's variance that is explained: a flat map scores 0.
    """
    truth = truth_for(model, "place")
    if truth is None:
        return MetricResult()
    titles = truth.process.maps(np.zeros((1, 2)))
    learned = model.explain() if titles else {}
    correlations, explained, views = {}, {}, {}
    for title in (title for title in titles if title in learned):
        table = learned[title].table
        planted = table.assign(value=truth.process.maps(table[["x", "y"]].to_numpy())[title])
        varies = table["value"].nunique() > 1
        correlations[title] = float(table["value"].corr(planted["value"])) if varies else 0.0
        explained[title] = 1 - (table["value"] - planted["value"]).var() / planted["value"].var()
        panels = [table.assign(panel="Learned"), planted.assign(panel="True")]
        views[title] = View("grid", pd.concat(panels, ignore_index=True))
    if not correlations:
        return MetricResult()
    table = pd.DataFrame({"correlation": correlations, "variance explained": explained})
    views["Correlation with the true maps"] = View("table", table.reset_index(names="map"))
    values = {"recovery": min(correlations.values()), "recovery_r2": fmean(explained.values())}
    return MetricResult(values, views=views)
