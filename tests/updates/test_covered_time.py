"""Stray dates, missing time and new places, as they arrive week after week."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from project import CUT, event_rows
from toys import toy_events

import whenwhere
from whenwhere.core.storage import read_header
from whenwhere.windows.selection import select
from whenwhere.windows.settings import WindowSettings

ROWS = event_rows()
UNSTATED = {"period": None, "split": None}


def dated(*times):
    return ROWS.head(len(times)).assign(time=pd.to_datetime(list(times), format="ISO8601"))


def later(start, count=21, days=7):
    rows = event_rows(seed=1, count=count)
    return rows.assign(
        time=(pd.Timestamp(start) + (rows["time"] - rows["time"][0]) * days / 100).dt.floor("s")
    )


@pytest.mark.parametrize("cut", [{}, UNSTATED])
@pytest.mark.parametrize(
    "times",
    [
        ["2099-03-04 10:11:12"],
        ["1900-01-01 10:11:12"],
        ["2021-04-08 10:11:12"],
        ["2020-06-08 10:11:12"],
        [
            "1900-01-01 10:11:12",
            "1970-01-01 00:00:01",
            "2030-02-02 01:02:03",
            "2099-01-01 01:02:03",
        ],
        [f"2099-04-{day:02} 10:11:{day:02}" for day in range(1, 21)],
    ],
)
def test_stray_dates_are_named_and_change_nothing(week, times, cut):
    clean, found = week(ROWS, **cut), week(ROWS, dated(*times), **cut)
    assert (found.sequences, found.expected) == (clean.sequences, clean.expected)
    assert found.header["origin"].startswith("2020-04-10")
    assert times[0][:10] in found.windowed and times[0][:10] in found.header["cautions"][0]


def test_a_period_that_was_taken_from_stray_dates_is_cut_to_the_record(week):
    strays = dated("1900-01-01 10:11:12", "2099-03-04 10:11:12")
    clean, found = week(ROWS), week(ROWS, strays, period=["1900-01-01", "2099-03-05"])
    assert found.sequences == clean.sequences and found.header["usual"] == pytest.approx(21)
    assert "only from 2020-01-01" in found.windowed and "only until 2020-04-10" in found.windowed


def test_a_row_of_an_earlier_year_is_history_and_moves_no_period(week):
    for cut in (UNSTATED, {"period": ["2017-03-04", "2020-04-10"]}):
        found = week(dated("2017-03-04 10:11:12"), ROWS, **cut)
        assert found.header["usual"] == pytest.approx(21)
        assert "1 event long before or after the rest, on 2017-03-04" in found.windowed


def test_a_stated_origin_vouches_for_the_rows_before_it(week):
    found = week(ROWS, dated("2020-06-08 10:11:12"), origin="2020-06-09")
    assert found.header["usual"] == pytest.approx(7 * 301 / 160)


@pytest.mark.parametrize(("start", "count"), [("2020-05-20", 4), ("2022-05-20", 21)])
@pytest.mark.parametrize("cut", [{}, {"period": None}])
def test_a_new_week_after_a_gap_counts_and_the_gap_is_named(week, start, count, cut):
    new = later(start, count)
    found = week(ROWS, new, **cut)
    assert found.header["origin"][:10] == f"{new['time'].max().ceil('D'):%F}"
    assert "Set aside 4 events" not in found.windowed
    for said in (found.windowed, found.header["cautions"][0]):
        assert re.search(f"no events from 2020-04-(09|10) to {start}", said)


@given(st.integers(12, 300), st.sampled_from([1, 7, 40, 200]), st.integers(0, 1000))
def test_an_even_record_of_any_rate_gets_no_warning(count, mean_gap, seed):
    rng, length = np.random.default_rng(seed), count * mean_gap
    events = toy_events(*rng.uniform([0, 10, 40], [length, 14, 43], (count, 3)).T)
    period = [date(2020, 1, 1), date(2020, 1, 1) + timedelta(length)]
    assert not select(events, WindowSettings.parse({"period": period})).warnings


@pytest.mark.parametrize(
    ("skip", "named"),
    [
        ([], ["2020-04-10 to 2020-07-19"]),
        ([["2020-04-10", "2020-07-19"]], []),
        ([["2020-04-01", "2020-06-01"]], ["2020-06-01 to 2020-07-19"]),
        ([["2020-08-01", "2020-09-01"]], ["2020-04-10 to 2020-07-19"]),
    ],
)
def test_a_gap_is_named_only_where_windows_do_not_skip_it(skip, named):
    days = np.r_[0:100:0.25, 200:300:0.25] + 0.24
    events = toy_events(days, np.full(len(days), 12.0), np.full(len(days), 41.0))
    settings = {"region": [10, 40, 14, 43], "windows": {"length": 10, "skip": skip}}
    warnings = select(events, WindowSettings.parse(settings)).warnings
    assert re.findall(r"[\d-]{10} to [\d-]{10}", " ".join(warnings)) == named


def test_winters_are_not_missing_time(ingest, run):
    summers = [later(f"{year}-05-01", 150, days=150) for year in range(2016, 2020)]
    ingest({"a": pd.concat(summers)})
    said = run("window", "e.parquet", "--out=s.parquet", period=["2016-05-01", "2020-03-01"])
    assert "Warning" not in said


def test_a_stray_report_date_leaves_the_delays_as_they_were(week):
    delay = pd.to_timedelta(np.random.default_rng(0).integers(1, 10 * 86_400, len(ROWS)), "s")
    rows = ROWS.assign(reported=ROWS["time"] + delay)
    rows = rows[rows["reported"] < "2020-04-10"]
    clean = week(rows).header["delay"]
    rows.loc[200, "reported"] = pd.Timestamp("2099-01-01 01:02:03")
    found = week(rows)
    assert found.header["delay"]["unreported"] == pytest.approx(clean["unreported"], rel=0.1)
    assert clean["unreported"] > 5 and "2099-01-01" in found.said


def test_time_after_the_data_is_not_fitted_scored_or_backtested(week, run):
    clean, found = week(ROWS), week(ROWS, period=["2020-01-01", "2020-04-24"])
    assert (found.sequences, found.expected) == (clean.sequences, clean.expected)
    assert "only until 2020-04-10" in found.windowed and "Warning" not in clean.windowed
    run("backtest", "s.parquet", "--out=b.parquet", futures=20, cell=1)
    assert pd.read_parquet("b.parquet")["origin"].max() < pd.Timestamp("2020-04-04", tz="UTC")


def test_windows_without_data_are_left_out(ingest):
    _, table = ingest({"a": ROWS})
    cut = {"windows": {"length": 10}, "region": CUT["region"]}
    exact = whenwhere.window(table, period=CUT["period"], **cut)
    wide = whenwhere.window(table, period=["2019-12-02", "2020-06-01"], **cut)
    pd.testing.assert_frame_equal(wide.windows, exact.windows)


def test_a_rolling_export_keeps_the_long_run_average(week, run, ingest):
    rolling = ROWS[ROWS["time"] >= "2020-02-10"]
    found = week(rolling)
    assert "only from 2020-02-10" in found.windowed
    assert found.header["usual"] == pytest.approx(7 * len(rolling) / 60)

    # By hand, the model and its record may stem from the whole, or from before the export.
    week(ROWS)
    for rows in (rolling, ROWS[ROWS["time"] >= "2020-03-10"], later("2020-05-01", 90, 30)):
        ingest({"a": rows})
        said = run("forecast", "m", "e.parquet", "s.json", "--ensemble", "--out=f.parquet", cell=1)
        days = (rows["time"].max().ceil("D") - rows["time"].min().floor("D")).days
        assert read_header(Path("f.parquet"))["usual"] == pytest.approx(7 * len(rows) / days)
        assert "cover it only from" in said
    ingest({"a": ROWS[ROWS["time"] >= "2020-03-10"]})
    assert "leaves a split empty" in run("window", "e.parquet", "--out=s.parquet", code=1, **CUT)


def test_an_origin_after_the_record_is_a_caution(week):
    (caution,) = week(ROWS, origin="2020-05-01").header["cautions"]
    assert "21 days after the record ends" in caution


@pytest.mark.parametrize("start", ["2020-04-10", "2020-06-01"])
def test_following_the_warning_moves_the_fit_forward(week, start):
    new = later(start, 120, days=40)
    old = week(ROWS, new)
    advice = yaml.safe_load(re.search(r"grown old.*`(fit_until: .*)`", old.said)[1])
    moved = week(ROWS, new, fit_until=str(advice["fit_until"]))
    assert "grown old" not in moved.said and "only until" not in moved.windowed
    assert moved.header["fitted_until"] == moved.header["origin"] == old.header["origin"]
    times = pd.concat([ROWS, new])["time"]
    for name, was in CUT["split"].items():
        share = (times < moved.settings["split"][name]).mean()
        assert share == pytest.approx((ROWS["time"] < was).mean(), abs=0.02)


@pytest.mark.parametrize("cut", [{}, {"region": None}, {"period": None, "split": None}])
def test_new_events_outside_the_region_are_counted_with_a_region_that_holds_them(week, cut):
    outside = later("2020-04-10", 40)
    parts = ROWS, later("2020-04-10"), outside.assign(longitude=outside["longitude"] / 10 + 13.5)
    found = week(*parts, **cut)
    for said in (found.windowed, found.said):
        assert "40 events since 2020-04-10 lie outside the region" in said
    region = yaml.safe_load(re.search(r"`(region: .*)`", found.windowed)[1])
    assert "outside" not in week(*parts, **cut | region).windowed


def test_a_region_cut_out_of_a_larger_file_gets_no_warning(week):
    assert "lie outside" not in week(ROWS, later("2020-04-10"), region=[10, 40, 12, 43]).windowed
