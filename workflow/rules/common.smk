import re

from whenwhere.core.code import code_digest
from whenwhere.study.paper import paper_files, stand_in_options
from whenwhere.study.resources import FIT_MINUTES, scaled
from whenwhere.study.session import open_study

ENVIRONMENT = "../../envs/conda.yaml"

plan, forecasts = open_study(workflow, config)
study, paths = plan.study, plan.paths


wildcard_constraints:
    dataset="|".join(map(re.escape, study.datasets)),
    image=r"[\w-]+",
    model=r"[\w+-]+",
    seed=r"\d+",
    candidate=r"\d+",


def await_data(dataset):
    """Make the calling input function wait until the dataset's data and images are built."""
    for job in plan.awaited:
        (checkpoints.raster if "image" in job else checkpoints.ingest).get(**job)
    checkpoints.ingest.get(dataset=dataset)
    checkpoints.window.get(dataset=dataset)
    plan.check_windowed(dataset)
    for image in plan.images_used(dataset):
        checkpoints.raster.get(dataset=dataset, image=image)


def runs(pattern, **which):
    """Inputs for every run of the study, each dataset's held back until its data are ready.

    A job that enters the graph only then is judged by its inputs' checksums. So when a step
    rewrites the same bytes, nothing after it runs again.
    """

    def of(dataset):
        def files(wildcards):
            await_data(dataset)
            return plan.runs(pattern, dataset, **which)

        return files

    return [of(dataset) for dataset in sorted(study.datasets)]


def once_chosen(files_of):
    """Inputs for every dataset with a forecast, held back until its model is chosen."""

    def of(dataset):
        def files(wildcards):
            await_data(dataset)
            checkpoints.choose.get(dataset=dataset)
            return files_of(dataset)

        return files

    return [of(dataset) for dataset in forecasts.settings]


def given_choice(files_of):
    """Inputs of one dataset's job that depend on which model is chosen."""

    def files(wildcards):
        await_data(wildcards.dataset)
        checkpoints.choose.get(dataset=wildcards.dataset)
        return files_of(wildcards.dataset)

    return files


def raw_files(wildcards):
    """The raw files, with their times ignored: `plan.raw_digest` detects a change instead.

    Snakemake reads <...> and {...} in an input as variables. Such a file is left out here, which is
    why commands are given the names as params.
    """
    return [ancient(file) for file in plan.raw_files(wildcards) if not re.search("[<{}]", file)]


def gpus(wildcards):
    return 1 if plan.device(wildcards).startswith("cuda") else None


def made_from(wildcards, input):
    """Options that name a job's inputs, whose records hold the warnings behind them."""
    return [f"--made-from={file}" for file in input]
