"""The section on how the issued forecasts did."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from whenwhere.core.layout import ResultPaths
from whenwhere.core.storage import read_table
from whenwhere.forecasting.verification import FINAL, PENDING, PROVISIONAL, UNCOVERED
from whenwhere.report.blocks import MAX_ROWS, Section, Text, table
from whenwhere.report.wording import amount

TITLE = "How the issued forecasts did"
CAPTION = (
    "Each forecast is checked on its own region, cells and days, against today's record. The log "
    "score is summed over the cells. The map's gain is in nats per event over the long-run "
    "average's map; above 0 is better. The last column is the share of events in the 5% of the "
    "area with the highest forecast."
)


def issued_section(folder: Path, dataset: str) -> Section:
    """Empty until the days of a forecast have passed."""
    path = folder / ResultPaths().verification.format(dataset=dataset)
    if not path.exists():
        return Section(TITLE)
    rows, _ = read_table(path, "verification")
    passed = rows[rows["status"] != PENDING]
    if passed.empty:
        return Section(TITLE)
    shown = pd.DataFrame([_cells(row) for _, row in passed[::-1].head(MAX_ROWS).iterrows()])
    caption = CAPTION + f" The latest {MAX_ROWS}." * (len(passed) > MAX_ROWS)
    made = table(shown, caption)
    made = replace(made, numeric=[name not in ("Issued", "Outcome") for name in made.columns])
    return Section(TITLE, [*_summary(passed), made])


def _summary(rows: pd.DataFrame) -> list[Text]:
    final = rows[(rows["status"] == FINAL) & ~rows["hindsight"]].drop_duplicates("origin")
    if final.empty:
        return []
    return [
        Text(
            f"The 90% interval held in {final['covered'].sum():.0f} of {len(final):,} "
            f"forecast{'s' * (len(final) > 1)}. In all, "
            f"{amount(final['expected'].sum())} events were expected and "
            f"{final['observed'].sum():,.0f} came. Only forecasts that were made in advance "
            "count, and of those for the same days only the first."
        )
    ]


def _cells(row: pd.Series) -> dict[str, str | None]:
    def number(name: str, form: str) -> str | None:
        return None if pd.isna(row[name]) else format(row[name], form).replace("-", "−")

    return {
        "Issued": row["file"].removesuffix(".parquet"),
        "Days": number("days", ","),
        "From magnitude": number("min_magnitude", "g"),
        "Expected": amount(row["expected"]),
        "90% interval": f"{row['q05']:,.0f} to {row['q95']:,.0f}",
        "Observed": number("observed", ",.0f"),
        "Outcome": _outcome(row) + "; made in hindsight" * row["hindsight"],
        "Log score": number("log_score", ".1f"),
        "Map's gain": number("map_gain", "z.2f"),
        "In the top 5%": number("caught_5", ".0%"),
    }


def _outcome(row: pd.Series) -> str:
    if row["status"] == UNCOVERED:
        return "Today's record does not cover it"
    if row["status"] == PROVISIONAL:
        text = f"Provisional: about {row['reported']:.0%} reported"
        if row["reported"] >= 0.2:
            text += f", which suggests {row['observed'] / row['reported']:,.0f} in all"
        return text
    if row["covered"]:
        return "Within the interval"
    return "Below the interval" if row["observed"] < row["q05"] else "Above the interval"
