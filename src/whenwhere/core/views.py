"""Tables that a model offers about itself, which the report draws by their kind."""

from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from whenwhere.core.storage import read_table, write_table


class View(NamedTuple):
    """A table from `Model.explain`, and how the report should draw it.

    | Kind | Columns |
    |---|---|
    | `table` | Any |
    | `grid` | `x`, `y` (cell centres) and `value` |
    | `intensity` | As `grid`, drawn on a log scale that all models share |
    | `points` | `x`, `y` |
    | `ellipses` | `x`, `y`, `sigma_x`, `sigma_y`, `rho` |
    | `curve`, `log-curve` | The first on the horizontal axis, and a line for each other |

    The map kinds may have a `panel` column, which titles maps that stand side by side.

    Example:
        >>> import pandas as pd, whenwhere
        >>> table = pd.DataFrame({"days": [0, 1, 2], "kernel": [1.0, 0.4, 0.1]})
        >>> views = {"Decay of the kernel": whenwhere.View("curve", table)}
    """

    kind: Literal["table", "grid", "intensity", "points", "ellipses", "curve", "log-curve"]
    table: pd.DataFrame


def parameter_table(values: dict[str, float]) -> View:
    return View("table", pd.DataFrame({"parameter": list(values), "value": list(values.values())}))


def save_views(path: Path, views: dict[str, View]) -> None:
    """One table for all views: `view` names each row's, and the header lists their columns."""
    tables = [view.table.assign(view=title) for title, view in views.items()]
    listed = [[title, view.kind, list(view.table)] for title, view in views.items()]
    table = pd.concat(tables) if tables else pd.DataFrame({"view": pd.Series(dtype="str")})
    write_table(path, table, "views", {"views": listed})


def load_views(path: Path) -> dict[str, View]:
    table, header = read_table(path, "views")
    return {
        title: View(kind, table.loc[table["view"] == title, columns].reset_index(drop=True))
        for title, kind, columns in header["views"]
    }
