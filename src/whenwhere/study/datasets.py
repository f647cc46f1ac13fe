"""A study's datasets and their images."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from whenwhere.core.errors import suggest
from whenwhere.core.settings import as_list, refuse_unknown
from whenwhere.downloads.presets import IMAGE_PRESETS
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.downloads.settings import UrlDownload
from whenwhere.forecasting.settings import ForecastSettings
from whenwhere.rasters.settings import RasterSettings
from whenwhere.sources.registry import SOURCES
from whenwhere.windows.settings import WindowSettings


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise ValueError(f"'{name}' names a folder, so use only letters, digits, _ and -.")
    return name


def _as_text(name: Any) -> Any:
    return str(name) if type(name) is int else name


Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_folder_name)]
FilePatterns = Annotated[list[str], BeforeValidator(as_list)]


class ImageEntry(RasterSettings):
    """A map layer. A plain path stands for `{files: [path]}`."""

    files: FilePatterns = Field(default_factory=list)
    """One map file, or a dated sequence. Patterns such as `*.tif` are allowed."""
    download: UrlDownload | None = None
    """The name of a preset, or `{url: ..., checksum: ...}`."""
    stand_in: str | None = None
    """If this is not the map that a paper used: a phrase that says what stands in for what."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str | list):
            return {"files": given}
        if isinstance(given, Mapping) and isinstance(name := given.get("download"), str):
            if name not in IMAGE_PRESETS:
                raise ValueError(f"unknown preset '{name}'. {suggest(name, IMAGE_PRESETS)}")
            preset = IMAGE_PRESETS[name]
            return {**preset.raster, **given, "download": preset.download}
        return given

    @model_validator(mode="after")
    def _files_or_download(self) -> Self:
        if bool(self.files) == bool(self.download):
            raise ValueError("give either `files` or `download`.")
        return self


class Dataset(WindowSettings):
    """Events and how to split them. The source's own settings go beside these keys."""

    source: str
    """The kind of files."""
    files: FilePatterns = Field(default_factory=list)
    """Raw files, relative to the folder you run in. Patterns such as `*.csv` are allowed."""
    download: dict[str, Any] | None = None
    """The provider's settings, or `{url: ..., checksum: ...}`. `period`, `region` and
    `min_magnitude` default to the dataset's."""
    stand_in: str | None = None
    """If these are not the data that a paper used: a phrase that says what stands in for what.
    Tables show it, and changing it reruns no fit."""
    images: dict[Name, ImageEntry] = Field(default_factory=dict)
    """Map layers by name."""
    forecast: ForecastSettings | None = None
    """Forecast the coming days, and backtest such forecasts: `{days: 7}`. An empty `forecast:`
    takes the defaults; `null` or `false` means none."""

    @field_validator("forecast", mode="before")
    @classmethod
    def _yes_or_no(cls, given: Any) -> Any:
        return {} if given is True else None if given is False else given

    @field_validator("download")
    @classmethod
    def _inherit_filters(cls, given: dict | None, info: ValidationInfo) -> dict | None:
        if given is None:
            return None
        schema = PROVIDERS[_provider(info.data["source"], given)].settings
        shared = {"period", "region", "min_magnitude"} & set(schema.model_fields)
        inherited = {key: info.data[key] for key in shared if info.data.get(key) is not None}
        return schema.model_validate(inherited | given).given()

    @model_validator(mode="after")
    def _has_events(self) -> Self:
        named = bool(self.files) or self.download is not None
        if named != SOURCES[self.source].needs_files:
            raise ValueError(
                "this source takes no files." if named else "give `files` or `download`."
            )
        return self

    @model_validator(mode="after")
    def _can_forecast(self) -> Self:
        if self.forecast:
            self.forecast.check(self, dated=SOURCES[self.source].gives == "events")
        return self

    @property
    def provider(self) -> str:
        return _provider(self.source, self.download or {})


def _provider(source: str, download: Mapping) -> str:
    return source if source in PROVIDERS and "url" not in download else "url"


@cache
def dataset_schema(source: str) -> type[Dataset]:
    bases: Any = (Dataset, SOURCES[source].options)
    return create_model("Dataset", __base__=bases)


def _parse_for_source(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise ValueError("write its keys, such as `{source: table, files: [events.csv]}`.")
    of_sources = {key for each in SOURCES.values() for key in each.options.model_fields}
    if "source" not in given:
        refuse_unknown(given, {*Dataset.model_fields, *of_sources})
        raise ValueError(f"`source` is required. {suggest('', SOURCES)}")
    if (source := str(given["source"])) not in SOURCES:
        raise ValueError(f"unknown source '{source}'. {suggest(source, SOURCES)}")
    # An overlay that changes the source clears the former one's keys with null.
    foreign = of_sources - set(dataset_schema(source).model_fields)
    kept = {key: value for key, value in given.items() if value is not None or key not in foreign}
    return dataset_schema(source).model_validate(kept)


AnyDataset = Annotated[Dataset, BeforeValidator(_parse_for_source)]
