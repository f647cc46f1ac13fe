"""Building a model from its name, and storing it as safetensors. Nothing is ever pickled."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from whenwhere.core.errors import DivergedError, WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.metadata import FailureMetadata, FitMetadata, RefitMetadata, model_metadata
from whenwhere.core.region import Region
from whenwhere.core.storage import HEADER_KEY, as_path, atomic, header_json, parse_header, reading
from whenwhere.models.base import Model
from whenwhere.models.domain import Domain, MagnitudeLaw
from whenwhere.models.pair import Pair
from whenwhere.models.registry import MODELS, Choice, choose, import_class


def build(choice: Choice, domain: Domain) -> Model:
    """Create the unfitted model for `choice`."""
    for _, settings in choice.parts:
        if domain.dimensions not in settings.dimensions:
            raise WhenwhereError(
                f"{choice.name} does not work in {domain.dimensions} dimensions. "
                "Leave it out for this dataset."
            )
    if choice.needs_images and not domain.images:
        raise WhenwhereError(f"{choice.name} reads images. Give the dataset some under `images`.")
    parts = [import_class(path)(settings, domain) for path, settings in choice.parts]
    return parts[0] if len(parts) == 1 else Pair(*parts)


@dataclass(frozen=True)
class Fitted:
    """A fitted model, with the record of its fit. `whenwhere.fit` makes one.

    Attributes:
        about: The record. It holds the name as `model`, and the `settings`, `seed` and `budget`.

    Example:
        >>> import pathlib, tempfile, whenwhere
        >>> drawn = whenwhere.ingest([], "synthetic", process="pinwheel", sizes=[10, 3, 3])
        >>> path = pathlib.Path(tempfile.mkdtemp(), "poisson.safetensors")
        >>> whenwhere.fit(whenwhere.window(drawn), "poisson", seed=3).save(path)
        >>> whenwhere.Fitted.load(path).about["seed"]
        3
    """

    model: Model
    about: dict[str, Any]
    """`model` (its name), `settings`, `seed`, `budget`, `curve`, `ll_val`, `inputs`, `versions`."""

    def __repr__(self) -> str:
        about, weights = self.about, sum(each.numel() for each in self.model.parameters())
        facts = [f"{key} {about[key]}" for key in ("seed", "budget") if key in about]
        lines = [", ".join([f"Fitted {about.get('model')}: {weights:,} parameters", *facts])]
        if "fitted_until" in about:
            lines.append(f"refitted for forecasts, on the events before {about['fitted_until']}")
        elif "ll_val" in about:
            lines.append(f"validation log-likelihood {about['ll_val']:.3f} nats per event")
        return "\n  ".join(lines)

    @property
    def metadata(self) -> FitMetadata | RefitMetadata:
        """`about` as a typed record, for use inside the package."""
        return model_metadata(self.about)

    def save(self, path: Path | str) -> None:
        """Write one safetensors file, with the model's settings and images."""
        domain = self.model.domain
        tensors = {f"weights/{name}": value for name, value in self.model.state_dict().items()}
        tensors |= {f"images/{name}": torch.tensor(i.values) for name, i in domain.images.items()}
        images = [[name, image.region, image.dates] for name, image in domain.images.items()]
        described = asdict(replace(domain, images={})) | {"images": images}
        write_tensors(as_path(path), tensors, "model", {**self.about, "domain": described})

    @classmethod
    def load(cls, path: Path | str, trust: str | None = None) -> "Fitted":
        """Open a model. A user's own class is imported only if `trust` repeats its name."""
        tensors, about = read_tensors(as_path(path), "model")
        if failed := FailureMetadata.find(about):
            raise DivergedError(failed.failure)
        name = about["model"]
        if name != trust and any(":" in part and part not in MODELS for part in name.split("+")):
            raise WhenwhereError(
                f"{path} needs the code of '{name}'. If you trust it, pass `--trust {name}`, "
                f"or `trust={name!r}` in Python."
            )
        # Saving adds these two again.
        del about["kind"], about["format"]
        described = about.pop("domain")
        described["images"] = {
            name: Image(tensors[f"images/{name}"].numpy(), Region(*region), dates and tuple(dates))
            for name, region, dates in described["images"]
        }
        if described["magnitudes"]:
            described["magnitudes"] = MagnitudeLaw(*described["magnitudes"])
        model = build(_stored_choice(name, about["settings"]), Domain(**described))
        try:
            model.load_state_dict(with_prefix(tensors, "weights/"))
        except RuntimeError:
            raise WhenwhereError(
                f"The weights in {path} do not fit the present code of '{name}'. Fit it again."
            ) from None
        return cls(model.eval(), about)


def _stored_choice(name: str, stored: dict[str, Any]) -> Choice:
    """A stored model's choice. Settings that were added since then take their earlier values."""
    earlier = [settings.as_released for _, settings in choose(name, stored).parts]
    if len(earlier) == 1:
        return choose(name, earlier[0] | stored)
    halves = zip(("time", "place"), earlier, strict=True)
    return choose(name, {half: values | stored.get(half, {}) for half, values in halves})


def write_tensors(path: Path, tensors: dict[str, Tensor], kind: str, about: dict[str, Any]) -> None:
    plain = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    with atomic(path) as temporary:
        temporary.write_bytes(save(plain, {HEADER_KEY: header_json(kind, about)}))


def read_tensors(path: Path, kind: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    with reading(path, SafetensorError), safe_open(path, "pt") as file:
        about = parse_header(path, (file.metadata() or {}).get(HEADER_KEY), kind)
        names = file.keys()
        tensors = {name: file.get_tensor(name) for name in names}
    return tensors, about


def with_prefix(tensors: dict[str, Tensor], prefix: str) -> dict[str, Tensor]:
    """The tensors whose names start with `prefix`, with that prefix removed."""
    return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}
