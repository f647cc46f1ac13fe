"""Reading a study file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from whenwhere.core.errors import WhenwhereError
from whenwhere.study.paper import allow_dropped
from whenwhere.study.schema import Study

DEFAULT_STUDY = Path("config/config.yaml")
_NULL = "tag:yaml.org,2002:null"


class _StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML silently keeps the last, and leaves dates as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for index, (key, value) in enumerate(node.value):
            # YAML reads an empty value as null, but `forecast:` alone asks for the defaults.
            if key.value in ("forecast", "backtests") and (value.tag, value.value) == (_NULL, ""):
                node.value[index] = key, yaml.MappingNode("tag:yaml.org,2002:map", [])
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_StrictLoader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), _StrictLoader)
    except OSError:
        raise WhenwhereError(
            f"There is no study at {path}. Write one with `whenwhere init FILE...`, or name "
            "another with --configfile."
        ) from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or "it is not UTF-8 text"
        raise WhenwhereError(f"{where}: {cause}. Mend the YAML there.") from None
    if not isinstance(content, dict):
        raise WhenwhereError(f"{path} is not a study. It needs the keys `name` and `datasets`.")
    return content


def read_study(
    files: Sequence[Path | str] = (), config: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], str]:
    """The keys in `files`, or else in the default study, overridden by Snakemake's `config`.

    Also returns the name of the file for messages.
    """
    paths = [Path(file) for file in files] or [DEFAULT_STUDY]
    content: dict[str, Any] = {}
    stages = []
    for path in paths:
        content = _merged(content, read_yaml(path))
        stages.append(content)
    where = paths[-1].relative_to(Path.cwd()) if paths[-1].is_relative_to(Path.cwd()) else paths[-1]
    content = _without_cleared_datasets(_merged(content, config or {}), stages)
    return allow_dropped(content, stages), str(where)


def load_study(files: Sequence[Path | str] = (), config: Mapping[str, Any] | None = None) -> Study:
    return Study.parse(*read_study(files, config))


def _without_cleared_datasets(
    content: dict[str, Any], stages: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """Remove each dataset that one file defines and a later one sets to null."""
    if not isinstance(datasets := content.get("datasets"), Mapping):
        return content
    earlier = [each for stage in stages if isinstance(each := stage.get("datasets"), Mapping)]
    defined = {name for each in earlier for name, keys in each.items() if keys}
    kept = {
        name: keys for name, keys in datasets.items() if keys is not None or name not in defined
    }
    return {**content, "datasets": kept}


def _merged(base: Any, over: Any, key: Any = None) -> Any:
    # Snakemake's `config` holds the same files again, with null for an empty `forecast:`.
    if over is None and base == {} and key != "download":
        return base
    if not (isinstance(base, Mapping) and isinstance(over, Mapping)):
        return over
    return {**base, **{k: _merged(base.get(k), value, k) for k, value in over.items()}}
