"""A study as jobs: for each, its files and the options of its one command.

The methods that the rules call take Snakemake's wildcards.
"""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from whenwhere.core.code import code_digest
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.layout import ResultPaths, slug
from whenwhere.core.records import WindowRecord
from whenwhere.core.settings import Settings
from whenwhere.core.storage import read_json
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.downloads.settings import QueryDownload
from whenwhere.evaluation.metrics import METRICS
from whenwhere.models.registry import Choice
from whenwhere.rasters.settings import RasterSettings
from whenwhere.sources.registry import SOURCES
from whenwhere.study.files import content_digest, find_files, unread_files
from whenwhere.study.limits import check_limits
from whenwhere.study.schema import ModelEntry, Study
from whenwhere.windows.settings import WindowSettings

Wildcards = Mapping[str, Any]


class DownloadJob(NamedTuple):
    provider: str
    settings: dict[str, Any]
    into: Path
    megabytes: float | None


class Plan:
    """The inputs, outputs and options of the rules from download to score."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.root = f"results/{study.name}"
        self.paths = ResultPaths(self.root)
        self.issued = f"issued/{study.name}/{{dataset}}"
        self.logs = f"logs/{study.name}"
        self.downloads = f"data/raw/{study.name}"
        self.manifest = f"{self.downloads}/{{dataset}}/events.json"
        self.image_manifest = f"{self.downloads}/{{dataset}}/image-{{image}}.json"
        self.metrics = f"metrics/{study.name}/scores.json"
        self.curves = f"metrics/{study.name}/curves.csv"
        self.refusal: str | None = None
        """Why planning stopped, which Snakemake would report with a traceback."""
        self._entries = {
            (name, slug(entry.title)): entry
            for name in study.datasets
            for entry in study.entries(name)
        }
        for name, dataset in study.datasets.items():
            check_limits(name, dataset)
        self._files = _find_all_files(study)
        downloads = {} if Path(self.paths.report).exists() else self.download_jobs()
        self.awaited = [job for manifest, job in downloads.items() if not Path(manifest).exists()]
        """The downloads that every fit of a first run waits for, so that a missing file ends the
        run at once, and not after hours of fits that give no table."""

    def notes(self) -> list[str]:
        """A note for each dataset with files beside its own that the study does not read."""
        named = [file for files in self._files.values() for file in files]
        named += [d.forecast.areas or "" for d in self.study.datasets.values() if d.forecast]
        read = {Path(file).absolute() for file in named}
        notes: dict[tuple[str, ...], str] = {}
        for (dataset, image), files in self._files.items():
            # A single map is no series, so other maps beside it are not its continuation.
            if (image is None or len(files) > 1) and (unread := unread_files(files, read)):
                more = f" and {len(unread) - 3:,} more" if len(unread) > 3 else ""
                key = f"datasets.{dataset}" + (f".images.{image}" if image else "")
                notes.setdefault(
                    tuple(unread),
                    f"Not read: {', '.join(unread[:3])}{more}. To include what lies beside the "
                    f"listed files, add it to {key}.files, or write a pattern there.",
                )
        return list(notes.values())

    def check_windowed(self, dataset: str) -> None:
        """Check the limits that depend on the data, once these are windowed."""
        if self.study.datasets[dataset].forecast and not self.refusal:
            record = read_json(Path(self.paths.window_record.format(dataset=dataset)), "window")
            try:
                check_limits(dataset, self.study.datasets[dataset], cast(WindowRecord, record))
            except WhenwhereError as error:
                self.refusal = str(error)
        if self.refusal:
            raise WhenwhereError(self.refusal)

    def log(self, job: str) -> str:
        return f"{self.logs}/{job}.log"

    def runs(self, pattern: str, dataset: str, grids_only: bool = False) -> list[str]:
        """`pattern` for each model and seed of `dataset`."""
        return sorted(
            pattern.format(dataset=dataset, model=slug(entry.title), seed=seed)
            for entry in self.study.entries(dataset)
            for seed in self.study.seeds_of(entry)
            if entry.grid or not grids_only
        )

    def data_files(self) -> list[str]:
        """What the steps before fitting write."""
        paths = self.paths
        patterns = [paths.events, paths.rejects, paths.ingest_record]
        patterns += [paths.sequences, paths.window_record]
        files = []
        for name in self.study.datasets:
            files += [pattern.format(dataset=name) for pattern in patterns]
            files += [paths.image.format(dataset=name, image=i) for i in self.images_used(name)]
        return files

    def milestones(self) -> list[str]:
        """The results that are known before any job has run, by which progress is measured."""
        paths = self.paths
        patterns = [paths.model, paths.scores]
        runs = [run for name in self.study.datasets for p in patterns for run in self.runs(p, name)]
        files = [*runs, paths.leaderboard, paths.report]
        for name, dataset in self.study.datasets.items():
            patterns = [paths.events, paths.sequences]
            if dataset.forecast:
                patterns += [paths.choice, paths.baselines, paths.forecast]
            files += [pattern.format(dataset=name) for pattern in patterns]
        return files

    def images_used(self, dataset: str) -> list[str]:
        entries = self.study.entries(dataset)
        return sorted({image for e in entries for image in self.study.images(dataset, e)})

    # Downloading, ingesting and cutting images

    def download(self, job: Wildcards) -> DownloadJob:
        dataset = self.study.datasets[job["dataset"]]
        if image := job.get("image"):
            layer = dataset.images[image].download
            assert layer
            provider, settings, into = "url", layer.given(), Path("data/raw/images")
        else:
            provider, settings = dataset.provider, dict(dataset.download or {})
            into = Path(self.manifest.format(dataset=job["dataset"])).with_suffix("")
            # Files that are never refreshed serve every study. Those of earlier releases stay put.
            if not (into.exists() or issubclass(PROVIDERS[provider].settings, QueryDownload)):
                into = Path("data/raw/downloads")
        megabytes = settings.pop("megabytes", None)
        return DownloadJob(provider, settings, into, megabytes)

    def download_options(self, job: Wildcards) -> list[str]:
        download = self.download(job)
        return [download.provider, f"--into={download.into}", *set_options(download.settings)]

    def download_jobs(self) -> dict[str, dict[str, str]]:
        """The wildcards of each download job, by its manifest."""
        jobs = []
        for name in self.study.datasets:
            jobs += [{"dataset": name}]
            jobs += [{"dataset": name, "image": image} for image in self.images_used(name)]
        return {manifest: job for job in jobs for manifest in self.manifests(job)}

    def raw_files(self, job: Wildcards) -> list[str]:
        return self._files[job["dataset"], job.get("image")]

    def raw_digest(self, job: Wildcards) -> str:
        return content_digest(self.raw_files(job))

    def manifests(self, job: Wildcards) -> list[str]:
        dataset, image = self.study.datasets[job["dataset"]], job.get("image")
        download = dataset.images[image].download if image else dataset.download
        pattern = self.image_manifest if image else self.manifest
        return [] if download is None else [pattern.format(**job)]

    def ingest_options(self, job: Wildcards) -> list[str]:
        dataset = self.study.datasets[job["dataset"]]
        options = own_keys(dataset, SOURCES[dataset.source].options)
        return [f"--source={dataset.source}", *set_options(options), *self._listed_in(job)]

    def ingest_code(self, job: Wildcards) -> str:
        source = SOURCES[self.study.datasets[job["dataset"]].source]
        return code_digest("whenwhere.cli.ingest", source.module)

    def window_options(self, job: Wildcards) -> list[str]:
        return set_options(own_keys(self.study.datasets[job["dataset"]], WindowSettings))

    def region_source(self, job: Wildcards) -> list[str]:
        """The sequences, if an image's region must be read from them."""
        stated = self.study.datasets[job["dataset"]].region
        return [] if stated else [self.paths.sequences.format(**job)]

    def raster_options(self, job: Wildcards) -> list[str]:
        dataset = self.study.datasets[job["dataset"]]
        region = [f"--region-of={path}" for path in self.region_source(job)]
        region = region or ["--region", *map(str, dataset.region or ())]
        settings = own_keys(dataset.images[job["image"]], RasterSettings)
        return [*region, *set_options(settings), *self._listed_in(job)]

    # Fitting and scoring

    def entry(self, job: Wildcards) -> ModelEntry:
        return self._entries[job["dataset"], job["model"]]

    def images(self, job: Wildcards) -> list[str]:
        names = self.study.images(job["dataset"], self.entry(job))
        return [self.paths.image.format(dataset=job["dataset"], image=name) for name in names]

    def device(self, job: Wildcards) -> str:
        return self.entry(job).device or self.study.device

    def fit_options(self, job: Wildcards) -> list[str]:
        entry = self.entry(job)
        return [
            f"--model={entry.model}",
            f"--label={entry.title}",
            f"--dataset={job['dataset']}",
            f"--seed={job['seed']}",
            f"--budget={self.study.budget}",
            f"--device={self.device(job)}",
            *set_options(self._choice(job).settings),
            *(f"--image={path}" for path in self.images(job)),
        ]

    def fit_code(self, job: Wildcards) -> str:
        return code_digest("whenwhere.cli.fit", *self._choice(job).modules)

    def candidates(self, job: Wildcards) -> list[str]:
        count = len(self.entry(job).candidates)
        return [self.paths.candidate.format(**job, candidate=number) for number in range(count)]

    def labels(self, grid: bool) -> str:
        """A pattern that matches the folders of the models with a grid, or of those without."""
        slugs = {slug(entry.title) for entry in self.study.models if bool(entry.grid) == grid}
        return "|".join(map(re.escape, sorted(slugs))) or "(?!)"

    def trust_options(self, job: Wildcards) -> list[str]:
        name = self.entry(job).model
        return [f"--trust={name}"] if ":" in name else []

    def score_options(self, job: Wildcards) -> list[str]:
        return [*(f"--metric={name}" for name in self.study.metrics), *self.trust_options(job)]

    def score_code(self, job: Wildcards) -> str:
        metrics = [METRICS[name] for name in self.study.metrics]
        return code_digest("whenwhere.cli.score", *self._choice(job).modules, *metrics)

    def _choice(self, job: Wildcards) -> Choice:
        return self.entry(job).candidates[int(job.get("candidate") or 0)]

    def _listed_in(self, job: Wildcards) -> list[str]:
        return [f"--listed-in={path}" for path in self.manifests(job)]


def _find_all_files(study: Study) -> dict[tuple[str, str | None], list[str]]:
    """The local files of each dataset and image. One error names every key that lacks some."""
    found: dict[tuple[str, str | None], list[str]] = {}
    faults = []
    for name, dataset in study.datasets.items():
        of_images = [(image, layer.files) for image, layer in dataset.images.items()]
        for image, patterns in [(None, dataset.files), *of_images]:
            where = f"datasets.{name}." + (f"images.{image}" if image else "files")
            try:
                found[name, image] = find_files(patterns, where)
            except WhenwhereError as error:
                faults.append(str(error))
    if faults:
        raise WhenwhereError("\n  ".join(faults))
    return found


def own_keys(settings: Settings, schema: type[Settings]) -> dict[str, Any]:
    """The settings that the user gave and that `schema`, one stage's settings class, defines."""
    return {key: value for key, value in settings.given().items() if key in schema.model_fields}


def set_options(settings: Mapping[str, Any]) -> list[str]:
    """Settings as `--set` options, in a fixed order."""
    pairs: Iterable[tuple[str, Any]] = sorted(settings.items())
    return [f"--set={key}={json.dumps(value, sort_keys=True)}" for key, value in pairs]
