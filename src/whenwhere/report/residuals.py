"""The section that checks each model's rate by time rescaling."""

import numpy as np
import pandas as pd

from whenwhere.report.blocks import Section, picture
from whenwhere.report.drawing import line_styles, panels, plain
from whenwhere.report.results import DatasetResults

LEGEND_ROW_INCHES = 0.2


def residual_section(results: DatasetResults) -> Section:
    shares = {label: rescaled_shares(run.scores) for label, run in results.runs.items()}
    shares = {label: values for label, values in shares.items() if len(values)}
    if not shares:
        return Section("Residuals")
    figure, (ax,) = panels(1, 7.5, max(3.4, LEGEND_ROW_INCHES * (len(shares) + 1)))
    grid, count = np.linspace(0, 1, 400), len(next(iter(shares.values())))
    band = 1.358 / np.sqrt(count)
    ax.axhspan(-band, band, color="0.9")
    lines = [
        ax.plot(grid, np.searchsorted(np.sort(values), grid) / count - grid, **style)[0]
        for values, style in zip(shares.values(), line_styles(), strict=False)
    ]
    figure.legend(lines, map(plain, shares), loc="outside right upper")
    ax.set(xlim=(0, 1), xlabel="1 − exp(−rescaled wait)", ylabel="Observed share less expected")
    caption = (
        "Time rescaling on the test events. If a model's rate is right, its line stays in the grey "
        "band 95 times in 100. A line above it means that events came sooner than expected."
    )
    return Section("Residuals", [picture(figure, caption)])


def rescaled_shares(scores: pd.DataFrame) -> np.ndarray:
    """Uniform on (0, 1) under the true rate. A window's last wait runs on into the next window's
    first, since dropping it would leave out long waits."""
    if scores["integral"].isna().any():
        return np.empty(0)
    reached = scores["integral"].cumsum()[scores["event"]].to_numpy()
    return -np.expm1(-np.diff(reached, prepend=0))
