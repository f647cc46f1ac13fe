"""The check of a user's own model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from whenwhere.api import kinds
from whenwhere.api.arguments import checked

if TYPE_CHECKING:
    from whenwhere.models.base import Model


@checked(model=kinds.MODEL_NAME, settings=kinds.MODEL_SETTINGS)
def check_model(model: "str | type[Model]", settings: Mapping[str, Any] | None = None) -> None:
    """Hold a model to the contract that every built-in model meets. It is silent if all is well.

    The model gets random weights and a few invented events in two dimensions. Then:

    1. The density integrates to 1 over its support.
    2. The compensator equals a quadrature of the rate.
    3. Later events and images change nothing, and no event shapes its own distribution.
    4. Padding, the order of rows and the size of the batch change nothing.
    5. Samples and simulations agree with the model's own rate and density.
    6. Saving and loading change nothing, also after `start_from`, and gradients are finite, also
       on an empty window and on tied times.

    The checks are seeded, and take a few seconds for a small model that defines `sample_place`.
    Without it, they may take a minute.

    Args:
        model: The model's class, or a name as `fit` takes it.
        settings: The model's settings, as `fit` takes them.

    Raises:
        WhenwhereError: It lists each failed check, what was found, and what to look at.

    Example:
        >>> import whenwhere
        >>> whenwhere.check_model("hawkes+gmm", {"place": {"components": 2}})
    """
    from whenwhere.contract.case import Case
    from whenwhere.contract.run import run_all

    assert isinstance(model, str)  # `checked` has put a class's name in its place.
    run_all(Case(model, settings or {}))
