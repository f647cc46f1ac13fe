"""The backtests in the report: a one-paragraph verdict, and the tables behind it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import PercentFormatter

from whenwhere.forecasting.scores import interval_chance
from whenwhere.forecasting.settings import BASELINES, ENSEMBLE, LONG_RUN, RECENT, SMOOTHED
from whenwhere.forecasting.track_record import track_record
from whenwhere.report.blocks import Block, Section, Text, TextTable, picture, table
from whenwhere.report.drawing import COLOURS, PAGE_WIDTH, escape_math, line_styles, panels

BASELINE_PHRASES = {
    LONG_RUN: "the long-run average",
    RECENT: "recent weeks carried forward",
    SMOOTHED: "smoothed history",
}
POOR_COVERAGE = 0.8
# A smaller difference in the log score, in nats per event, counts as none unless it is significant.
NEGLIGIBLE_GAIN = 0.005
MAP_CAPTION = (
    "The maps, by models fitted on training data. The log score is in nats per event, and higher "
    "is better. The gain is the difference from the strongest baseline, with a 95% interval. The "
    "top 1% and 5% are those of the area, where the forecast was highest."
)
TOTAL_CAPTION = (
    "The totals. Their error is the continuous ranked probability score, in events, and lower is "
    "better. The intervals are those of the whole region, and of its 4 by 4 blocks. A right "
    "forecast passes each of CSEP's tests about 95% of the time."
)
CALIBRATION_CAPTION = (
    "Calibration: how often the region's total fell inside an interval, against how often it "
    "should. Below the diagonal, intervals are too narrow, and above it too wide. Chance alone "
    "keeps a right forecast within the grey band nine times in ten."
)


def verdict(backtest: pd.DataFrame | None, model: str) -> Text:
    """What the backtests say of `model`, as a warning if it did badly."""
    record = pd.DataFrame() if backtest is None else track_record(backtest)
    if backtest is None or model not in record.index or not record.loc[model, "observed"]:
        return Text(
            f"Nothing shows how good this forecast is: no backtest of {model} could be scored. "
            "That takes a test period of at least one horizon, with events in it.",
            warning=True,
        )
    line, origins = record.loc[model], int(record.loc[model, "origins"])
    baselines = [name for name in BASELINES if f"gain {name}" in line]
    name = f"the {ENSEMBLE}" if model == ENSEMBLE else model
    text, beaten = f"In {origins:,} backtest{'s' * (origins > 1)}, {name} ", False
    if baselines:
        strongest = min(baselines, key=lambda baseline: line[f"gain {baseline}"])
        text += f"did {_comparison(line, strongest)} the strongest baseline, "
        text += f"{BASELINE_PHRASES[strongest]}. "
        beaten = line[f"gain {strongest}"] < -NEGLIGIBLE_GAIN or line[f"high {strongest}"] < 0
    else:
        text += "was compared with no baseline. "
    text += f"Its 90% interval held the region's count {line['covered']:.0%} of the time"
    text += ", so the interval is too narrow or off centre" * bool(line["covered"] < POOR_COVERAGE)
    text += f", and {line['caught_5']:.0%} of the events fell in its top 5% of the area."
    failed = int(((backtest["model"] == model) & (backtest["failure"] != "")).sum())
    text += f" It gave no forecast in {failed:,} more, which flatters these figures." * bool(failed)
    return Text(text, warning=bool(beaten or failed or line["covered"] < POOR_COVERAGE))


def _comparison(line: pd.Series, baseline: str) -> str:
    gain, low, high = (line[f"{key} {baseline}"] for key in ("gain", "low", "high"))
    if abs(gain) <= NEGLIGIBLE_GAIN and not low * high > 0:
        return "about as well as"
    side = "better" if gain > 0 else "worse"
    return f"{side} than" if low * high > 0 else f"{side}, but not clearly, than"


def backtest_section(backtest: pd.DataFrame | None, model: str) -> Section:
    if backtest is None or backtest.empty:
        return Section("Backtests")
    blocks: list[Block] = []
    for name, rows in backtest[backtest["failure"] != ""].groupby("model"):
        first, origins = rows.iloc[0], backtest["origin"].nunique()
        warning = (
            f"{name} gave no forecast at {len(rows):,} of {origins:,} origins, which its scores "
            f"leave out. From {first['origin']:%Y-%m-%d}: {first['failure']}"
        )
        blocks.append(Text(warning, warning=True))
    if len(record := track_record(backtest)):
        blocks += [_map_table(record), _total_table(record)]
    own = backtest[(backtest["model"] == model) & (backtest["failure"] == "")]
    if len(own):
        caption = f"{model}: the region's total in each backtest, and its 90% interval."
        figure, (ax,) = panels(1, PAGE_WIDTH, 2.8)
        draw_totals(ax, own)
        blocks.append(picture(figure, caption))
        figure, (ax,) = panels(1, 5.5, 3.4)
        draw_calibration(ax, backtest, model)
        blocks.append(picture(figure, CALIBRATION_CAPTION))
    return Section("Backtests", blocks)


def _map_table(record: pd.DataFrame) -> TextTable:
    columns = {"Log score": _formatted(record["log_score"], "{:.3f}")}
    # The record lists the best first.
    if name := next((label for label in record.index if label in BASELINES), None):
        forms = {"gain": "{:+z.3f}", "low": " ({:z.3f}", "high": ", {:z.3f})"}
        gain, low, high = (_formatted(record[f"{key} {name}"], form) for key, form in forms.items())
        columns[f"Gain on {name}"] = (gain + low + high).where(record.index != name)
    for top in (1, 5):
        columns[f"Events in the top {top}%"] = _formatted(record[f"caught_{top}"], "{:.0%}")
    return _by_model(columns, MAP_CAPTION)


def _total_table(record: pd.DataFrame) -> TextTable:
    columns = {
        "Observed": _formatted(record["observed"], "{:,.0f}"),
        "Expected": _formatted(record["expected"], "{:,.0f}"),
        "Error (CRPS)": _formatted(record["crps"], "{:,.2f}"),
        "90% interval held": _formatted(record["covered"], "{:.0%}"),
        "Held in blocks": _formatted(record["covered_blocks"], "{:.0%}"),
        "Number test passed": _formatted(record["n_test"], "{:.0%}"),
        "Spatial test passed": _formatted(record["s_test"], "{:.0%}"),
    }
    return _by_model(columns, TOTAL_CAPTION)


def _formatted(values: pd.Series, form: str) -> pd.Series:
    return values.map(lambda value: "" if pd.isna(value) else form.format(value).replace("-", "−"))


def _by_model(columns: dict[str, pd.Series], caption: str) -> TextTable:
    made = table(pd.DataFrame(columns).rename_axis("Model").reset_index(), caption)
    return replace(made, numeric=[column != "Model" for column in made.columns])


def draw_totals(ax: Axes, rows: pd.DataFrame) -> None:
    """The expected and observed total at each origin, from one model's rows without a failure."""
    when, held = rows["origin"], rows["covered"] == 1
    width = float(np.clip(300 / len(rows), 1, 6))
    ax.vlines(when, rows["q05"], rows["q95"], "#b3d5e8", linewidth=width, label="90% interval")
    ax.plot(when, rows["expected"], "_", color=COLOURS[0], ms=width + 1, label="Expected")
    ax.plot(when[held], rows["observed"][held], "o", color="0.15", ms=3, label="Observed")
    outside = rows["observed"][~held]
    ax.plot(when[~held], outside, "x", color=COLOURS[4], ms=5, label="Observed, outside")
    ax.set_ylabel("Events")
    if rows["observed"].max() > 10 * max(rows["q95"].median(), 1):
        ax.set_yscale("symlog", linthresh=10)
    ax.set_ylim(bottom=-0.3)
    ax.xaxis.set_major_locator(locator := AutoDateLocator())
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)


def draw_calibration(ax: Axes, backtest: pd.DataFrame, model: str) -> None:
    """For the forecast's own rows, those of smoothed history, and those of the other models."""
    scored, levels = backtest[backtest["failure"] == ""], np.linspace(0, 1, 21)
    others = [name for name in track_record(backtest).index if name not in (LONG_RUN, RECENT)]
    error = 1.645 * np.sqrt(levels * (1 - levels) / (scored["model"] == model).sum())
    ax.fill_between(levels, levels - error, levels + error, color="0.92", linewidth=0)
    ax.plot(levels, levels, color="0.6", linewidth=0.6)
    names, lines = list(dict.fromkeys([model, *others]))[:7], []
    for name, style in zip(names, line_styles(), strict=False):
        rows = scored[scored["model"] == name]
        below, at_most = 1 - rows["n_test_at_least"].to_numpy(), rows["n_test_at_most"].to_numpy()
        held = [interval_chance(below, at_most, level).mean() for level in levels]
        width = 2.2 if name == model else 0.9
        lines += ax.plot(levels, held, linewidth=width, **style)
    ax.set(xlabel="Stated chance of the interval", ylabel="Share of backtests in which it held")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.legend(lines, map(escape_math, names), loc="center left", bbox_to_anchor=(1.03, 0.5))
