"""The section on a dataset's events: where and when they occurred, and what was set aside."""

import json

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from whenwhere.core.sequences import SECONDS_PER_UNIT, SPLITS, Sequences
from whenwhere.report.blocks import Block, Section, Text, picture, table
from whenwhere.report.drawing import COLOURS, PAGE_WIDTH, base_map, map_aspect
from whenwhere.report.results import DatasetResults

MAX_POINTS = 30_000
SPLIT_COLOURS = {"history": "0.65", **dict(zip(SPLITS, COLOURS, strict=False))}
COLUMN_HEADS = {"role": "Role", "column": "Column", "first": "First value", "read_as": "Read as"}
SPLIT_NAMES = {"history": "History", "train": "Training", "val": "Validation", "test": "Test"}


def data_section(results: DatasetResults) -> Section:
    share = results.window["settings"].get("thin", 1)
    thinned = "" if share == 1 else f" Each window keeps a random {100 * share:g}% of its events."
    blocks: list[Block] = [
        picture(_overview(results.sequences), "The events in place and in time."),
        table(_row_counts(results), f"Every row that was read, and where it went.{thinned}"),
        table(_settings_table(results)),
        *(
            table(
                pd.DataFrame(layout)[[*COLUMN_HEADS]].rename(columns=COLUMN_HEADS),
                "The columns that were read.",
            )
            for layout in results.ingest.get("columns", [])
        ),
        *(Text(note) for note in results.ingest["notes"]),
    ]
    return Section("Data", blocks)


def resolution_sentence(results: DatasetResults) -> str:
    if "resolution" not in results.window:
        return "The sequences were used as given, without spreading."
    seconds, radii = (
        results.window["resolution"][k] for k in ("time_resolution", "place_radius_km")
    )
    unit = " km" if results.sequences.geographic else ""
    time = _median_and_range([_duration(value) for value in seconds])
    place = _median_and_range([f"{value:.2g}{unit}" for value in radii])
    if results.window["areas"]:
        place = "their areas' polygons"
    elif jitter := results.window["settings"]["jitter"]:
        place = f"Gaussian noise of {jitter:g} standard deviations"
    return (
        f"Scores depend on the records' resolution. Events were spread within {time} and {place}."
    )


def _median_and_range(text: list[str]) -> str:
    low, median, high = text
    return median if low == high else f"{median} (from {low} to {high})"


def _duration(seconds: float) -> str:
    unit = next((unit for unit, size in SECONDS_PER_UNIT.items() if seconds >= size), "second")
    count = seconds / SECONDS_PER_UNIT[unit]
    return f"{count:.3g} {unit}" + "s" * (count != 1)


def _overview(sequences: Sequences) -> Figure:
    figure = Figure((PAGE_WIDTH, 4.2 * map_aspect(sequences) + 0.5), layout="constrained")
    place, time = figure.subplots(1, 2)
    draw_events(place, sequences)
    _timeline(time, sequences, _by_split(sequences))
    return figure


def draw_events(ax: Axes, sequences: Sequences) -> None:
    """A map of the events, or of an even sample of them, labelled by split."""
    base_map(ax, sequences)
    for name, part in _by_split(sequences).items():
        draw_points(ax, part, len(sequences.events), SPLIT_COLOURS[name], SPLIT_NAMES[name])


def draw_points(ax: Axes, part: pd.DataFrame, total: int, colour: str, label: str = "") -> None:
    """Some of the `total` events on a map. The more there are, the fewer and smaller the dots."""
    step = total // MAX_POINTS + 1
    size = float(np.clip(12_000 * step / total, 1, 12))
    x, y = part["x"].iloc[::step], part["y"].iloc[::step]
    ax.scatter(x, y, size, colour, lw=0, alpha=0.6, label=label)


def _by_split(sequences: Sequences) -> dict[str, pd.DataFrame]:
    parts = {split: sequences.scored(split) for split in SPLITS}
    scored = np.concatenate([part.index for part in parts.values()])
    parts = {"history": sequences.events.drop(scored), **parts}
    return {name: part for name, part in parts.items() if len(part)}


def _timeline(ax: Axes, sequences: Sequences, parts: dict[str, pd.DataFrame]) -> None:
    origins = sequences.windows.groupby("sequence")["origin"].first()
    times = [part["t"].to_numpy() for part in parts.values()]
    if origins.notna().all() and sequences.time_unit in SECONDS_PER_UNIT:
        days = SECONDS_PER_UNIT[sequences.time_unit] / 86_400
        times = [p["sequence"].map(origins).to_numpy() + days * p["t"] for p in parts.values()]
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.set_xlabel(f"Time within a window ({sequences.time_unit}s)")
    colours, labels = [SPLIT_COLOURS[n] for n in parts], [SPLIT_NAMES[n] for n in parts]
    ax.hist(times, bins=80, stacked=True, color=colours, label=labels, histtype="stepfilled")
    ax.set_ylabel("Events")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(parts), reverse=True)


def _row_counts(results: DatasetResults) -> pd.DataFrame:
    ingest, window = results.ingest, results.window
    rows = [("Rows read", ingest["rows_read"])]
    rows += [(f"Filtered: {reason}", count) for reason, count in ingest["filtered"].items()]
    rows += [("Duplicates", ingest["duplicates"])]
    rows += [(f"Rejected: {reason}", count) for reason, count in ingest["rejected"].items()]
    rows += [("Kept in the event table", ingest["kept"])]
    rows += [
        (f"Left out of the fits: {reason}", count) for reason, count in window["set_aside"].items()
    ]
    rows += [("History before the period", window["history"])] if window["history"] else []
    for split in SPLITS:
        windows = (
            "" if results.sequences.catalogue else f", in {window['windows'][split]:,} windows"
        )
        rows.append((f"{SPLIT_NAMES[split]} events{windows}", window["events"][split]))
    return pd.DataFrame(rows, columns=["Step", "Count"])


def _settings_table(results: DatasetResults) -> pd.DataFrame:
    rows = [("source", results.ingest["source"], "")]
    for key, value in results.window["settings"].items():
        if value is not None and (key, value) != ("thin", 1):
            if isinstance(value, dict):
                value = {name: part for name, part in value.items() if part not in (None, [])}
            text = json.dumps(value).replace('"', "").replace("T00:00:00", "")
            note = "taken from the data" * (key in results.window["defaults"])
            if strays := results.window.get("strays", {}).get(key):
                note += f", leaving out {strays}"
            rows.append((key, text, note))
    return pd.DataFrame(rows, columns=["Setting", "Value", "Note"]).replace("", None)
