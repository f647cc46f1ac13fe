"""Cut map files to an image of a region."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.region import Region
from whenwhere.rasters.dates import dates_of
from whenwhere.rasters.features import is_vector
from whenwhere.rasters.files import staged, without_sidecars
from whenwhere.rasters.grid import Grid, GriddedLayer
from whenwhere.rasters.resample import read_raster
from whenwhere.rasters.scaling import Scale, class_channels
from whenwhere.rasters.settings import RasterSettings
from whenwhere.rasters.vector import read_vector

log = logging.getLogger(__name__)

FULL_COVERAGE = 0.9995
USUAL_NODATA = (-999, -9999, -99999, -32767, -32768)


def to_image(
    files: Sequence[Path | str], region: Region, settings: RasterSettings | None = None
) -> tuple[Image, dict[str, Any]]:
    """The image of `region` in one map file, or in a dated sequence of them, and its metadata.

    The keys are `map_kind`, `channels` (names), `scales` (`low`, `high` and `knee` for each
    channel), `cover` (the share of the region with data, in the emptiest frame) and `notes`.
    They name no file, so that the same values give the same artifact.
    """
    settings = settings or RasterSettings()
    grid = Grid.over(region, settings.size)
    paths = without_sidecars([Path(file) for file in files])
    if not paths:
        raise WhenwhereError("There is no map file to cut. Name at least one.")
    dates = dates_of(paths, settings.dates)
    notes: list[str] = []

    def add_note(path: Path, note: str, level: int = logging.WARNING) -> None:
        log.log(level, "%s: %s", path, note)
        notes.append(note[0].upper() + note[1:])

    if dates:
        paths, dates = [path for _, path in sorted(zip(dates, paths, strict=True))], sorted(dates)
    if dates and settings.dates is None:
        read = f"the files' names date them from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
        add_note(paths[0], f"{read} If a map was known only later, set `dates`.", logging.INFO)
    frames: list[GriddedLayer] = []
    for path in paths:
        frames.append(frame := _read(path, grid, settings, frames[0] if frames else None))
        for note in frame.notes:
            add_note(path, note, logging.INFO)
        for note in frame.warnings:
            add_note(path, note)
        if frame.cover < FULL_COVERAGE:
            add_note(
                path, f"it has data for {100 * frame.cover:.3g}% of the region; the rest is 0."
            )

    first = frames[0]
    if first.kind == "classes":
        names, values = class_channels(frames, dated=dates is not None)
        scales = [Scale(0.0, 1.0)] * len(names)
    else:
        names, limits = list(first.channels), settings.value_range or first.full_range
        values = np.array([list(frame.channels.values()) for frame in frames])
        scales = [Scale.fit(channel, limits, settings.log) for channel in values[0]]
    for channel, (name, scale) in enumerate(zip(names, scales, strict=True)):
        if caution := _caution(name, scale, values[:, channel]):
            add_note(paths[0], caution)
        values[:, channel] = scale(values[:, channel])
    if settings.shuffle:
        pixels = values.reshape(*values.shape[:2], -1)
        values = np.random.default_rng(0).permutation(pixels, axis=2).reshape(values.shape)
        add_note(paths[0], "its pixels are shuffled, as a control.", logging.INFO)

    metadata = {
        "map_kind": first.kind,
        "channels": names,
        "scales": [asdict(scale) for scale in scales],
        "cover": round(min(frame.cover for frame in frames), 6),
        "notes": list(dict.fromkeys(notes)),
    }
    days = tuple(date.timestamp() / 86_400 for date in dates) if dates else None
    return Image(values.astype(np.float32), grid.region, days), metadata


def _read(
    path: Path, grid: Grid, settings: RasterSettings, first: GriddedLayer | None
) -> GriddedLayer:
    if first:
        settings = settings.model_copy(update={"kind": first.kind})
    try:
        with staged(path, settings.member) as plain:
            frame = (read_vector if is_vector(plain) else read_raster)(plain, grid, settings)
    except WhenwhereError as error:
        raise WhenwhereError(f"{path}: {error}") from None
    if first and not _same_channels(frame, first):
        raise WhenwhereError(
            f"{path} has the channels {list(frame.channels)}, but the first of its sequence has "
            f"{list(first.channels)}. Give files of one layer, or set `bands` or `where`."
        )
    return frame


def _same_channels(frame: GriddedLayer, first: GriddedLayer) -> bool:
    if first.kind == "density":  # Its channel's name is its unit. Band names, often dates, vary.
        return frame.channels.keys() == first.channels.keys()
    return first.kind == "classes" or len(frame.channels) == len(first.channels)


def _caution(name: str, scale: Scale, values: np.ndarray) -> str | None:
    if scale.low == scale.high:
        return (
            f"'{name}' is {scale.low:.6g} all over the region, so that channel is blank. "
            "Use a finer map, or set `value_range`."
        )
    if round(scale.low, 6) in USUAL_NODATA:
        return (
            f"the lowest value of '{name}' is {scale.low:.6g}, which often means no data. "
            "If it does here, set `nodata` to it."
        )
    if share := scale.share_clipped(values):
        return (
            f"{100 * share:.3g}% of the values of '{name}' lie outside {scale.low:.6g} to "
            f"{scale.high:.6g} and were clipped. A wider `value_range` keeps them."
        )
    return None
