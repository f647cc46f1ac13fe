"""Every provider by name. Quick to import: a client's module is loaded only when it is used."""

import importlib
from dataclasses import dataclass
from types import ModuleType

from whenwhere.downloads import settings
from whenwhere.sources.options import ACLED_TERMS


@dataclass(frozen=True)
class Provider:
    settings: type[settings.Download]
    module: str
    """Defines `list_files(settings, client, today)`: the files to hold, and how to fetch each.
    It may also define `check_files(settings, paths)`, to warn of what the files lack."""
    licence: str

    def load(self) -> ModuleType:
        return importlib.import_module(self.module)


def _provider(module: str, options: type[settings.Download], licence: str) -> Provider:
    return Provider(options, f"whenwhere.downloads.providers.{module}", licence)


PROVIDERS: dict[str, Provider] = {
    "usgs": _provider("usgs", settings.UsgsDownload, "Public domain; credit the USGS."),
    "ncedc": _provider(
        "ncedc", settings.NcedcDownload, "No formal licence is known; cite doi:10.7932/NCEDC."
    ),
    "acled": _provider("acled", settings.AcledDownload, ACLED_TERMS),
    "ucdp": _provider(
        "ucdp", settings.UcdpDownload, "CC BY 4.0; cite Sundberg and Melander (2013)."
    ),
    "empres-i": _provider("empres", settings.EmpresDownload, "CC BY 4.0; credit FAO EMPRES-i."),
    "nyt-covid": _provider(
        "nyt",
        settings.NytDownload,
        "Non-commercial use with credit to The New York Times; the counties are public domain.",
    ),
    "citibike": _provider(
        "citibike",
        settings.CitibikeDownload,
        "Citi Bike allows analysis, but neither republishing the data nor identifying riders.",
    ),
    "atlanta": _provider(
        "atlanta", settings.AtlantaDownload, "Atlanta police open data, with no formal licence."
    ),
    "bold": _provider(
        "bold", settings.BoldDownload, "CC0; cite doi:10.18112/openneuro.ds001499.v1.3.1."
    ),
    "url": _provider("url", settings.UrlDownload, "The terms are those of the file's publisher."),
}
