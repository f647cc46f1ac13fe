"""The section that ranks the models."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whenwhere.evaluation.leaderboard import COLUMNS
from whenwhere.papers.text import stand_in_sentences
from whenwhere.report.blocks import Block, Section, Text, picture, table
from whenwhere.report.columns import plain_name
from whenwhere.report.data import resolution_sentence
from whenwhere.report.drawing import PAGE_WIDTH, draw_intervals, panels
from whenwhere.report.results import DatasetResults

SCORES = {"ll": "Time and place", "ll_time": "Time", "ll_space": "Place"}


def leaderboard_section(results: DatasetResults) -> Section:
    blocks: list[Block] = [
        Text(f"{run.label}, seed {run.seed}, failed. {run.failure}", warning=True)
        for run in results.failures
    ]
    if not results.runs:
        return Section("Leaderboard", blocks)
    if "stand_in" in results.leaderboard:
        blocks += [Text(line, warning=True) for line in stand_in_sentences(results.leaderboard)]
    events = results.window["events"]["test"]
    if leaked := results.window["leak"]["events"]:
        warning = (
            f"This split leaks: {leaked:,} test events ({leaked / events:.1%}) are also in a "
            "training or validation window. The unleaked scores leave them out."
        )
        blocks.append(Text(warning, warning=True))
    caption = (
        f"Log-likelihood in nats per event, over {events:,} test events; higher is better. "
        f"It is the sum of the parts in time, per {results.sequences.time_unit}, and in place, per "
        f"{results.area_unit}. {resolution_sentence(results)}"
    )
    blocks.append(table(_ranking(results), caption, decimals=3))
    if len(results.runs) > 1:
        caption = (
            "Each model less the best, with a 95% interval from a paired bootstrap over blocks of "
            "time. A bar that reaches 0 cannot be told from the best."
        )
        blocks.append(picture(_intervals(results), caption))
    return Section("Leaderboard", [*blocks, *_further_metrics(results)])


def _ranking(results: DatasetResults) -> pd.DataFrame:
    runs = results.leaderboard.groupby("model")
    columns = ["ll", "ll_time", "ll_space", "ll_space_km2", "ll_space_std"]
    columns = [name for name in columns if name in results.leaderboard]
    columns += ["ll_unleaked"] if results.window["leak"]["events"] else []
    ranking = runs[columns].mean().loc[list(results.runs)]
    gaps = results.comparisons.query("score == 'll'").set_index("model")
    intervals = {
        model: "best"
        if model == gap["best"]
        else "{difference:.3f} ({low:.3f}, {high:.3f})".format(**gap)
        for model, gap in gaps.iterrows()
    }
    ranking.insert(
        1,
        "Difference from the best (95% interval)",
        pd.Series(intervals, dtype="str").str.replace("-", "−"),
    )
    if runs.size().max() > 1:
        total = results.leaderboard[["ll_time", "ll_space"]].sum(axis=1)
        ranking["Standard deviation over seeds"] = total.groupby(results.leaderboard["model"]).std()
    flags = results.leaderboard.reindex(columns=["unfinished", "stand_in"])
    unfinished = set(results.leaderboard.loc[flags["unfinished"].eq(True), "model"])
    on_stand_ins = set(results.leaderboard.loc[flags["stand_in"].notna(), "model"])
    notes = {
        label: ", ".join(
            ["reads magnitudes"] * run.metadata.magnitudes
            + [run.metadata.likelihood] * (run.metadata.likelihood != "exact")
            + ["still improving"] * (label in unfinished)
            + ["stand-in"] * (label in on_stand_ins)
        )
        or None
        for label, run in results.runs.items()
    }
    ranking = ranking.rename(columns=plain_name)
    return ranking.assign(Note=pd.Series(notes)).rename_axis("Model").reset_index()


def _further_metrics(results: DatasetResults) -> list[Block]:
    further = results.leaderboard.drop(
        columns=list({*COLUMNS, "stand_in"} - {"model"}), errors="ignore"
    )
    means = further.groupby("model").mean().loc[list(results.runs)].dropna(axis=1, how="all")
    if means.empty:
        return []
    means = means.rename(columns=plain_name)
    tests = results.comparisons[~results.comparisons["score"].isin(list(SCORES))]
    for score, rows in tests.groupby("score"):
        means[f"{plain_name(score)}: p against the best"] = rows.set_index("model")["p_value"]
    caption = "Further metrics. An empty cell is one that the model cannot give."
    caption += " p is from a paired t-test." if len(tests) else ""
    if any(column.startswith("history_gain") for column in further):
        caption += " A wrong history is another window's, and the loss is in nats per event."
    return [table(means.rename_axis("Model").reset_index(), caption, decimals=4)]


def _intervals(results: DatasetResults) -> Figure:
    labels = list(results.runs)
    scores = [score for score in SCORES if score in set(results.comparisons["score"])]
    figure, axes = panels(len(scores), PAGE_WIDTH / 3, 0.8 + 0.25 * len(labels))
    for ax, score in zip(axes, scores, strict=True):
        draw_differences(ax, results.comparisons, score, labels)
        ax.tick_params(labelleft=ax is axes[0])
    return figure


def draw_differences(
    ax: Axes, comparisons: pd.DataFrame, score: str, labels: list[str] | None = None
) -> None:
    """One dataset's models less the best, with their intervals. `labels` gives their order."""
    rows = comparisons[comparisons["score"] == score]
    labels = labels or list(rows.sort_values("difference", ascending=False)["model"])
    heights = rows["model"].map(labels.index)
    draw_intervals(ax, labels, heights, rows["difference"], rows["low"], rows["high"])
    ax.set(title=SCORES[score], xlabel="Nats per event")
    # More labels would overlap in a narrow panel.
    ax.locator_params(axis="x", nbins=4)
