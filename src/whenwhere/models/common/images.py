"""A dataset's images as one stack of channels, and the small CNN that reads it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.sequences import SECONDS_PER_UNIT
from whenwhere.core.views import View
from whenwhere.models.batch import Batch
from whenwhere.models.domain import Domain

# A rare class has a tiny standard deviation, so standardising would make its pixels huge.
SMALLEST_DEVIATION = 0.1


class ImageStack(nn.Module):
    """All images resampled to the finest grid, with a frame for each date on which one changes.

    A frame applies until the next frame's date, and the last one indefinitely. Each channel is
    standardised by its first frame and is 0 before that frame's date, so that no image affects
    times before it was made.
    """

    frames: Tensor
    """[L, C, H, W]. Row 0 is the south edge, so both axes rise with their coordinate."""

    def __init__(self, domain: Domain) -> None:
        super().__init__()
        self.domain = domain
        images = dict(sorted(domain.images.items()))
        for name, image in images.items():
            _check_region(name, image, domain)
        self.dates = sorted({date for image in images.values() for date in image.dates or ()})
        size = [max(image.values.shape[axis] for image in images.values()) for axis in (2, 3)]
        layers = [self._on_timeline(image, size) for image in images.values()]
        self.register_buffer("frames", torch.cat(layers, 1).flip(2), persistent=False)

    def spans(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """When each frame begins and ends, each [L, B], in the rows' own time."""
        changes = self._changes(batch).T
        begins = nn.functional.pad(changes, (0, 0, 1, 0), value=-math.inf)
        return begins, nn.functional.pad(changes, (0, 0, 0, 1), value=math.inf)

    def frame_at(self, batch: Batch, t: Tensor) -> Tensor:
        """The index of the frame that applies at the times `t` [B, ...]."""
        changes = self._changes(batch)
        changes = changes.view(len(batch), *[1] * (t.dim() - 1), len(self.dates))
        return (t[..., None] >= changes).sum(-1)

    def frame_of(self, batch: Batch, row: Tensor, t: Tensor) -> Tensor:
        """Like `frame_at`, for a flat list of events with the rows `row` [n] and times `t` [n]."""
        return (t[:, None] >= self._changes(batch)[row]).sum(1)

    def shown(self, batches: Sequence[Batch]) -> int:
        """The frame to draw: the one at the end of the latest window, or else the last."""
        found = [int(self.frame_at(batch, batch.end).max()) for batch in batches]
        return max(found, default=len(self.dates))

    def input_views(self, frame: int) -> dict[str, View]:
        """Each image as one map: a picture's brightness, or each pixel's strongest channel."""
        views = {}
        for name, image in sorted(self.domain.images.items()):
            values = image.values[max(self._own_frames(image)[frame], 0)]
            flat = values.mean(0) if len(values) in (1, 3) else values.argmax(0)
            title = name if len(values) in (1, 3) else f"{name}, strongest channel"
            views[f"Input image: {title}"] = View("grid", grid_table(flat[::-1], self.domain))
        return views

    def _own_frames(self, image: Image) -> np.ndarray:
        """For each frame of the stack, the image's own frame; -1 before its first."""
        return np.searchsorted(image.dates or [-math.inf], [-math.inf, *self.dates], "right") - 1

    def _on_timeline(self, image: Image, size: list[int]) -> Tensor:
        """The standardised, resized image for each frame of the stack."""
        values = torch.tensor(image.values)
        deviation, mean = torch.std_mean(values[0], (1, 2), correction=0, keepdim=True)
        deviation = deviation.clamp(min=SMALLEST_DEVIATION)
        values = nn.functional.interpolate((values - mean) / deviation, size, mode="nearest-exact")
        return torch.cat([values, 0 * values[:1]])[self._own_frames(image)]

    def _changes(self, batch: Batch) -> Tensor:
        """[B, L - 1]: when the frame changes, in each row's own time."""
        unit = SECONDS_PER_UNIT.get(self.domain.time_unit, math.nan) / SECONDS_PER_UNIT["day"]
        changes = (batch.origin.new_tensor(self.dates) - batch.origin[:, None]) / unit
        if changes.isnan().any():
            raise WhenwhereError(
                "An image is a dated sequence, but these events have no calendar dates. "
                "Give that image one file, without `dates`."
            )
        return changes


def convolutions(channels: int, layers: int, units: int, filter_size: int) -> nn.Sequential:
    """A CNN whose output has `units` channels and the size of its input."""
    steps: list[nn.Module] = []
    for reads, writes in pairwise([channels, *[units] * layers]):
        padded = nn.ReplicationPad2d(filter_size // 2)
        # With so few units, a dead ReLU would cost a third of the network.
        steps += [padded, nn.Conv2d(reads, writes, filter_size), nn.SiLU()]
    return nn.Sequential(*steps)


def grid_table(values: np.ndarray, domain: Domain) -> pd.DataFrame:
    """A south-up map [H, W] of the region as the table of a `grid` view."""
    x, y = (
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip(domain.bounds, values.shape[::-1], strict=True)
    )
    x, y = np.meshgrid(x, y)
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "value": values.astype(float).ravel()})


def _check_region(name: str, image: Image, domain: Domain) -> None:
    (west, east), (south, north) = domain.bounds
    if not np.allclose(image.region, [west, south, east, north], rtol=0, atol=1e-6):
        raise WhenwhereError(
            f"The image '{name}' covers {list(image.region)}, but the events' region is "
            f"{[west, south, east, north]}. Cut it again with `whenwhere raster --region-of`, or "
            "in Python with that `region`."
        )
