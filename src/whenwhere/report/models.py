"""The sections on what the models learned."""

import json
from collections import defaultdict

import pandas as pd
from matplotlib.figure import Figure

from whenwhere.report.blocks import Block, Section, Text, picture, table
from whenwhere.report.columns import plain_name
from whenwhere.report.drawing import COLOURS, PAGE_WIDTH, escape_math, panels
from whenwhere.report.results import DatasetResults, RunResults
from whenwhere.report.views import (
    draw_view,
    intensity_figure,
    panels_of,
    shared_scale,
    side_by_side,
)


def intensity_section(results: DatasetResults) -> Section:
    """The joint models side by side on one scale, a figure for each moment."""
    views = {
        label: view
        for label, run in results.runs.items()
        for title, view in run.views.items()
        if title.startswith("Intensity") and view.kind == "intensity" and "panel" in view.table
    }
    moments: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for label, view in views.items():
        for moment, cells in panels_of(view).items():
            moments[moment][label] = cells
    unit = f"Expected events per {results.sequences.time_unit} and per {results.area_unit}"
    unit += ", at the mean z" if len(results.sequences.axes) == 3 else ""
    blocks = [
        picture(
            intensity_figure(parts, results.sequences, shared_scale(views.values())),
            f"{moment}. {unit}, given all earlier events. Each cell is the value at its centre, "
            "averaged with its neighbours'.",
        )
        for moment, parts in moments.items()
    ]
    return Section("Intensity maps", blocks)


def ablation_section(results: DatasetResults) -> Section:
    """Entries of one model that differ only in the images that they read."""
    rows = [
        {"label": label, "Model": run.metadata.model, "Images": ", ".join(_images(run)) or "none"}
        for label, run in results.runs.items()
    ]
    entries = pd.DataFrame(rows, columns=["label", "Model", "Images"]).set_index("label")
    settings = [json.dumps(run.metadata.settings) for run in results.runs.values()]
    alike = entries.groupby([entries["Model"], pd.Series(settings, entries.index, dtype="str")])
    entries = entries[alike["Images"].transform("nunique") > 1]
    if entries.empty:
        return Section("Image ablation")
    wanted = [name for name in ("ll", "ll_time", "ll_space", "nmae") if name in results.leaderboard]
    means = results.leaderboard.groupby("model")[wanted].mean()
    caption = "Test scores of the same model with different images."
    return Section(
        "Image ablation", [table(entries.join(means).rename(columns=plain_name), caption, 3)]
    )


def model_sections(results: DatasetResults) -> Section:
    sections = [
        Section(label, _model_blocks(run, results), folded=True)
        for label, run in results.runs.items()
    ]
    return Section("Models", sections)


def _images(run: RunResults) -> list[str]:
    return [key.removeprefix("images/") for key in run.metadata.inputs if key.startswith("images/")]


def _model_blocks(run: RunResults, results: DatasetResults) -> list[Block]:
    metadata = run.metadata
    settings = json.dumps(metadata.settings, ensure_ascii=False).replace('"', "")
    fitted = f"{metadata.model}, seed {metadata.seed}, {metadata.budget} budget."
    blocks: list[Block] = [Text(f"{fitted} Settings: {settings}")]
    # The intensity has a section of its own. Here it is shown only beside a model's grids.
    views = {title: view for title, view in run.views.items() if title != "Intensity"}
    grids = {title: view for title, view in views.items() if view.kind == "grid"}
    if grids and "Intensity" in run.views:
        figure = side_by_side(grids, run.views["Intensity"], results.sequences)
        blocks.append(picture(figure, "The model's maps, beside its intensity."))
        views = {title: view for title, view in views.items() if title not in grids}
    blocks += [draw_view(title, view, results.sequences) for title, view in views.items()]
    if run.candidates is not None:
        blocks += _grid_blocks(run.candidates)
    if metadata.curve:
        blocks.append(
            picture(_learning_curves(pd.DataFrame(metadata.curve)), "The learning curve.")
        )
    return blocks


def _grid_blocks(candidates: pd.DataFrame) -> list[Block]:
    settings = pd.DataFrame([json.loads(text) for text in candidates["settings"]], dtype=object)
    tried = settings.map(str).join(candidates[["ll_val", "chosen", "failure"]].replace("", None))
    shown = tried.rename(columns={key: plain_name(key) for key in ("ll_val", "chosen", "failure")})
    blocks: list[Block] = [table(shown, "The grid. The best on validation was scored.", decimals=4)]
    if not len(settings.columns):
        return blocks
    figure, axes = panels(len(settings.columns), PAGE_WIDTH / 3, 2.5)
    for ax, key in zip(axes, settings, strict=True):
        best = tried.groupby(key, sort=False)["ll_val"].max()
        ax.plot(tried[key].map(escape_math), tried["ll_val"], ".", color="0.6")
        ax.plot(best.index.map(escape_math), best, "o-", color=COLOURS[0])
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.set(xlabel=escape_math(key), ylabel="Validation log-likelihood")
    caption = "Sensitivity to each setting: every candidate, and the best at each value."
    return [*blocks, picture(figure, caption)]


def _learning_curves(curve: pd.DataFrame) -> Figure:
    parts = curve.groupby("part", sort=False)
    figure, axes = panels(parts.ngroups, 4, 2.4)
    for ax, (part, points) in zip(axes, parts, strict=True):
        ax.plot(points["step"], points["train"], ".-", color=COLOURS[0], label="Training")
        if "val" in points and points["val"].notna().any():
            ax.plot(points["step"], points["val"], ".-", color=COLOURS[1], label="Validation")
            ax.legend()
        title = str(part).capitalize() if parts.ngroups > 1 else ""
        ax.set(xlabel="Step", ylabel="Loss per event", title=title)
    return figure
