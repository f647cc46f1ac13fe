"""Raw files or DataFrames to an event table or sequences, with every row accounted for."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.events import Events
from whenwhere.core.records import IngestRecord
from whenwhere.core.sequences import Sequences
from whenwhere.core.sidecars import SHAPEFILE_SIDECARS
from whenwhere.core.storage import sha256
from whenwhere.sources.assemble import assemble
from whenwhere.sources.collect import RowCollector, rejects_table
from whenwhere.sources.notes import Notes
from whenwhere.sources.options import EventOptions
from whenwhere.sources.providers.table import USUAL_NAMES
from whenwhere.sources.reader import SHARED_ROLES, Reader
from whenwhere.sources.registry import SOURCES
from whenwhere.sources.sequences import raw
from whenwhere.sources.sequences import tables as sequence_tables
from whenwhere.sources.sequences.options import SequencesOptions
from whenwhere.sources.tables import frames
from whenwhere.sources.tables.formats import open_tables
from whenwhere.sources.tables.frames import NamedFrame
from whenwhere.sources.tables.table import NotATableError, ReadContext, Table, key, keys


@dataclass(frozen=True)
class Ingested:
    data: Events | Sequences
    rejects: pd.DataFrame
    """`file`, `line`, `reason` and `text` of each row that could not be used."""
    record: IngestRecord


def ingest(
    files: Sequence[Path | NamedFrame],
    source: str | None = None,
    options: Mapping[str, Any] | None = None,
    reword: Callable[[str], str] = str,
) -> Ingested:
    """Read files of one source, which is recognised from their content unless it is named.

    Each of the notes passes through `reword` before it is logged and recorded.
    """
    paths = sorted({Path(file) for file in files if not isinstance(file, NamedFrame)})
    in_memory = [file for file in files if isinstance(file, NamedFrame)]
    inputs: list[Path | NamedFrame] = [*paths, *in_memory]
    if source and source not in SOURCES:
        raise WhenwhereError(f"'{source}' is not a source. {suggest(source, SOURCES)}")
    if not inputs and (not source or SOURCES[source].needs_files):
        raise WhenwhereError("There are no files to read. Give at least one.")
    for path in paths:
        if not path.is_file():
            fault = "is a folder, not a file" if path.is_dir() else "does not exist"
            raise WhenwhereError(f"{path} {fault}. Check its name.")
    source = source or _sequence_source(inputs[0])
    if source and SOURCES[source].gives == "sequences":
        entry = SOURCES[source]
        parsed = entry.options.parse(options or {}, source)
        if not in_memory:
            data = entry.load().read(paths, parsed)
        elif isinstance(parsed, SequencesOptions) and not paths:
            data = _sequences_in(in_memory, parsed)
        else:
            raise WhenwhereError(f"The source '{source}' reads this from paths alone. Give those.")
        return Ingested(data, rejects_table([]), _record(source, paths, len(data.events)))
    return _Ingest(source, options or {}).run(inputs, reword)


def _sequences_in(given: list[NamedFrame], options: SequencesOptions) -> Sequences:
    tables = [table for table in map(frames.read, given) if table.sample]
    found = [each for table in tables for each in sequence_tables.read_table(table, options)]
    if not found:
        raise WhenwhereError(f"{given[0]} holds no sequences. Give one with rows.")
    return raw.join(found)


def _sequence_source(path: Path | NamedFrame) -> str | None:
    if isinstance(path, NamedFrame):
        return "sequences" if sequence_tables.holds_sequences(frames.read(path)) else None
    for name, entry in SOURCES.items():
        if entry.gives == "sequences" and entry.needs_files and entry.load().recognises(path):
            return name
    return None


def _record(
    source: str,
    paths: list[Path],
    kept: int,
    filtered: Mapping[str, int] | None = None,
    duplicates: int = 0,
    rejected: Mapping[str, int] | None = None,
) -> IngestRecord:
    filtered, rejected = (dict(sorted((counts or {}).items())) for counts in (filtered, rejected))
    return {
        "source": source,
        "files": [{"path": str(path), "sha256": sha256(path)} for path in paths],
        "rows_read": kept + sum(filtered.values()) + duplicates + sum(rejected.values()),
        "kept": kept,
        "filtered": filtered,
        "duplicates": duplicates,
        "rejected": rejected,
        "notes": [],
        "literal": {},
    }


class _Ingest:
    """One pass over the files. The first table with rows decides the source, if none is named."""

    def __init__(self, source: str | None, options: Mapping[str, Any]) -> None:
        self.named, self.source, self.options = bool(source), source, options
        self.readers: dict[str, type[Reader]] = {
            name: entry.load().READER for name, entry in SOURCES.items() if entry.gives == "events"
        }
        common = EventOptions.parse(
            {name: options[name] for name in ("columns", "encoding") if name in options},
            source or "",
        )
        names = {
            key(name)
            for reader in self.readers.values()
            for aliases in (*reader.aliases.values(), USUAL_NAMES)
            for name in aliases.split()
        }
        self.stated = list(common.columns.values())
        stated = (name for name in self.stated if name and not name.isdecimal())
        names |= {form for name in stated for form in keys(name)}
        self.notes = Notes()
        self.context = ReadContext(names, common.encoding, self.notes)
        self.collector = self._start(source) if source else None
        self.first = ""

    def _reader(self, source: str, options: Mapping[str, Any], notes: Notes) -> Reader:
        reader = self.readers[source](SOURCES[source].options.parse(options, source), notes)
        roles = {*reader.aliases, *SHARED_ROLES}
        for role in reader.options.columns.keys() - roles:
            raise WhenwhereError(
                f"{source}: columns: '{role}' is not a role. {suggest(role, roles)}"
            )
        return reader

    def _start(self, source: str) -> RowCollector:
        return RowCollector(self._reader(source, self.options, self.notes))

    def run(self, inputs: list[Path | NamedFrame], reword: Callable[[str], str]) -> Ingested:
        paths = [path for path in inputs if isinstance(path, Path)]
        shapefiles = {path.with_suffix("") for path in paths if path.suffix.lower() == ".shp"}
        with tqdm(desc="Reading", unit=" rows", unit_scale=True, disable=None, leave=False) as bar:
            for each in inputs:
                if isinstance(each, NamedFrame):
                    self._read_file(each.name, [frames.read(each, self.stated)], bar)
                    continue
                is_sidecar = each.suffix.lower() in SHAPEFILE_SIDECARS
                if not (is_sidecar and each.with_suffix("") in shapefiles):
                    self._read_file(str(each), open_tables(each, self.context), bar)
        where = str(inputs[0]) + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")
        if not (self.collector and self.source and self.collector.rows_read):
            raise WhenwhereError(f"{where}: there are no rows of events. Export the file again.")
        rejected = Counter(reject[2] for reject in self.collector.rejects)
        events, duplicates, filtered = assemble(self.collector)
        unmatched = self.collector.unmatched_filters()
        if events is None or events.table.empty:
            reasons = ", ".join(f"{n:,} {reason}" for reason, n in (filtered + rejected).items())
            remedy = (
                " ".join(unmatched) or "Check the file's dates and coordinates, and the filters."
            )
            raise WhenwhereError(f"{where}: no events are left ({reasons}). {remedy}")
        for sentence in filter(None, [*unmatched, self.collector.reader.notice]):
            self.notes.warn(sentence)
        record = _record(self.source, paths, len(events.table), filtered, duplicates, rejected)
        assert record["rows_read"] == self.collector.rows_read
        record |= {"notes": self.notes.publish(reword), "literal": self.notes.detected_settings()}
        record["columns"] = list(self.collector.columns.values())
        commonest = sorted(self.collector.categories.items(), key=lambda pair: (-pair[1], pair[0]))
        record["categories"] = dict(commonest[:10])
        return Ingested(events, rejects_table(self.collector.rejects), record)

    def _read_file(self, file: str, tables: Iterable[Table], bar: tqdm) -> None:
        """An archive or workbook may hold other tables beside its events, but not only those."""
        unusable, found = [], False
        for table in tables:
            try:
                self._read_table(table, bar)
                found = found or bool(table.sample)
            except NotATableError as error:
                unusable.append((table.name, error))
        if unusable and not found:
            raise unusable[0][1]
        for name, _ in unusable:
            self.notes.warn("has no time and place, so it is passed over.", name)
        if not found:
            self.notes.say("holds no rows.", file)

    def _read_table(self, table: Table, bar: tqdm) -> None:
        if not table.sample:
            return
        source = self.source if self.named else self._recognise(table)
        assert source
        if self.collector and source == self.source:
            collector = self.collector
        else:
            # A table of notes must neither decide the source nor clash with it.
            fields = SOURCES[source].options.model_fields
            known = {name: value for name, value in self.options.items() if name in fields}
            trial = self._reader(source, known, Notes())
            if not trial.is_auxiliary(table):
                trial.roles(table)
            if self.collector:
                raise WhenwhereError(
                    f"{self.first} looks like {self.source} data, but {table.name} like {source}. "
                    "Give them as two datasets, or name one source for both."
                )
            collector = self.collector = self._start(source)
            self.source, self.first = source, table.name
        if collector.reader.is_auxiliary(table):
            collector.reader.read_auxiliary(table)
        else:
            collector.add(table, bar)

    def _recognise(self, table: Table) -> str:
        return next(name for name, reader in self.readers.items() if reader.recognises(table))
