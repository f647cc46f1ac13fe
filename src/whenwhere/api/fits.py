"""Fitting models and comparing them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import pandas as pd

from whenwhere.api import kinds
from whenwhere.api.arguments import checked
from whenwhere.api.docstrings import described, documented, entry
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.sequences import Sequences
from whenwhere.evaluation.metrics import METRICS
from whenwhere.models.registry import MODELS, choose
from whenwhere.models.settings import Budget, NeuralSettings

if TYPE_CHECKING:
    from whenwhere.models.base import Model
    from whenwhere.models.fitted import Fitted

Models: TypeAlias = "Fitted | Iterable[Fitted] | Mapping[str, Fitted]"


def _models_and_settings() -> list[str]:
    lines = []
    for name, (_, settings) in MODELS.items():
        is_neural = issubclass(settings, NeuralSettings)
        shared = NeuralSettings.model_fields if is_neural else ()
        own = ", ".join(key for key in settings.model_fields if key not in shared)
        lines += entry(f"{name} ({settings.kind}{', neural' * is_neural})", f"{own or 'None'}.")
    return lines


@checked(
    sequences=kinds.SEQUENCES,
    model=kinds.MODEL_NAME,
    settings=kinds.MODEL_SETTINGS,
    images=kinds.IMAGES,
    seed=kinds.SEED,
    budget=kinds.one_of(*get_args(Budget)),
    device=kinds.DEVICE,
)
@documented(models=_models_and_settings(), neural=described(NeuralSettings))
def fit(
    sequences: Sequences,
    model: "str | type[Model]",
    settings: Mapping[str, Any] | None = None,
    *,
    images: Mapping[str, Image] | None = None,
    seed: int = 0,
    budget: Budget = "quick",
    device: str = "cpu",
) -> "Fitted":
    """Fit a model on the training split.

    Most models maximise the log-likelihood, Σ log λ(tᵢ, sᵢ) - ∫∫ λ(t, s) ds dt, of the conditional
    intensity λ. The validation split stops a neural model early, and the test split is not used.

    Args:
        sequences: What `window` gave.
        model: A name from the list below, or a model of time and one of place, as in
            "hawkes+kde". For a model of your own, give its class or "module:Class".
        settings: The model's settings. Those of a pair go under "time" and "place".
        images: Maps from `raster`, by name, for a model that reads images.
        seed: The seed of the initial weights and of the order of batches.
        budget: How long a neural model trains: "quick", "cpu" or "paper".
        device: A torch device, such as "cuda".

    Models and their settings, which the command `whenwhere models NAME` explains:
        {models}

    Further settings of every neural model:
        {neural}

    Example:
        >>> import whenwhere
        >>> drawn = whenwhere.ingest([], "synthetic", process="pinwheel", sizes=[10, 3, 3])
        >>> sequences = whenwhere.window(drawn)
        >>> model = whenwhere.fit(sequences, "poisson+gmm", {"place": {"components": 2}})
        >>> model.about["settings"]["place"]["components"]
        2
    """
    from whenwhere.training.fit import fit

    assert isinstance(model, str)  # `checked` has put a class's name in its place.
    choice = choose(model, settings)
    if seed < 0 and any(isinstance(part, NeuralSettings) for _, part in choice.parts):
        raise WhenwhereError(f"fit: the `seed` of {model} cannot be negative. Use 0 or more.")
    return fit(sequences, choice, seed=seed, budget=budget, images=images, device=device)[0]


@checked(model=kinds.FITTED, sequences=kinds.SEQUENCES)
def score(model: "Fitted", sequences: Sequences) -> pd.DataFrame:
    """Score a model on each event of the test split, in nats.

    `ll_time` is log λ(tᵢ) - ∫ λ over the wait for event i, and `ll_space` is log p(sᵢ | tᵢ).

    Args:
        model: What `fit` gave.
        sequences: The sequences that it was fitted on.

    Returns:
        A row for each test event. Each window has one more, with `event` false, for the time from
        its last event to its end.

    Example:
        >>> import whenwhere
        >>> drawn = whenwhere.ingest([], "synthetic", process="pinwheel", sizes=[10, 3, 3])
        >>> sequences = whenwhere.window(drawn)
        >>> scores = whenwhere.score(whenwhere.fit(sequences, "poisson+uniform"), sequences)
        >>> per_event = scores["ll_space"].sum() / scores["event"].sum()
        >>> print(f"{per_event:.3f}")  # The region's area is 100, and log(1 / 100) = -4.605.
        -4.605
    """
    from whenwhere.evaluation.score import flagged_scores

    return flagged_scores(model, sequences)


@checked(models=kinds.MODELS, sequences=kinds.SEQUENCES, metrics=kinds.METRICS)
@documented(metrics=entry("metrics", f"Any of these, to add as columns: {', '.join(METRICS)}."))
def leaderboard(
    models: Models, sequences: Sequences, *, metrics: Sequence[str] = ()
) -> pd.DataFrame:
    """Compare models on the test split.

    Args:
        models: One model, a list, or a mapping from labels to models.
        sequences: The sequences that they were fitted on.
        {metrics}

    Returns:
        A row for each model, best first. `ll` = `ll_time` + `ll_space` is its log-likelihood in
        nats per event, and higher is better. `ll_val` is the same on the validation split.
        `ll_space_std` and `ll_space_km2` give the score in place per standardised area and per
        km². `leaked` counts the test events that training or validation also held, and the
        `_unleaked` columns leave them out. `unfinished` marks a fit that was still improving.
        `attrs["comparisons"]` holds each model's distance from the best, with its 95% interval.

    Example:
        >>> import whenwhere
        >>> drawn = whenwhere.ingest([], "synthetic", process="pinwheel", sizes=[10, 3, 3])
        >>> sequences = whenwhere.window(drawn)
        >>> models = [whenwhere.fit(sequences, name) for name in ("poisson+uniform", "poisson+gmm")]
        >>> list(whenwhere.leaderboard(models, sequences)["model"])
        ['poisson+gmm', 'poisson+uniform']
    """
    from whenwhere.evaluation.leaderboard import comparisons, leaderboard
    from whenwhere.evaluation.score import score

    names, runs = [metrics] if isinstance(metrics, str) else metrics, []
    for label, model in labelled(models):
        table, metadata, _ = score(model, sequences, names)
        runs.append((table, replace(metadata, dataset="", label=label)))
    board = leaderboard(runs).drop(columns="dataset")
    # For `plot`, since the intervals need each event's score.
    board.attrs["comparisons"] = comparisons(runs).drop(columns="p_value").to_dict("records")
    return board


def labelled(models: Models) -> list[tuple[str, "Fitted"]]:
    if isinstance(models, Mapping):
        return list(models.items())
    listed = models if isinstance(models, Iterable) else [models]
    return [(model.metadata.name, model) for model in listed]
