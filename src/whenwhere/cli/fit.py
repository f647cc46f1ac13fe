import logging
import resource
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from whenwhere.cli.failures import record_failure
from whenwhere.cli.logs import has_warned
from whenwhere.cli.options import (
    PATH,
    dataset_option,
    device_option,
    keep_failure_option,
    out_option,
    set_option,
    threads_option,
)
from whenwhere.cli.outputs import check_outputs
from whenwhere.core.code import code_digest
from whenwhere.core.errors import WhenwhereError
from whenwhere.core.image import Image
from whenwhere.core.metadata import FitMetadata
from whenwhere.core.storage import sha256, write_json
from whenwhere.models.registry import choose
from whenwhere.models.settings import Budget

log = logging.getLogger(__name__)


@click.command()
@click.argument("sequences", type=PATH)
@click.option("--model", required=True, help="A name from `whenwhere models`, or module:Class.")
@out_option("The fitted model to write (safetensors).")
@set_option
@click.option("--image", "images", type=PATH, multiple=True, help="Made by `whenwhere raster`.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--budget", type=click.Choice(get_args(Budget)), default="quick", show_default=True)
@device_option
@threads_option
@dataset_option
@click.option("--label", help="The model's name in tables. Default: --model.")
@click.option("--costs", type=PATH, help="Where to write the time and memory used (JSON).")
@keep_failure_option
# For the workflow: the folder of all studies' results, from which an equal fit is copied.
@click.option("--reuse", type=PATH, hidden=True)
def command(
    sequences: Path,
    model: str,
    out: Path,
    settings: dict[str, Any],
    images: tuple[Path, ...],
    dataset: str | None,
    label: str | None,
    costs: Path | None,
    keep_failure: bool,
    reuse: Path | None,
    **options: Any,
) -> None:
    """Fit one model on the training split. A fit that was killed resumes where it stopped."""
    import torch

    from whenwhere.core.sequences import Sequences
    from whenwhere.models.fitted import write_tensors
    from whenwhere.training.fit import fit
    from whenwhere.training.reuse import copy_equal_fit, fingerprint_of

    check_outputs([sequences, *images], [out, costs])
    if len({path.stem for path in images}) < len(images):
        raise WhenwhereError("Two --image files have the same name. Rename one.")
    choice, data = choose(model, settings), Sequences.load(sequences)
    loaded = {path.stem: _load_image(path) for path in images}
    inputs = {"sequences": sha256(sequences)} | {f"images/{p.stem}": sha256(p) for p in images}
    run = {"dataset": dataset or sequences.stem, "label": label or model, "seed": options["seed"]}
    code = code_digest(__name__, *choice.modules)
    causes = choice.name, choice.settings, inputs, options, torch.get_num_threads(), code
    fingerprint = fingerprint_of(*causes)
    if reuse and (copied := copy_equal_fit(reuse, fingerprint, out, run)):
        if costs:
            write_json(costs, "cost", copied | run | {"sha256": sha256(out)})
        return

    prefix = out.with_name(f".{out.stem}.checkpoint")
    usage: dict[str, Any] = {"cpu_seconds": None, "events_seen": None}
    write_failure = partial(write_tensors, out, {}, "model")
    with record_failure(keep_failure, write_failure, model=model, settings=choice.settings, **run):
        fitted, usage = fit(
            data, choice, images=loaded, inputs=inputs, checkpoints=prefix, **options
        )
        replace(fitted, about=fitted.about | run).save(out)
        ll_val = FitMetadata.from_header(fitted.about).ll_val
        log.info(f"Validation log-likelihood: {ll_val:.4f} per event")
    if costs:
        # A copy would lack the warnings, so a fit that gave any is not offered to other studies.
        offer = {} if has_warned() else {"fingerprint": fingerprint, "sha256": sha256(out)}
        write_json(costs, "cost", {**run, **usage, **_process_usage(), **offer})


def _process_usage() -> dict[str, float]:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "total_cpu_seconds": time.process_time(),
        "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }


def _load_image(path: Path) -> Image:
    from whenwhere.rasters.geotiff import load_image

    return load_image(path)
