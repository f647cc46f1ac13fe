"""The sections that open a dataset's report: its forecast, and how far to trust it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import pandas as pd
import shapely

from whenwhere.core.layout import ResultPaths
from whenwhere.core.metadata import FailureMetadata
from whenwhere.core.storage import read_table
from whenwhere.forecasting.files import ForecastFiles
from whenwhere.forecasting.header import ForecastHeader
from whenwhere.report.backtests import backtest_section, verdict
from whenwhere.report.blocks import MAX_ROWS, Block, Heading, Section, Text, TextTable, table
from whenwhere.report.ensemble import delay_blocks, weight_blocks
from whenwhere.report.forecast_map import forecast_grid
from whenwhere.report.forecast_results import ForecastResults
from whenwhere.report.interactive_map import interactive_map
from whenwhere.report.issued import issued_section
from whenwhere.report.past import Past, read_past
from whenwhere.report.places import (
    MAX_TOP,
    MAX_WATCHED,
    MIN_RATIO,
    Place,
    excess,
    extent,
    within_sentence,
)
from whenwhere.report.results import DatasetResults
from whenwhere.report.terms import terms_section
from whenwhere.report.wording import amount, chance, date, duration, weekday

LIMITS = (
    "This is a forecast of recorded events, so it inherits the record's gaps, bias and delay. It "
    "does not predict single large events."
)
CLEARLY = (
    f"at least {MIN_RATIO - 1:.0%} above the usual, and by more than the usual count varies by "
    "chance (one standard deviation)"
)
NO_PAST = (
    "The results folder lacks the event table that this forecast was made from, so the page has "
    "no watch list, usual counts or latest events."
)


def forecast_sections(folder: Path, dataset: DatasetResults, maps: int) -> list[Section]:
    """The forecast and its backtests, for a page with so many `maps`."""
    paths = ResultPaths()
    files = ForecastFiles.beside(folder / paths.forecast.format(dataset=dataset.name))
    cells, stored = read_table(files.cells, "forecast")
    backtest = None
    if (path := folder / paths.backtest).exists():
        rows, _ = read_table(path, "backtest")
        backtest = rows[rows["dataset"] == dataset.name]
    checks = [issued_section(folder, dataset.name), backtest_section(backtest, stored["model"])]
    if run := FailureMetadata.find(stored):
        failure = f"There is no forecast: {run.model} failed. {run.failure}"
        return [Section("Forecast", [Text(failure, warning=True)]), *checks]
    header = cast(ForecastHeader, stored)
    areas, _ = read_table(files.areas, "forecast by area")
    events = folder / paths.events.format(dataset=dataset.name)
    past = read_past(events, dataset.window["settings"], header, forecast_grid(header))
    results = ForecastResults(header, cells, areas, files.days, past)
    method = [Text(_origin(header)), *weight_blocks(header), *delay_blocks(header)]
    opening = opening_section(results, backtest, maps)
    return [opening, *checks, Section("How the forecast was made", method)]


def opening_section(results: ForecastResults, backtest: pd.DataFrame | None, maps: int) -> Section:
    header, past = results.header, results.past
    first = pd.Timestamp(header["origin"])
    last = first + pd.Timedelta(days=header["days"] - 1)
    blocks: list[Block] = [
        Text(f"{_headline(header, results.areas.iloc[0], past)} {_where(results)}".strip()),
        *(Text(caution, warning=True) for caution in header["cautions"]),
        verdict(backtest, header["model"]),
        interactive_map(results, maps),
        *(_watch_list(results, past) if past else [Text(NO_PAST)]),
        Heading("Top places"),
        _top_places(results),
        *_areas(results),
        *_days(results),
        Text(LIMITS),
        terms_section(),
    ]
    return Section(f"Forecast for {' to '.join(dict.fromkeys(map(date, (first, last))))}", blocks)


def _headline(header: ForecastHeader, total: pd.Series, past: Past | None) -> str:
    magnitude = header["min_magnitude"]
    events = "events" + ("" if magnitude is None else f" of magnitude {magnitude:g} or more")
    text = (
        f"About {amount(total['expected'])} {events} are expected in the region (median "
        f"{total['q50']:,}, 90% interval {total['q05']:,} to {total['q95']:,}), against the usual "
        f"{amount(header['usual'])}"
    )
    text += f", the average since {date(past.since)}." if past else "."
    if past and past.last_year is not None:
        text += f" The last year's average was {amount(past.last_year)}."
    rare = total["p_any"] < 0.99
    return text + f" The chance of at least one is {chance(total['p_any'])}." * bool(rare)


def _where(results: ForecastResults) -> str:
    if results.watched:
        return f"First on the watch list: {within_sentence(results.names['A'])}."
    return "No single place is clearly above the usual." * bool(
        results.past and not _raised(results)
    )


def _watch_list(results: ForecastResults, past: Past) -> list[Block]:
    days, places = results.header["days"], results.watched
    usual = (
        f"“The usual” is a place's average number of events in {duration(days)}, from "
        f"{date(past.since)} to the start of this forecast."
    )
    blocks: list[Block] = [Heading("Watch list"), Text(usual)]
    if places:
        expected = results.cells["expected"].to_numpy()
        columns = {
            "Size": [extent(place.box, results.grid.geographic) for place in places],
            "Expected events": [amount(expected[place.cells].sum()) for place in places],
            "Usual": [amount(past.usual[place.cells].sum()) for place in places],
            f"In the last {duration(days).removeprefix('a ')}": [
                f"{past.recent[place.cells].sum():,}" for place in places
            ],
        }
        caption = f"Where the forecast is {CLEARLY}. The clearest come first"
        caption += f", and at most {MAX_WATCHED} are listed." if len(places) == MAX_WATCHED else "."
        blocks.append(_place_table(results, places, columns, caption))
    if raised := _raised(results):
        more = f", and {len(raised) - MAX_TOP:,} more" * (len(raised) > MAX_TOP)
        names = "; ".join(raised[:MAX_TOP])
        blocks.append(
            Text(f"Your areas that are clearly above the usual as a whole: {names}{more}.")
        )
    if not places and not raised:
        blocks.append(Text(f"The list is empty: nowhere is the forecast {CLEARLY}."))
    return blocks


def _raised(results: ForecastResults) -> list[str]:
    """The user's areas that are clearly above the usual, the clearest first."""
    areas = results.own_areas
    if not results.past or areas.empty:
        return []
    expected, usual, p_any = areas[["expected", "usual", "p_any"]].to_numpy(float).T
    scored = areas.assign(excess=excess(expected, usual, p_any, results.past.horizons))
    return list(scored.query("excess > 0").nlargest(len(areas), "excess")["area"])


def _top_places(results: ForecastResults) -> TextTable:
    cells = results.cells.assign(usual=results.past.usual) if results.past else results.cells
    rows = cells.iloc[[place.cells[0] for place in results.top]]
    caption = "Each is the highest cell of a separate hot spot. The figures are for that one cell."
    return _place_table(results, results.top, _counts(rows), caption)


def _areas(results: ForecastResults) -> list[Block]:
    if results.own_areas.empty:
        return []
    ranked = results.own_areas.sort_values("expected", ascending=False, kind="stable")

    def listed(rows: pd.DataFrame, caption: str) -> TextTable:
        partly = rows["inside"].map(lambda share: "" if share > 0.995 else " (part)")
        caption += " For an area marked (part), only events in the region count." * partly.any()
        made = _table({"Area": list(rows["area"] + partly)}, _counts(rows), caption)
        return replace(made, boxes=shapely.bounds(rows["geometry"].to_numpy()).tolist())

    top, rest = ranked.iloc[:MAX_TOP], ranked.iloc[MAX_TOP : MAX_TOP + MAX_ROWS]
    caption = f"The top {len(top)} of {len(ranked):,} areas."
    blocks: list[Block] = [Heading("Your areas"), listed(top, caption)]
    if len(rest):
        caption = f"Areas {MAX_TOP + 1} to {MAX_TOP + len(rest)} of {len(ranked):,}."
        blocks.append(Section("More areas", [listed(rest, caption)], folded=True))
    return blocks


def _days(results: ForecastResults) -> list[Block]:
    if results.header["days"] == 1:
        return []
    daily = results.areas[results.areas["day"].notna()].groupby("day").head(1)
    caption = "The whole region." + f" The first {MAX_ROWS} days." * (len(daily) > MAX_ROWS)
    heading, shown = f"Day ({results.header.get('timezone', 'UTC')})", daily.head(MAX_ROWS)
    by_day = _table(
        {heading: [*map(weekday, pd.to_datetime(shown["day"]))]}, _counts(shown), caption
    )
    return [Section("Day by day", [by_day], folded=True)]


def _origin(header: ForecastHeader) -> str:
    until = header["fitted_until"]
    fitted = f"fitted on the events before {until[:10]}" if until else "fitted on training data"
    if "weights" in header:
        refitted = f" The model that validated best was {fitted}." if until else ""
        return f"From {header['futures']:,} futures drawn from the ensemble.{refitted}"
    return f"From {header['futures']:,} futures simulated by {header['model']}, {fitted}."


def _counts(rows: pd.DataFrame) -> dict[str, list[str]]:
    return {
        "Expected events": [*map(amount, rows["expected"])],
        **({"Usual": [*map(amount, rows["usual"])]} if "usual" in rows else {}),
        "Chance of any": [*map(chance, rows["p_any"])],
        "90% interval": [f"{a:,} to {b:,}" for a, b in zip(rows.q05, rows.q95, strict=True)],
    }


def _place_table(
    results: ForecastResults, places: Sequence[Place], columns: dict[str, Any], caption: str
) -> TextTable:
    labels = {"": [place.mark for place in places]}
    labels["Place"] = [results.names[place.mark] for place in places]
    return replace(_table(labels, columns, caption), boxes=[place.box for place in places])


def _table(labels: dict[str, list[str]], columns: dict[str, Any], caption: str) -> TextTable:
    made = table(pd.DataFrame(labels | columns), caption)
    return replace(made, numeric=[column in columns for column in made.columns])
