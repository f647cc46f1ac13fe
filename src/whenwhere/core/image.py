"""An image that a model reads."""

from dataclasses import dataclass

import numpy as np

from whenwhere.core.region import Region


@dataclass(frozen=True)
class Image:
    """Frames of a north-up raster that covers `region` exactly. `whenwhere.raster` makes one.

    Attributes:
        values: Float32 in [0, 1], shaped [frames, channels, height, width].
        region: West, south, east and north, in degrees.
        dates: When each frame starts to apply, in days from 1970-01-01 UTC. None for a single
            frame that always applies.

    Example:
        >>> import pathlib, tempfile, whenwhere
        >>> road = pathlib.Path(tempfile.mkdtemp(), "road.geojson")
        >>> _ = road.write_text('{"type": "LineString", "coordinates": [[10, 10], [11, 11]]}')
        >>> whenwhere.raster(road, [10, 10, 11, 11], size=[8, 16]).values.shape
        (1, 1, 8, 16)
    """

    values: np.ndarray
    """Float32 in [0, 1], shaped [frames, channels, height, width]. Row 0 is the north edge."""
    region: Region
    """West < east: across the date line, the east edge runs on past 180."""
    dates: tuple[float, ...] | None = None
    """When each frame starts to apply, in days from 1970-01-01 UTC. It applies until the next one.
    None for a single frame that always applies."""

    def __repr__(self) -> str:
        box = ", ".join(f"{edge:g}" for edge in self.region)
        shape = " × ".join(map(str, self.values.shape))
        return f"Image: {shape} (frames, channels, height, width) over [{box}]"
