"""How a map file becomes an image."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, model_validator

from whenwhere.core.settings import Settings, in_utc

Kind = Literal["continuous", "classes", "picture", "density", "distance"]
VECTOR_KINDS = ("density", "distance")
MAX_CHANNELS = 16


def _complete_date(given: Any) -> Any:
    """A bare year or month means its first day; pydantic would read 2020 as seconds."""
    text = str(given)
    if re.fullmatch(r"\d{4}(-\d\d)?", text):
        return f"{text}-01-01"[:10]
    return f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.isdigit() else given


FrameDate = Annotated[datetime, BeforeValidator(_complete_date), AfterValidator(in_utc)]
Side = Annotated[int, Field(ge=1, le=2048)]


class RasterSettings(Settings):
    size: tuple[Side, Side] | None = None
    """Height and width in pixels. By default the region's longer side gets 128."""
    kind: Kind | None = None
    """What the values mean: `continuous`, `classes` or `picture` for a raster, `density` or
    `distance` for a vector file. Detected by default."""
    log: bool = False
    """Use a log scale, for skewed layers such as population."""
    value_range: tuple[float, float] | None = None
    """The values that become 0 and 1. By default the lowest and highest of the first frame."""
    nodata: float | None = None
    """A stored value that means "no data", besides the one that the file declares."""
    bands: Annotated[list[PositiveInt], Field(min_length=1, max_length=MAX_CHANNELS)] | None = None
    """The raster bands to read, counted from 1. By default all."""
    crs: str | int | None = None
    """The file's coordinate system, such as `EPSG:32633`, if it states none or a wrong one."""
    member: str | None = None
    """The file to read inside a zip or tar archive that holds several. `*` matches anything."""
    layer: str | None = None
    """The layer of a GeoPackage, or the variable of a NetCDF file, that holds several."""
    where: str | None = None
    """Keep the vector features that meet this OGR SQL condition, such as `type <> 'Track'`."""
    shuffle: bool = False
    """Put the pixels in a fixed random order, as a control: what a model gains from such an image
    does not come from what the map shows."""
    dates: list[FrameDate] | None = None
    """For each file, the date from which it holds. By default the dates of several files are read
    from their names, and one file holds always."""

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        if self.value_range and self.value_range[0] >= self.value_range[1]:
            raise ValueError("value_range is [low, high], with low below high.")
        if self.kind == "classes" and self.rescales:
            raise ValueError("classes are not scaled. Remove `log` and `value_range`.")
        return self

    @property
    def rescales(self) -> bool:
        return self.log or self.value_range is not None
