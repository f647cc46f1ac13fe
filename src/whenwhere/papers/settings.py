"""A study's `paper` block."""

from collections.abc import Collection, Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from whenwhere.core.errors import suggest
from whenwhere.core.settings import Settings, as_list
from whenwhere.papers.columns import COLUMNS


def _known_column(name: str) -> str:
    _refuse_unknown("column", [name], COLUMNS)
    return name


ColumnName = Annotated[str, AfterValidator(_known_column)]
ColumnNames = Annotated[list[ColumnName], BeforeValidator(as_list)]
Names = Annotated[list[str], BeforeValidator(as_list)]


class Claim(Settings):
    """That one model scores better than each of some others."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    says: str
    """The claim in words. Claims with the same words share a table."""
    by: ColumnName
    """The leaderboard's column that decides it."""
    model: str
    """The label of the model that should be ahead."""
    against: Names = Field(min_length=1)
    """Its rivals' labels. The claim must hold against each."""
    at_least: float = 0
    """The gain that is claimed, in the column's unit."""
    datasets: Names | None = Field(None, min_length=1)
    """Where it is judged. Default: wherever all its models are fitted."""
    in_summary: bool = True
    """False for a further comparison, which the summary of verdicts leaves out."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({self.model, *self.against}) <= len(self.against):
            raise ValueError("a model is named twice. Name each once, in `model` or `against`.")
        return self


class Paper(Settings):
    """What a paper reports and claims, to be set beside the study's results."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str
    """The heading of its tables."""
    reference: str = ""
    """The paper's authors, year and title."""
    notes: str = ""
    """What a reader needs to compare the figures, such as how the data differ."""
    columns: ColumnNames = Field(["ll_time", "ll_space", "ll"], min_length=1)
    """The leaderboard's columns to show."""
    published: dict[str, dict[str, dict[ColumnName, float]]] = Field(default_factory=dict)
    """The paper's figures, as `{dataset: {label: {column: figure}}}`. They are left out for a row
    that was fitted on a stand-in."""
    published_only: Names = Field(default_factory=list)
    """Labels in `published` that are not fitted here. Each gets its own row, and can be a rival."""
    near_copies: Names = Field(default_factory=list)
    """Datasets whose stand-in is so near the paper's data that the published figures compare."""
    other_units: ColumnNames = Field(default_factory=list)
    """Columns whose published figures are in other units than ours, and are labelled so."""
    claims: list[Claim] = Field(default_factory=list)
    """Each gets a [verdict](scores.md#verdicts) on each of its datasets."""
    not_run: Names = Field(default_factory=list)
    """Labels, datasets and metrics that may be named here though the study lacks them. Whatever an
    overlay drops is added."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("a column is listed twice in `columns`. Remove one.")
        rows = [row for models in self.published.values() for row in models.items()]
        for label, figures in rows:
            if hidden := [column for column in figures if column not in self.columns]:
                raise ValueError(
                    f"{label} has a published `{hidden[0]}` that is not shown. Add it to `columns`."
                )
        decided_by: dict[str, tuple[str, float]] = {}
        for claim in self.claims:
            test = claim.by, claim.at_least
            if decided_by.setdefault(claim.says, test) != test:
                raise ValueError(
                    f"two claims say '{claim.says}', and differ in `by` or `at_least`. Reword one."
                )
            for rival in (label for label in claim.against if label in self.published_only):
                given = any(label == rival and claim.by in figures for label, figures in rows)
                if not given or claim.by in self.other_units:
                    raise ValueError(
                        f"the claim '{claim.says}' needs the `{claim.by}` of {rival}, in our "
                        "units. Add it to `published`."
                    )
        return self

    def check(
        self, datasets: Iterable[str], labels: Collection[str], metrics: Iterable[str]
    ) -> None:
        """Raise, for use in a validator, if the block names something that its study lacks."""
        if both := sorted(set(labels) & set(self.published_only)):
            raise ValueError(f"'{both[0]}' is fitted, so remove it from `paper.published_only`.")
        claims, fitted = self.claims, {*labels, *self.not_run}
        places = [name for claim in claims for name in claim.datasets or []]
        places += [*self.published, *self.near_copies]
        _refuse_unknown("dataset in `paper`", places, {*datasets, *self.not_run})
        _refuse_unknown("model in `paper`", (claim.model for claim in claims), fitted)
        others = [label for claim in claims for label in claim.against]
        others += [label for models in self.published.values() for label in models]
        _refuse_unknown("model in `paper`", others, {*fitted, *self.published_only})
        available = {None, *metrics, *self.not_run}
        for column in [*self.columns, *(claim.by for claim in claims)]:
            if (metric := COLUMNS[column].metric) not in available:
                raise ValueError(f"`paper` uses `{column}`. Add {metric} to the study's `metrics`.")


def _refuse_unknown(what: str, names: Iterable[str], valid: Collection[str]) -> None:
    for name in names:
        if name not in valid:
            raise ValueError(f"unknown {what}: '{name}'. {suggest(name, valid)}")
