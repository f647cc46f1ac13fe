"""Columns that give a time only together with another."""

import pandas as pd
import pytest

DATES = ["2021-03-01", "2021-03-14", "2021-03-20"]


@pytest.fixture
def events_of(read):
    def run(options=None, **columns):
        rows = pd.DataFrame({"lat": [41.51, 41.62, 41.73], "lon": [10.11, 10.22, 10.33], **columns})
        ingested = read(rows.to_csv(index=False), **options or {})
        times = [str(time)[:16].removesuffix(" 00:00") for time in ingested.data.table["time"]]
        return times, " ".join(ingested.record["notes"])

    return run


@pytest.mark.parametrize(
    "column",
    [
        {"scale": ["1:10", "1:50", "1:25"]},
        {"event_ratio": ["1:10", "1:50", "1:25"]},
        {"score": ["2:1", "15:3", "7:0"]},
        {"lap": ["01:10", "00:50", "03:25"]},
    ],
)
def test_a_ratio_or_a_duration_is_no_time_of_day(events_of, column):
    times, notes = events_of(date=DATES, **column)
    assert times == DATES and "not used, but like a time" in notes


def test_a_time_of_day_needs_a_name_or_the_hours_of_a_day(events_of):
    night, day = ["1:10", "1:50", "1:25"], ["1:10", "14:50", "9:25"]
    assert events_of(date=DATES, time=night)[0][0] == "2021-03-01 01:10"
    assert events_of({"columns": {"time": "k"}}, date=DATES, k=night)[0][0] == "2021-03-01 01:10"
    times, notes = events_of(date=DATES, klokke=day)
    assert times[1] == "2021-03-14 14:50" and "`columns` to {time: null}" in notes
    assert events_of({"columns": {"time": None}}, date=DATES, klokke=day)[0] == DATES


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"date": ["Jan 13", "Feb 21", "Mar 2"]}, ["2021-01-13", "2021-02-21", "2022-03-02"]),
        ({"day": ["13-Jan", "21-Feb", "2-Mar"]}, ["2021-01-13", "2021-02-21", "2022-03-02"]),
        (
            {"date": ["Jan 13", "Feb 21", "Mar 2"], "time": ["10:30", "11:00", "23:10"]},
            ["2021-01-13 10:30", "2021-02-21 11:00", "2022-03-02 23:10"],
        ),
        ({"date": ["Dec-20", "Feb 21", "Mar-22"]}, ["2020-12-01", "2021-02-01", "2022-03-01"]),
    ],
)
def test_a_year_column_completes_dates_without_one(events_of, columns, expected):
    assert events_of(year=[2021, 2021, 2022], **columns)[0] == expected
