"""Write docs/results.md from the tables that the studies built.

    python scripts/results_page.py [results/NAME ...]

Each folder's tables first replace that study's two files in docs/results/. A folder is refused
unless it holds a whole run, without failures, of a committed study and committed code.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from whenwhere.core.errors import WhenwhereError
from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import read_table, write_text
from whenwhere.papers import text
from whenwhere.papers.settings import Paper
from whenwhere.papers.verdicts import TYPES
from whenwhere.study.load import read_yaml
from whenwhere.study.run_record import RunRecord

ROOT = Path(__file__).resolve().parents[1]
# These studies open the page, in this order. Any other with a `paper` block follows.
FIRST = ("earthquakenpp", "neural-stpp", "gstpp", "deep-stpp", "nest", "conv-hawkes")

OPENING = """\
Each study's tables come from one whole run of its command. `python scripts/results_page.py
results/NAME` gathers them and writes this page. [Reproducing the results](reproducing.md) says
what each study needs."""
READING = """\
Every figure is from the test split, unless its column says otherwise. Likelihoods are in nats
per event, and higher is better. [Scores](scores.md) defines them. A stand-in's rows show no
published figure, unless it is a near copy. CPU time counts whole fits on one thread, without
scoring, and varies with the machine's load."""


def papers(root: Path) -> dict[str, Paper]:
    """The `paper` block of each study that has one, by the study's name."""
    studies = {path.stem: read_yaml(path) for path in (root / "config/studies").glob("*.yaml")}
    names = [*(name for name in FIRST if name in studies), *sorted(set(studies) - set(FIRST))]
    return {n: Paper.parse(studies[n]["paper"], n) for n in names if studies[n].get("paper")}


def stored_files(root: Path, name: str) -> tuple[Path, Path]:
    return root / f"docs/results/{name}.csv", root / f"docs/results/{name}.verdicts.csv"


def gather(folder: Path, root: Path) -> dict[Path, str]:
    """The text of the two files that hold this run's tables."""
    name, record, paths = folder.resolve().name, RunRecord.load(folder), ResultPaths()
    if name not in papers(root):
        raise WhenwhereError(f"config/studies has no study '{name}' with a `paper` block.")
    if record is None:
        raise WhenwhereError(
            f"{folder} does not hold a whole run: the last one was partial or failed, or its files "
            "have changed since. Run the study again until it ends without an error."
        )
    if record.commit is None:
        raise WhenwhereError(
            f"No commit holds what built {folder}. Commit the code, the workflow and the study's "
            "files, then run the study again from that checkout, without --config. Only what "
            "changed is redone."
        )
    figures, header = read_table(folder / paths.paper, "paper")
    verdicts, _ = read_table(folder / paths.verdicts, "verdicts")
    costs, _ = read_table(folder / paths.costs, "costs")
    seconds = costs.groupby(["dataset", "model"])["total_cpu_seconds"].mean().round(1)
    figures = figures.join(seconds.rename("cpu_seconds"), on=["dataset", "model"]).assign(
        budget=", ".join(header["budgets"]),
        processor=record.processor,
        command=record.command,
        commit=record.commit,
    )
    tables = figures, verdicts.assign(commit=record.commit)
    texts = (table.to_csv(index=False, float_format="%.7g") for table in tables)
    return dict(zip(stored_files(root, name), texts, strict=True))


def stored(root: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    files = stored_files(root, name)
    if not files[0].exists():
        return None
    texts = {key: kind for key, kind in TYPES.items() if kind == "str"} | {"commit": "str"}
    figures, verdicts = (
        pd.read_csv(file, dtype=texts, keep_default_na=False, na_values=[""]) for file in files
    )
    return figures, verdicts.astype(TYPES)


def page(root: Path = ROOT) -> str:
    summary, sections = [], []
    for name, paper in papers(root).items():
        tables = stored(root, name)
        sections += _section(name, paper, tables)
        if any(claim.in_summary for claim in paper.claims):
            rows = text.summary_table(tables[1]).rows if tables else []
            title = f"[{paper.title}](#{_anchor(paper.title)})"
            rows = rows or [["", "It has not been run."]]
            summary += [[title * (number == 0), *row] for number, row in enumerate(rows)]
    opening = ["# Results", "", OPENING, "", "## Summary", ""]
    table = text.Table(["Study", "Claim", "Verdict"], summary, [False] * 3, text.STAND_IN_MARK)
    reading = [text.HOW_VERDICTS_ARE_MADE, "", READING, ""]
    return "\n".join([*opening, *_markdown(table), *reading, *sections])


def _section(
    name: str, paper: Paper, tables: tuple[pd.DataFrame, pd.DataFrame] | None
) -> list[str]:
    lines = [f"## {paper.title}", "", *([paper.reference, ""] if paper.reference else [])]
    if tables is None:
        command = f"snakemake --cores 2 --configfile config/studies/{name}.yaml"
        return [*lines, "```sh", command, "```", "", "This study has not been run.", ""]
    figures, verdicts = tables
    run, minutes = figures.iloc[0], (figures["cpu_seconds"] * figures["seeds"]).sum() / 60
    lines += ["```sh", run["command"], "```", ""]
    lines += [
        f"Built at commit `{run['commit'][:7]}` with the budget `{run['budget']}`. The fits took "
        f"{minutes:,.0f} CPU minutes ({run['processor']}). The [figures](results/{name}.csv) "
        f"and [verdicts](results/{name}.verdicts.csv) are also stored as CSV.",
        "",
    ]
    if stand_ins := text.stand_in_sentences(figures):
        lines += [*(f"- {sentence}" for sentence in stand_ins), ""]
    if paper.notes:
        lines += [paper.notes.strip(), ""]
    lines += _markdown(text.figures_table(paper, figures))
    for claim, table in text.claim_tables(verdicts):
        lines += [f"### {claim}", "", *_markdown(table)]
    return lines


def _markdown(table: text.Table) -> list[str]:
    # A figure is not broken across lines at its ±.
    rows = [[cell.replace(" ± ", "\u00a0±\u00a0") for cell in row] for row in table.rows]
    head, *body = (
        "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
        for cells in (table.columns, *rows)
    )
    rule = "|" + "".join("---:|" if numeric else "---|" for numeric in table.numeric)
    return [head, rule, *body, "", *([table.caption, ""] if table.caption else [])]


def _anchor(title: str) -> str:
    return "".join(c for c in title.lower() if c.isalnum() or c in " -").replace(" ", "-")


def main(folders: Sequence[str], root: Path = ROOT) -> None:
    # Every folder is checked before any file is replaced.
    files = {path: csv for folder in folders for path, csv in gather(Path(folder), root).items()}
    for path, csv in files.items():
        write_text(path, csv)
    write_text(root / "docs/results.md", page(root))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except WhenwhereError as error:
        sys.exit(f"Error: {error}")
