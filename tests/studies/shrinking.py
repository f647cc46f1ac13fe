"""A study file cut down to the least work that still uses each of its datasets and entries."""

import copy
import json

from whenwhere.models.settings import NeuralSettings
from whenwhere.sources.sequences.synthetic import DATASETS
from whenwhere.study.schema import Study

STEPS = 3
ORIGINS, FUTURES = 2, 20


def shrink(given):
    study, small = Study.parse(given), unshared(given)
    for name, dataset in small["datasets"].items():
        _shrink_dataset(dataset, study.datasets[name])
    covering = _cover(study)
    small["models"] = [
        _shrink_entry(entry, covering[entry.title], study.seeds_of(entry)) for entry in study.models
    ]
    return small | {"budget": "quick"}


def unshared(given):
    """A copy in which no two keys hold one object, as they do after a YAML alias."""
    return json.loads(json.dumps(given))


def _cover(study):
    """The datasets of each entry: the least used one that it allows, and any that is left over."""
    allowed = {entry.title: entry.datasets or list(study.datasets) for entry in study.models}
    covering, uses = {}, dict.fromkeys(study.datasets, 0)

    # Models of time alone come last, so that places are modelled on as many datasets as can be.
    def turn(entry):
        return kinds(entry) == {"time"}, len(allowed[entry.title])

    for entry in sorted(study.models, key=turn):
        dataset = min(allowed[entry.title], key=uses.get)
        covering[entry.title] = [dataset]
        uses[dataset] += 1
    for dataset in (name for name, count in uses.items() if not count):
        covering[study.entries(dataset)[0].title].append(dataset)
    return covering


def kinds(entry):
    return {settings.kind for _, settings in entry.candidates[0].parts}


def _shrink_entry(entry, datasets, seeds):
    settings, parts = copy.deepcopy(entry.settings), entry.candidates[0].parts
    for _, part in parts:
        if isinstance(part, NeuralSettings):
            (settings if len(parts) == 1 else settings.setdefault(part.kind, {}))["steps"] = STEPS
    grid = {key: values[:2] for key, values in entry.grid.items()}
    small = {"settings": settings, "grid": grid, "datasets": datasets, "seeds": seeds[:1]}
    return entry.given() | small


def _shrink_dataset(dataset, parsed):
    if parsed.source == "bold":
        dataset["download"]["sessions"] = dataset["download"]["sessions"][:1]
    if parsed.source == "citibike":
        dataset["thin"] = 0.1
    if parsed.source == "synthetic":
        dataset |= {"sizes": [8, 2, 2], "horizon": DATASETS[parsed.process].end / 5}
    if parsed.windows and parsed.windows.copies > 1:
        dataset["windows"] = dataset.get("windows", {}) | {"copies": 1}
    if parsed.forecast:
        backtests = parsed.forecast.backtests.given() | {"origins": ORIGINS, "futures": FUTURES}
        dataset["forecast"] |= {"futures": FUTURES, "backtests": backtests}
