"""One file at any address, or several in one folder."""

import re
from datetime import date
from urllib.parse import quote, unquote, urlsplit

from whenwhere.downloads.http import Client
from whenwhere.downloads.remote_files import RemoteFile, join_url, plain_file
from whenwhere.downloads.settings import UrlDownload


def list_files(settings: UrlDownload, client: Client, today: date) -> list[RemoteFile]:
    if settings.files:
        return [
            plain_file(client, join_url(settings.url, quote(name)), name, checksum=checksum)
            for name, checksum in sorted(settings.files.items())
        ]
    last = unquote(urlsplit(settings.url).path.rpartition("/")[2])
    name = settings.name or re.sub(r"[^A-Za-z0-9.+-]", "_", last)[-150:].lstrip(".-") or "file"
    return [plain_file(client, settings.url, name, checksum=settings.checksum)]
