"""A run's metadata, with a class for each state: fitted, refitted, scored or failed.

A run is one model, with one seed, on one dataset. Its metadata is stored as the JSON header of its
files, and `Fitted.about` is that header as a dictionary. The header's keys are the field names.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from whenwhere.core.storage import read_header


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """Converts to and from a header. A field that is None is left out of the header."""

    dataset: str | None = None
    label: str | None = None
    """The run's name in tables. A fit made in Python has neither a label nor a dataset."""
    extra: Mapping[str, Any] = field(default_factory=dict)
    """The header's other keys, such as a user's own, which are passed on unchanged."""

    @classmethod
    def from_header(cls, header: Mapping[str, Any]) -> Self:
        names = {each.name for each in fields(cls)} - {"extra"}
        own = {key: value for key, value in header.items() if key in names and value is not None}
        return cls(**own, extra={key: value for key, value in header.items() if key not in own})

    def header(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if value is not None}
        return {**own.pop("extra"), **own}


@dataclass(frozen=True, kw_only=True)
class TrainingMetadata(Metadata):
    """What every run that has weights records about its training."""

    model: str
    """The model's name in the registry."""
    settings: dict[str, Any]
    seed: int
    budget: str
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file."""
    versions: dict[str, str] = field(default_factory=dict)
    """The version of each package that affects the result."""
    curve: list[dict[str, Any]] = field(default_factory=list)
    """The learning curve: rows of `part`, `step` and, where they were measured, `train` and
    `val`."""
    unfinished: bool | None = None
    """Whether the fit was still improving when its steps ran out. Older models lack it."""
    learned_from: dict[str, Any] | None = None
    """What tells its training and validation events from others: see `core.footprint`. Older
    models lack it."""

    @property
    def name(self) -> str:
        return self.model if self.label is None else self.label


@dataclass(frozen=True, kw_only=True)
class FitMetadata(TrainingMetadata):
    """A model that was fitted on the training split."""

    ll_val: float = math.nan
    """The log-likelihood per event on the validation split."""


@dataclass(frozen=True, kw_only=True)
class RefitMetadata(TrainingMetadata):
    """A model that was fitted again on all splits, for a forecast. Times are ISO 8601."""

    fitted_until: str
    """The end of the events that it was fitted on."""
    chosen_until: str
    """The end of the validation split, on which the model and its settings were chosen."""


@dataclass(frozen=True, kw_only=True)
class ScoreMetadata(FitMetadata):
    """A fit that was scored on the test split."""

    likelihood: str
    """`exact`, or the kind of approximation that the model reports instead."""
    magnitudes: bool
    """Whether the model reads magnitudes."""
    log_std: float
    """Added to a log-density, this converts it to standardised coordinates."""
    geographic: bool | None = None
    """Whether places are a longitude and a latitude. Older files do not say."""
    metrics: dict[str, float] = field(default_factory=dict)
    samples: dict[str, list[float]] = field(default_factory=dict)
    """The terms behind some of the metrics, for paired t-tests."""
    scored: dict[str, str] | None = None
    """The SHA-256 of the `model` and `sequences` files, if they came from files."""


@dataclass(frozen=True, kw_only=True)
class FailureMetadata(Metadata):
    """A fit, score or forecast that diverged. Its file holds this header and no values."""

    failure: str
    """The error's message."""
    model: str | None = None
    settings: dict[str, Any] | None = None
    seed: int | None = None

    @classmethod
    def find(cls, header: Mapping[str, Any]) -> Self | None:
        """The failure that a header records, if it records one."""
        return cls.from_header(header) if "failure" in header else None

    @property
    def name(self) -> str:
        return self.label or self.model or ""


def model_metadata(header: Mapping[str, Any]) -> FitMetadata | RefitMetadata:
    """The metadata of a model that has weights."""
    return (RefitMetadata if "fitted_until" in header else FitMetadata).from_header(header)


def read_model_metadata(path: Path) -> FitMetadata | RefitMetadata | FailureMetadata:
    """The metadata of a model's file, read without its weights and without torch."""
    header = read_header(path, "model")
    return FailureMetadata.find(header) or model_metadata(header)


def score_metadata(header: Mapping[str, Any]) -> ScoreMetadata | FailureMetadata:
    """The metadata in the header of a file of scores."""
    return FailureMetadata.find(header) or ScoreMetadata.from_header(header)
