"""Bring a folder of raw files up to date, and list them in a manifest."""

import fcntl
import hashlib
import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from tqdm import tqdm

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.settings import Settings
from whenwhere.downloads.http import Client, RefusedError, UnavailableError
from whenwhere.downloads.manifest import write_manifest
from whenwhere.downloads.missing import MissingFiles
from whenwhere.downloads.presets import IMAGE_PRESETS
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.downloads.remote_files import RemoteFile
from whenwhere.downloads.store import LocalCopy

logger = logging.getLogger(__name__)

# These choose among files and never change one; a file's name says which it is.
FILE_SELECTORS = {"period", "recent_days", "sessions", "runs", "version", "candidates", "name"}


def download(
    name: str,
    given: Mapping[str, Any],
    into: Path,
    manifest: Path,
    client: Client | None = None,
    now: datetime | None = None,
) -> list[Path]:
    """Fetch what is missing or recent. The manifest is written only when every file is there."""
    if name not in PROVIDERS:
        raise WhenwhereError(f"There is no provider '{name}'. {suggest(name, PROVIDERS)}")
    provider = PROVIDERS[name]
    settings = provider.settings.parse(given, f"Download from {name}")
    client, now = client or Client(), now or datetime.now(UTC)
    remotes = provider.load().list_files(settings, client, now.date())
    terms = (preset.licence for preset in IMAGE_PRESETS.values() if preset.url == given.get("url"))
    logger.info("%s: %s", name, next(terms, provider.licence))
    folder = into / _query_folder(name, settings)
    try:
        with client.session, _locked(folder):
            files = [LocalCopy(folder, remote) for remote in remotes]
            _update(files, client, now)
            held = {file.path: file.sha256 for file in files if file.sha256 and not file.is_empty}
    except OSError as error:
        raise WhenwhereError(
            f"Cannot use {error.filename or folder}: {error.strerror or error}. "
            "Check the free space and the folder's permissions."
        ) from None
    if check_files := getattr(provider.load(), "check_files", None):
        check_files(settings, held)
    if not held:
        raise WhenwhereError(f"{name} has nothing for these settings. Widen the period or filters.")
    write_manifest(manifest, held)
    return list(held)


def files_due(name: str, given: Mapping[str, Any], into: Path) -> dict[Path, RemoteFile | None]:
    """Where each file of a download is kept, and its origin if it is missing or recent.

    Nothing is asked for or written, so a file's own time stands for that of its fetch.
    """
    provider, client = PROVIDERS[name], Client()
    settings = provider.settings.parse(given, f"Download from {name}")
    folder, due = into / _query_folder(name, settings), {}
    with client.session:
        for remote in provider.load().list_files(settings, client, datetime.now(UTC).date()):
            path = folder / remote.name
            is_final = path.exists() and _day_written(path) >= remote.final_from
            due[path] = None if is_final else remote
    return due


def _day_written(path: Path) -> date:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC).date()


def _query_folder(name: str, settings: Settings) -> str:
    """Each query has its own folder, so that its files never answer another.

    Defaults are left out, so that a setting added by a later release moves no folder.
    """
    unused = {*FILE_SELECTORS, "megabytes"}
    query = settings.model_dump(mode="json", exclude=unused, exclude_defaults=True)
    return f"{name}-{hashlib.sha256(json.dumps(query, sort_keys=True).encode()).hexdigest()[:10]}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make two jobs that want the same files take turns."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _update(files: list[LocalCopy], client: Client, now: datetime) -> None:
    wanted = [file for file in files if not file.is_final]
    fetched = 0
    for done, file in enumerate(
        tqdm(wanted, "Downloading", unit="file", disable=None, leave=False)
    ):
        try:
            file.fetch(now)
            fetched += 1
        except RefusedError as refusal:
            # A bucket that cannot be listed says 403 for what it does not have.
            if not (file.remote.optional and refusal.status in (403, 404)):
                raise _missing(refusal, [file]) from None
            logger.info("The provider has no %s.", file.remote.name)
        except UnavailableError as error:
            _use_local_copies(wanted[done:], error, offline=not client.answered)
            break
    logger.info("Fetched %d of %d files.", fetched, len(files))


def _use_local_copies(files: list[LocalCopy], error: UnavailableError, offline: bool) -> None:
    """Carry on with the copies that are there, if they are all that is needed."""
    absent = [file for file in files if not file.sha256]
    if missing := [file for file in absent if not (file.remote.optional and offline)]:
        raise _missing(error, missing) from None
    logger.warning(
        "%s These files are left as they are, and may be out of date or absent: %s.",
        error,
        ", ".join(file.remote.name for file in files),
    )


def _missing(cause: Exception, files: list[LocalCopy]) -> WhenwhereError:
    origins = {str(file.path): file.remote.by_hand or file.remote.address for file in files}
    return WhenwhereError(str(MissingFiles([str(cause)], origins)))
