"""The section that sets the results beside a paper's."""

from collections.abc import Collection
from pathlib import Path

from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import read_table, sha256
from whenwhere.papers import text
from whenwhere.papers.settings import Paper
from whenwhere.report.blocks import Block, Section, Text, TextTable


def paper_section(folder: Path, made_from: Collection[str] = ()) -> Section:
    """The verdicts and figures. It has no blocks unless they were made from this leaderboard.

    If the files `made_from` are given, the paper's tables must be among them: a study may have
    lost its `paper` block since they were written.
    """
    paths = ResultPaths()
    path = folder / paths.paper
    if not path.exists() or (made_from and path.name not in {Path(f).name for f in made_from}):
        return Section("Paper")
    figures, header = read_table(path, "paper")
    if header["leaderboard"] != sha256(folder / paths.leaderboard):
        return Section("Paper")
    verdicts, _ = read_table(folder / paths.verdicts, "verdicts")
    paper = Paper.parse(header["paper"], str(path))

    blocks: list[Block] = [Text(paper.reference)] if paper.reference else []
    blocks += [Text(line, warning=True) for line in text.stand_in_sentences(figures)]
    if len(verdicts):
        summary = text.summary_table(verdicts)
        summarised = {claim for claim, _ in summary.rows}
        claims = [
            Section(claim, [TextTable(*table)], folded=claim in summarised)
            for claim, table in text.claim_tables(verdicts)
        ]
        opening: list[Block] = [TextTable(*summary)] if summary.rows else []
        blocks.append(Section("Verdicts", [*opening, Text(text.HOW_VERDICTS_ARE_MADE), *claims]))
    notes = [Text(part.replace("`", "")) for part in paper.notes.split("\n\n") if part.strip()]
    blocks.append(Section("Figures", [*notes, TextTable(*text.figures_table(paper, figures))]))
    return Section(paper.title.replace("`", ""), blocks)
