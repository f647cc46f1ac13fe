"""Each provider's settings, as written under a dataset's `download:`. Quick to import."""

import re
from collections.abc import Collection
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
    model_validator,
)

from whenwhere.core.errors import suggest
from whenwhere.core.settings import Settings, in_utc
from whenwhere.sources.options import ACLED_AFRICA, Names, listed

ACLED_REGIONS = {
    **{name: [code] for code, name in enumerate(ACLED_AFRICA, 1)},
    "Africa": [1, 2, 3, 4, 5],
    "South Asia": [7],
    "Southeast Asia": [9],
    "Middle East": [11],
    "Europe": [12],
    "Caucasus and Central Asia": [13],
    "Central America": [14],
    "South America": [15],
    "Caribbean": [16],
    "East Asia": [17],
    "North America": [18],
    "Oceania": [19],
    "Antarctica": [20],
}
ACLED_EVENT_TYPES = (
    "Battles",
    "Explosions/Remote violence",
    "Violence against civilians",
    "Protests",
    "Riots",
    "Strategic developments",
)
NYT_ADDRESS = "https://raw.githubusercontent.com/nytimes/covid-19-data/master"
UCDP_CANDIDATE = r"^\d\d\.(0\.\d\d?|\d\d\.\d\d\.\d\d)$"
CHECKSUMS = {32: "md5", 64: "sha256"}


def _address(url: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc:
        raise ValueError("keep passwords out of the address. Put them in ~/.netrc.")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that starts with https:// or http://.")
    return url


def _whole_days(given: Any) -> Any:
    """Widen a period of moments to whole UTC days."""
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError("write [start, end], such as [2020-01-01, 2021-01-01]; end may be null.")
    start, end = (_moment(value) for value in given)
    if start is None or (end is not None and end <= start):
        raise ValueError("the start must be a date before the end.")
    return start.date(), end and end.date() + timedelta(days=end.time() != time())


def _moment(value: Any) -> datetime | None:
    if value is None:
        return None
    try:
        moment = datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"'{value}' is not a date. Write it like 2020-01-31.") from None
    return in_utc(moment)


def _box(box: tuple[float, ...]) -> tuple[float, ...]:
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        raise ValueError("write [west, south, east, north] in degrees.")
    return box


def _among(names: Collection[str], valid: Collection[str]) -> tuple[str, ...]:
    spelled = {name.lower(): name for name in valid}
    for name in names:
        if name.lower() not in spelled:
            raise ValueError(f"ACLED has no '{name}'. {suggest(name, valid)}")
    return tuple(sorted({spelled[name.lower()] for name in names}))


def _checksum(given: str) -> str:
    kind, _, digits = given.strip().lower().rpartition(":")
    found = CHECKSUMS.get(len(digits))
    if not found or kind not in ("", found) or not re.fullmatch("[0-9a-f]+", digits):
        raise ValueError("write a SHA-256 (64 hexadecimal digits) or an MD5 (32).")
    return f"{found}:{digits}"


Address = Annotated[str, AfterValidator(_address)]
Checksum = Annotated[str, AfterValidator(_checksum)]
FileName = Annotated[str, Field(pattern=r"^\w[\w.+ -]{0,150}$")]
Period = Annotated[tuple[date, date | None], BeforeValidator(_whole_days)]
Box = Annotated[tuple[float, float, float, float], AfterValidator(_box)]
Sessions = Annotated[tuple[Annotated[int, Field(ge=1, le=15)], ...], BeforeValidator(listed)]
Runs = Annotated[tuple[Annotated[int, Field(ge=1, le=10)], ...], BeforeValidator(listed)]


class Download(Settings):
    """Settings that every provider takes."""

    megabytes: PositiveFloat | None = None
    """About how large the whole download is. A run says so before it starts."""


class QueryDownload(Download):
    """A service that is asked for one period at a time."""

    period: Period
    """[start, end) in UTC days. An end of `null` means up to today."""
    recent_days: NonNegativeInt = Field(60, le=36_500)
    """A period is fetched again until it has been fetched this long after its end."""


class QuakeDownload(QueryDownload):
    region: Box | None = None
    """West, south, east, north. By default everywhere."""
    min_magnitude: float | None = None
    """The smallest magnitude to fetch. By default all."""


class UsgsDownload(QuakeDownload):
    address: Address = "https://earthquake.usgs.gov/fdsnws/event/1"
    """The event service, or a mirror."""


class NcedcDownload(QuakeDownload):
    address: Address = "https://service.ncedc.org/fdsnws/event/1"
    """The event service, or another that answers in FDSN text."""


class AcledDownload(QueryDownload):
    """The account comes from the environment: `ACLED_USERNAME` and `ACLED_PASSWORD`."""

    regions: Names = ()
    """ACLED's regions, such as `Middle East`; `Africa` is all five. By default all."""
    countries: Names = ()
    """Countries as ACLED spells them. By default all."""
    event_types: Names = ()
    """Event types, such as `Protests`. By default all."""
    address: Address = "https://acleddata.com"
    """The site that holds the login and the API. The password is sent there."""

    @field_validator("regions")
    @classmethod
    def _known_regions(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _among(names, ACLED_REGIONS)

    @field_validator("event_types")
    @classmethod
    def _known_event_types(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _among(names, ACLED_EVENT_TYPES)

    @field_validator("address")
    @classmethod
    def _encrypted(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme != "https" and parts.hostname not in ("localhost", "127.0.0.1", "::1"):
            raise ValueError("the password would travel unencrypted. Use https://.")
        return url


class EmpresDownload(QueryDownload):
    recent_days: NonNegativeInt = Field(180, le=36_500)
    """A month is fetched again until it has been fetched this long after its end.
    Outbreaks are often reported months after they were observed."""
    disease: str = "all"
    """The service's own name for a disease, such as `avian_influenza`."""
    address: Address = "https://europe-west1-fao-empresi.cloudfunctions.net"
    """The host of `getLatestEventsByDate`, or a mirror."""


class AtlantaDownload(QueryDownload):
    period: Period = (date(2021, 1, 1), None)
    """[start, end) in UTC days, from 2021. An end of `null` means up to today."""
    address: Address = (
        "https://services3.arcgis.com/Et5Qfajgiyosiw4d/arcgis/rest/services/"
        "OpenDataWebsite_Crime_view/FeatureServer/0"
    )
    """The ArcGIS layer, or a mirror."""

    @field_validator("period")
    @classmethod
    def _covered(cls, period: tuple[date, date | None]) -> tuple[date, date | None]:
        if period[0].year < 2021:
            raise ValueError(
                "the service starts in 2021. For earlier years, get the COBRA files from "
                "https://opendata.atlantapd.org and list them under `files`."
            )
        return period


class UcdpDownload(Download):
    version: Annotated[str, BeforeValidator(str), Field(pattern=r"^\d\d\.\d$")] = "26.1"
    """The yearly release. It holds every year from 1989 to the one before its number."""
    candidates: Annotated[
        tuple[Annotated[str, Field(pattern=UCDP_CANDIDATE)], ...], BeforeValidator(listed)
    ] = ()
    """Provisional months to add, as year.0.month: `[26.0.1, 26.0.2]`. A cumulative file is named
    by its first and last month: `26.01.26.09`."""
    address: Address = "https://ucdp.uu.se/downloads"
    """The download site, or a mirror."""


class NytDownload(Download):
    period: Period = (date(2020, 1, 1), None)
    """[start, end). The yearly files that hold it are fetched; they run from 2020 to 2023."""
    address: Address = NYT_ADDRESS
    """The folder of the yearly files, or a mirror that also holds the Census counties."""


class CitibikeDownload(Download):
    period: Period
    """[start, end) in local days. The archives that hold it are fetched: for New York, whole
    years until 2023."""
    city: Literal["new-york", "jersey-city"] = "new-york"
    """New York's archives take up to 1.6 GB each, Jersey City's under 5 MB."""
    address: Address = "https://s3.amazonaws.com/tripdata"
    """The bucket, or a mirror that can be listed like one."""


class BoldDownload(Download):
    subject: Literal["CSI1", "CSI2", "CSI3", "CSI4"] = "CSI1"
    """The participant. Neural STPP uses CSI1."""
    sessions: Sessions = Field((1,), min_length=1)
    """Scanning sessions, from 1 to 15; CSI4 has fewer. Each takes about 1.5 GB."""
    runs: Runs = ()
    """Runs of each session. By default all: 9 or 10."""
    address: Address = "https://s3.amazonaws.com/openneuro.org/ds001499"
    """The dataset's folder, or a mirror."""


class UrlDownload(Download):
    url: Address
    """The file's address or, with `files`, their folder's."""
    checksum: Checksum | None = None
    """The file's SHA-256 or MD5, in hexadecimal, with or without `sha256:` or `md5:` in front."""
    name: FileName | None = None
    """The name to store it under. By default the address's last part."""
    files: dict[FileName, Checksum | None] = Field(default={})
    """Several files in one folder: each one's name, with its checksum or `null`."""

    @model_validator(mode="after")
    def _one_or_several(self) -> Self:
        if self.files and (self.checksum or self.name):
            raise ValueError("`files` holds the names and checksums. Remove `name` and `checksum`.")
        return self
