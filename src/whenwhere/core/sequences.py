"""Sequences: events in model coordinates, and the windows in which they are scored."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.storage import as_path, read_table, write_table

SPLITS = ("train", "val", "test")
SECONDS_PER_UNIT = {"day": 86_400.0, "hour": 3_600.0, "minute": 60.0, "second": 1.0}


@dataclass(frozen=True)
class Sequences:
    """Events, and windows that score them.

    A window scores its sequence's events in [start, end); that sequence's earlier events are its
    history. A benchmark dataset has one window for each sequence. A catalogue is one long sequence
    with three windows: training, validation and test. `whenwhere.window` makes them.

    Attributes:
        events: A row for each event, with its `sequence`, its time `t` and its place `x`, `y`.
        windows: A row for each window, with its `split`, `sequence`, `start` and `end`.
        bounds: [low, high] for each axis of space.
        time_unit: The unit of `t`, such as "day".
        geographic: Whether `x` and `y` are longitude and latitude.

    Example:
        >>> import whenwhere
        >>> drawn = whenwhere.ingest([], "synthetic", process="pinwheel", sizes=[10, 3, 3])
        >>> sequences = whenwhere.window(drawn)
        >>> len(sequences.windows), sorted(set(sequences.scored("test")["sequence"]))
        (16, [13, 14, 15])
    """

    events: pd.DataFrame
    """`sequence` (integer), `t`, `x`, `y`, and where known `z`, `magnitude` and `id`. The
    windowing stage adds `leaked` and, to a catalogue, any `reported` times. If its dates are
    coarser than a day, `span_start` and `span_end` bound the time of each event.
    Sorted by sequence, then time. Across the date line `x` runs on past 180."""
    windows: pd.DataFrame
    """`split`, `sequence`, `start`, `end`, and `origin`: the days from 1970-01-01 UTC to t = 0,
    or NaN. Before the windowing stage, `split` and `end` may be missing values."""
    bounds: list[list[float]] | None = None
    """[low, high] for each axis. The windowing stage always sets it."""
    time_unit: str = "day"
    geographic: bool = False
    catalogue: bool = False
    """One long sequence, which a model may cut into shorter windows with history."""
    notes: dict[str, Any] = field(default_factory=dict)
    """JSON values that are stored with the data, such as a synthetic dataset's `truth`."""
    timezone: str | None = None
    """The zone of the dataset's local clock. None means UTC."""

    def __repr__(self) -> str:
        unit = f", with time in {self.time_unit}s" if self.time_unit in SECONDS_PER_UNIT else ""
        lines = [f"Sequences: {len(self.events):,} events{unit}"]
        if self.bounds:
            ranges = zip(self.axes, self.bounds, strict=False)
            lines.append(", ".join(f"{axis} {low:g} to {high:g}" for axis, (low, high) in ranges))
        if self.is_split:
            lines += [self._describe(split) for split in SPLITS]
        else:
            lines.append(f"{len(self.windows):,} sequences, not yet split by `window`")
        return "\n  ".join(lines)

    def _describe(self, split: str) -> str:
        """One line on a split: its events, and its number of windows or its dates."""
        windows = self.windows[self.windows["split"] == split]
        text = f"{split}: {len(self.scored(split)):,} events"
        seconds = SECONDS_PER_UNIT.get(self.time_unit)
        if len(windows) != 1 or not seconds or windows["origin"].isna().any():
            return f"{text} in {len(windows):,} window{'' if len(windows) == 1 else 's'}"
        origin, *limits = windows[["origin", "start", "end"]].iloc[0]
        start, end = (
            pd.Timestamp(round(origin * 86_400 + t * seconds), unit="s", tz=self.timezone)
            for t in limits
        )
        return f"{text}, {str(start)[:10]} to {str(end)[:10]}"

    @property
    def is_split(self) -> bool:
        """Whether they have been through the windowing stage."""
        return "leaked" in self.events

    @property
    def axes(self) -> list[str]:
        return ["x", "y", "z"] if "z" in self.events else ["x", "y"]

    def require_split(self) -> None:
        """Refuse sequences that have not been through the windowing stage."""
        if not self.is_split:
            raise WhenwhereError("These sequences are not split yet. Run `whenwhere window` first.")

    def spans(self) -> np.ndarray:
        """Row numbers of `events`, [windows, 3]: where each window's history starts, where its
        scored events start, and where they stop."""
        sequence, t = self.events["sequence"].to_numpy(), self.events["t"].to_numpy()
        wanted = self.windows["sequence"].to_numpy()
        firsts, stops = (
            np.searchsorted(sequence, wanted),
            np.searchsorted(sequence, wanted, "right"),
        )
        limits = self.windows[["start", "end"]].to_numpy()
        spans = [
            [first, *(first + np.searchsorted(t[first:stop], limit))]
            for first, stop, limit in zip(firsts, stops, limits, strict=True)
        ]
        return np.array(spans, dtype=np.int64).reshape(-1, 3)

    def scored(self, split: str) -> pd.DataFrame:
        """The events that the windows of `split` score: `"train"`, `"val"` or `"test"`."""
        if not (isinstance(split, str) and split in SPLITS):
            raise WhenwhereError(f"There is no such split. {suggest(str(split)[:40], SPLITS)}")
        spans = self.spans()[(self.windows["split"] == split).to_numpy()]
        rows = [np.arange(first, stop) for _, first, stop in spans]
        return self.events.iloc[np.concatenate(rows) if rows else []]

    def save(self, path: Path | str) -> None:
        """Write one Parquet file, which `load` and the commands read."""
        # The windows are stored in the header, because a window without events has no row.
        windows = self.windows.astype(object).where(self.windows.notna(), None)
        header = {
            "windows": windows.to_dict("list"),
            "bounds": self.bounds,
            "time_unit": self.time_unit,
            "geographic": self.geographic,
            "catalogue": self.catalogue,
            "notes": self.notes,
        }
        zone = {"timezone": self.timezone} if self.timezone else {}
        write_table(as_path(path), self.events, "sequences", header | zone)

    @classmethod
    def load(cls, path: Path | str) -> "Sequences":
        """Open a file that `save` wrote, or a study's `sequences.parquet`."""
        events, header = read_table(as_path(path), "sequences")
        types = {"split": "str", "sequence": int, "start": float, "end": float, "origin": float}
        windows = pd.DataFrame(header["windows"])[list(types)].astype(types)
        keys = ("bounds", "time_unit", "geographic", "catalogue", "notes")
        described = {key: header[key] for key in keys}
        return cls(events, windows, timezone=header.get("timezone"), **described)
