"""The study file."""

import copy
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from math import prod
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from whenwhere.core.errors import WhenwhereError, suggest
from whenwhere.core.layout import slug
from whenwhere.core.settings import Settings, as_list
from whenwhere.evaluation.metrics import METRICS
from whenwhere.models.registry import Choice, choose
from whenwhere.models.settings import Budget
from whenwhere.papers.settings import Paper
from whenwhere.study.datasets import AnyDataset, Name

DEFAULT_MODELS = ["poisson+uniform", "hawkes+kde", "st-hawkes", "cascade"]
MAX_CANDIDATES, MAX_FITS = 10_000, 100_000

Names = Annotated[list[Name], BeforeValidator(as_list)]
Seeds = Annotated[
    list[Annotated[int, Field(ge=0, lt=2**31)]], BeforeValidator(as_list), Field(min_length=1)
]


class ModelEntry(Settings):
    """A model to fit. A plain name stands for `{model: name}`."""

    model: str
    """A name from `whenwhere models`, a `time+place` pair, or your own `module:Class`."""
    label: str = Field("", max_length=100)
    """Its name in tables. Default: `model`."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """See `whenwhere models NAME`. A pair's stand under `time` and `place`."""
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """Values to try for some settings. Every combination is fitted, and the best on validation is
    scored. For a pair, write `place.components`."""
    images: Names | None = None
    """The images that it reads. Default: all of the dataset's."""
    datasets: Names | None = None
    """Where it is fitted. Default: everywhere."""
    seeds: Seeds | None = None
    """Default: the study's."""
    device: str | None = None
    """Default: the study's."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if (count := prod(map(len, self.grid.values()))) > MAX_CANDIDATES:
            raise ValueError(
                f"`grid` has {count:,} combinations, and at most {MAX_CANDIDATES:,} are allowed. "
                "Try fewer values."
            )
        try:
            reads_images = self.candidates[0].reads_images
        except WhenwhereError as error:
            raise ValueError(str(error)) from None
        if self.images and not reads_images:
            raise ValueError(f"{self.model} reads no images. Remove `images`.")
        return self

    @property
    def title(self) -> str:
        return self.label or self.model

    @cached_property
    def candidates(self) -> list[Choice]:
        """One for each combination in the grid."""
        choices = []
        for values in product(*self.grid.values()):
            settings = copy.deepcopy(self.settings)
            for key, value in zip(self.grid, values, strict=True):
                half, _, name = key.rpartition(".")
                (settings.setdefault(half, {}) if half else settings)[name] = value
            choices.append(choose(self.model, settings))
        return choices


class Study(Settings):
    """One YAML file: datasets, and the models to compare on them."""

    name: Name
    """Results go to `results/NAME`."""
    datasets: dict[Name, AnyDataset] = Field(min_length=1)
    """Datasets by name."""
    models: Annotated[list[ModelEntry], BeforeValidator(as_list)] = Field(
        DEFAULT_MODELS, min_length=1, validate_default=True
    )
    """The models to fit on each dataset."""
    seeds: Seeds = Field([0])
    """Each model is fitted once for each."""
    budget: Budget = "quick"
    """How many steps a neural model takes: `quick` (seconds to a minute), `cpu` (up to 30 CPU
    minutes) or `paper`. The other models always converge."""
    metrics: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    """Metrics to compute besides the likelihood."""
    device: str = "cpu"
    """Where models are fitted, such as `cuda`."""
    paper: Paper | None = None
    """A paper's figures and claims, which the report sets beside the results. Changing them reruns
    no fit."""

    @field_validator("metrics")
    @classmethod
    def _known_metrics(cls, names: list[str]) -> list[str]:
        _refuse_unknown("metric", names, METRICS)
        return sorted(set(names))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats("seed", map(str, self.seeds), "Remove one.")
        _refuse_repeats("dataset", self.datasets, "Rename one.")
        labels = (slug(entry.title) for entry in self.models)
        _refuse_repeats("model", labels, "Give each its own `label`.")
        for entry in self.models:
            _refuse_repeats("seed", map(str, entry.seeds or []), "Remove one.")
            _refuse_unknown(f"dataset for {entry.title}", entry.datasets or [], self.datasets)
        for name, dataset in self.datasets.items():
            entries = self.entries(name)
            if not entries:
                raise ValueError(f"no model is fitted on '{name}'. Add one, or remove the dataset.")
            for entry in entries:
                _refuse_unknown(f"image of '{name}'", entry.images or [], dataset.images)
                if entry.candidates[0].needs_images and not self.images(name, entry):
                    raise ValueError(
                        f"{entry.title} reads images, and '{name}' has none. Add `images` to the "
                        "dataset, or limit the model with `datasets`."
                    )
        fitted = (entry for name in self.datasets for entry in self.entries(name))
        if (fits := sum(len(e.candidates) * len(self.seeds_of(e)) for e in fitted)) > MAX_FITS:
            raise ValueError(
                f"the study has {fits:,} fits, and at most {MAX_FITS:,} are allowed. Use fewer "
                "seeds or a smaller `grid`, or divide it into several studies."
            )
        if self.paper:
            self.paper.check(self.datasets, [entry.title for entry in self.models], self.metrics)
        return self

    def entries(self, dataset: str) -> list[ModelEntry]:
        """The models that are fitted on `dataset`."""
        return [e for e in self.models if e.datasets is None or dataset in e.datasets]

    def seeds_of(self, entry: ModelEntry) -> list[int]:
        return entry.seeds or self.seeds

    def images(self, dataset: str, entry: ModelEntry) -> list[str]:
        """The names of the dataset's images that `entry` reads."""
        if not entry.candidates[0].reads_images:
            return []
        return sorted(self.datasets[dataset].images if entry.images is None else set(entry.images))


def _refuse_unknown(what: str, names: Iterable[str], valid: Iterable[str]) -> None:
    for name in names:
        if name not in valid:
            raise ValueError(f"unknown {what}: '{name}'. {suggest(name, valid)}")


def _refuse_repeats(what: str, names: Iterable[str], remedy: str) -> None:
    # Some file systems ignore case.
    for name, count in Counter(name.lower() for name in names).items():
        if count > 1:
            raise ValueError(f"the {what} '{name}' is listed twice. {remedy}")
