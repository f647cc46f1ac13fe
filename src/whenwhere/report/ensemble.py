"""How a forecast was made: the ensemble's weights, and the reporting delay that it allows for."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from whenwhere.forecasting.header import DelaySummary, ForecastHeader
from whenwhere.report.blocks import Block, Text, picture, table
from whenwhere.report.drawing import COLOURS, panels
from whenwhere.report.wording import amount


def weight_blocks(header: ForecastHeader) -> list[Block]:
    if "weights" not in header:
        return []
    weights = pd.DataFrame(header["weights"]).sort_values("map", ascending=False, kind="stable")
    columns = {
        "Member": weights["member"].where(weights["model"], "Smoothers: " + weights["member"]),
        "Weight in the map": weights["map"].map("{:.0%}".format),
        "Weight in the total": weights["total"].map("{:.0%}".format),
    }
    caption = (
        "The share of this forecast that comes from each member of the ensemble. The weights were "
        f"learned from {header['learning_origins']:,} earlier forecasts, a model's only from those "
        "after its training data."
    )
    return [replace(table(pd.DataFrame(columns), caption), numeric=[False, True, True])]


def delay_blocks(header: ForecastHeader) -> list[Block]:
    if "delay" not in header:
        return []
    delay = header["delay"]
    if len(delay["reported"]) == 1:
        return [Text("By their report dates, the last days' events are all in the record.")]
    figure, (ax,) = panels(1, 5.5, 2.4)
    days = np.arange(1, len(delay["reported"]) + 1)
    ax.plot(days, delay["reported"], color=COLOURS[0], marker="." if len(days) < 40 else "")
    ax.set(xlabel="Days before the forecast", ylabel="Events reported so far", ylim=(0, 1.03))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    caption = "The reporting delay, estimated mostly from the reports of the last months."
    return [Text(_delay_sentence(delay)), picture(figure, caption)]


def _delay_sentence(delay: DelaySummary) -> str:
    half, most = (int(np.searchsorted(delay["reported"], share)) + 1 for share in (0.5, 0.9))
    return (
        f"Events are reported late. The record is at least half complete up to {half:,} "
        f"day{'s' * (half > 1)} before the forecast, and nine tenths up to {most:,}. The forecast "
        f"allows for about {amount(delay['unreported'])} events that have happened and are still "
        "to be reported."
    )
