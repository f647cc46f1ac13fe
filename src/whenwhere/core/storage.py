"""Artifacts on disk: written atomically, with a JSON header that states their kind and format."""

import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from whenwhere.core.errors import WhenwhereError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
HEADER_KEY = "whenwhere"


def as_path(given: object) -> Path:
    """The path that a user gave to a public `save` or `load`."""
    if isinstance(given, str | os.PathLike) and Path(given).name:
        return Path(given)
    what = f"'{given}'" if isinstance(given, str | os.PathLike) else type(given).__name__
    raise WhenwhereError(f"`path` must be the name of a file, not {what}.")


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a temporary name that replaces `path` only if the block succeeds.

    Renaming also keeps a rebuild from writing through a link into DVC's cache.
    """
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for stale in path.parent.glob(f".{glob.escape(path.name)}.*.tmp"):
            stale.unlink(missing_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        raise WhenwhereError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the free space and the folder's permissions."
        ) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def header_json(kind: str, header: Mapping[str, Any] | None = None) -> str:
    """An artifact's header as JSON text, with `kind` and `format` added."""
    return json.dumps({"kind": kind, "format": FORMAT_VERSION, **(header or {})}, sort_keys=True)


def parse_header(path: Path, text: str | bytes | None, kind: str | None) -> dict[str, Any]:
    """Parse an artifact's header, refusing another kind or a newer format."""
    with reading(path):
        header = json.loads(text) if text else None
    if not (
        isinstance(header, dict) and "kind" in header and isinstance(header.get("format"), int)
    ):
        raise WhenwhereError(
            f"{path} was not written by whenwhere. Give a {kind or 'result'} file."
        )
    # Checked before the kind, because a later format may name its kinds differently.
    if header["format"] > FORMAT_VERSION:
        raise WhenwhereError(
            f"{path} has format {header['format']}, from a newer whenwhere; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade whenwhere."
        )
    if kind and header["kind"] != kind:
        raise WhenwhereError(f"{path} holds {header['kind']}, but this step needs {kind}.")
    return header


@contextmanager
def reading(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Raise a `WhenwhereError` for a missing or damaged artifact. `errors` also mean damage."""
    errors += (OSError, ValueError)
    try:
        yield
    except FileNotFoundError:
        raise WhenwhereError(f"{path} does not exist. Build it, or `dvc pull`.") from None
    except errors as error:
        raise WhenwhereError(
            f"{path} is damaged or not a whenwhere artifact ({error}). "
            "If it is a result, delete it and build again."
        ) from None


def write_table(
    path: Path,
    table: "pd.DataFrame",
    kind: str,
    header: Mapping[str, Any] | None = None,
    **metadata: str,
) -> None:
    """Write Parquet whose bytes depend on the values alone. `metadata` is for other programs."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow = pa.Table.from_pandas(table, preserve_index=False).combine_chunks()
    arrow = arrow.replace_schema_metadata({HEADER_KEY: header_json(kind, header), **metadata})
    with atomic(path) as temporary:
        pq.write_table(arrow, temporary, compression="zstd")


def read_header(path: Path, kind: str | None = None) -> dict[str, Any]:
    """The header of a Parquet artifact or a fitted model, without its rows or weights."""
    if kind == "model":
        from safetensors import SafetensorError, safe_open

        with reading(path, SafetensorError), safe_open(path, "np") as file:
            return parse_header(path, (file.metadata() or {}).get(HEADER_KEY), kind)

    import pyarrow.parquet as pq

    with reading(path):
        metadata = pq.read_schema(path).metadata or {}
    return parse_header(path, metadata.get(HEADER_KEY.encode()), kind)


def read_table(path: Path, kind: str) -> tuple["pd.DataFrame", dict[str, Any]]:
    import pyarrow.parquet as pq

    header = read_header(path, kind)
    with reading(path):
        return pq.ParquetFile(path).read().to_pandas(), header


def write_json(path: Path, kind: str, header: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(json.loads(header_json(kind, header)), indent=1) + "\n")


def read_json(path: Path, kind: str) -> dict[str, Any]:
    with reading(path):
        return parse_header(path, path.read_bytes(), kind)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
