"""Taking a fit from another study in the same folder, since papers share datasets and baselines.

A fit's cost record holds its fingerprint and the hash of its model. The model itself holds no
fingerprint, so a change of code that leaves its weights alone reruns nothing after it.
"""

import hashlib
import json
import logging
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.storage import read_json, sha256
from whenwhere.models.fitted import read_tensors, write_tensors
from whenwhere.training.fit import PACKAGES

log = logging.getLogger(__name__)


def fingerprint_of(*causes: Any) -> str:
    """A hash of all that decides a fit's bytes: these `causes`, and the packages' versions."""
    versions = [version(package) for package in PACKAGES]
    return hashlib.sha256(json.dumps([causes, versions], sort_keys=True).encode()).hexdigest()


def copy_equal_fit(
    results: Path, fingerprint: str, out: Path, run: dict[str, Any]
) -> dict[str, Any] | None:
    """Write a model with this `fingerprint` to `out`, named as `run`; return its cost record.

    Returns None if no study under `results` has one.
    """
    for record in sorted(results.glob("*/models/**/*.cost.json")):
        model = record.with_name(record.name.replace(".cost.json", ".safetensors"))
        # Another study's files may be damaged, or in the middle of a rebuild.
        with suppress(WhenwhereError, OSError):
            cost = read_json(record, "cost")
            if cost.get("fingerprint") == fingerprint and cost["sha256"] == sha256(model):
                tensors, about = read_tensors(model, "model")
                write_tensors(out, tensors, "model", about | run)
                log.info(f"Copied {model}, which has the same data, settings, seed and code.")
                return cost
    return None
