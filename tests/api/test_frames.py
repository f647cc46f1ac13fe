"""A DataFrame gives what the same rows give in a file."""

import re
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from project import CHECKOUT, CUT, event_rows

import whenwhere
from whenwhere import WhenwhereError

ROWS = event_rows(count=60).assign(magnitude=[3.1, 4.0, 5.2] * 20, category=["a", "b"] * 30)
TOKYO = ROWS["time"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
DAYS = ROWS["time"].dt.normalize()
FEW = {"cell": 1, "futures": 20}


def points(crs="EPSG:4326"):
    shapes = gpd.points_from_xy(ROWS["longitude"], ROWS["latitude"])
    return gpd.GeoDataFrame(ROWS.drop(columns=["latitude", "longitude"]), geometry=shapes, crs=crs)


def mixed(*values):
    return pd.Series([values[i % len(values)].iloc[i] for i in range(len(ROWS))], dtype=object)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("rows") / "rows.csv"
    ROWS.to_csv(path, index=False)
    return whenwhere.ingest(path)


FORMS = {
    "plain": lambda: ROWS,
    "shuffled": lambda: ROWS.sample(frac=1, random_state=0),
    "time in the index": lambda: ROWS.set_index("time"),
    "unnamed index": lambda: ROWS.set_index("time").rename_axis(None),
    "index and column": lambda: ROWS.set_index("time", drop=False),
    "several levels": lambda: ROWS.set_index(["category", "time"]),
    "zone": lambda: ROWS.assign(time=TOKYO),
    "zone in the index": lambda: ROWS.assign(time=TOKYO).set_index("time"),
    "nanoseconds": lambda: ROWS.astype({"time": "datetime64[ns]"}),
    "periods": lambda: ROWS.assign(time=ROWS["time"].dt.to_period("s")),
    "date and time": lambda: ROWS.assign(date=DAYS.dt.date, time=ROWS["time"].dt.time),
    "date and timedelta": lambda: ROWS.assign(date=DAYS, time=ROWS["time"] - DAYS),
    "text": lambda: ROWS.astype(str),
    "objects": lambda: ROWS.astype(object),
    "mixed objects": lambda: ROWS.assign(
        time=mixed(ROWS["time"], ROWS["time"].astype(str), TOKYO),
        latitude=mixed(ROWS["latitude"], ROWS["latitude"].astype(str).map(Decimal)),
        other=pd.Series([[1], {"a": 2}, b"\xff", None, "\udc80", 1j] * 10, dtype=object),
    ),
    "categoricals": lambda: ROWS.astype("category"),
    "nullable": lambda: ROWS.convert_dtypes(),
    "arrow": lambda: ROWS.assign(time=TOKYO).convert_dtypes(dtype_backend="pyarrow"),
    "float32": lambda: ROWS.astype({"latitude": "float32", "magnitude": "Sparse[float64]"}),
    "repeated names": lambda: pd.concat([ROWS, ROWS[["category"]], ROWS[["category"]]], axis=1),
    "names in levels": lambda: pd.concat({"event": ROWS}, axis=1),
    "overlapping frames": lambda: [ROWS[:40], ROWS[:0], ROWS[30:]],
    "a generator": lambda: (part for _, part in ROWS.groupby("category")),
    "points": points,
    "points without a crs": lambda: points(None),
    "points in metres": lambda: points().to_crs("EPSG:32632"),
    "points under another name": lambda: points().rename_geometry("where"),
    "two geometries": lambda: (
        points().assign(epicentre=points().geometry, geometry=points().translate(1, 1))
    ).set_geometry("epicentre"),
    "points in a plain frame": lambda: pd.DataFrame(points().to_crs("EPSG:3857")),
    "well-known binary": lambda: points().to_wkb(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_frame_gives_the_files_events(form, expected):
    given, untouched = FORMS[form](), FORMS[form]()
    untouched = untouched.copy() if isinstance(untouched, pd.DataFrame) else None
    pd.testing.assert_frame_equal(whenwhere.ingest(given), expected, check_exact=True)
    if untouched is not None:
        assert given.equals(untouched) and not given.attrs


def test_the_record_is_the_files(tmp_path):
    rows = ROWS.convert_dtypes().assign(id=np.arange(60) + 2e10)
    rows.loc[3, "latitude"], rows.loc[5, "time"], rows.loc[7, "id"] = None, None, None
    rows.to_csv(path := tmp_path / "rows.csv", index=False)
    of_file, of_frame = whenwhere.ingest(path), whenwhere.ingest(rows)
    pd.testing.assert_frame_equal(of_frame, of_file)
    record = of_file.attrs["record"]
    assert record["rejected"] == {"no coordinates": 1, "no date": 1}
    notes = [note.replace(str(path), "The DataFrame") for note in record["notes"]]
    assert of_frame.attrs["record"] == record | {"files": [], "notes": notes}


def test_a_providers_frame_is_recognised():
    path = CHECKOUT / "tests/sources/cases/usgs-revised-and-blast.csv"
    events = whenwhere.ingest(pd.read_csv(path))
    assert events.attrs["record"]["source"] == "usgs"
    pd.testing.assert_frame_equal(events, whenwhere.ingest(path))


@pytest.mark.parametrize(("unit", "days"), [("D", 1), ("W", 7), ("M", 31), ("Q", 91), ("Y", 366)])
def test_a_period_is_known_to_its_length(unit, days):
    periods = ROWS["time"].dt.to_period(unit)
    first = whenwhere.ingest(ROWS.assign(time=periods).set_index("time")).iloc[0]
    assert first["time"] == periods[0].start_time.tz_localize("UTC")
    assert first["time_resolution"] == days * 86_400


def test_columns_are_named_by_their_own_labels(expected):
    numbered = pd.DataFrame(ROWS.to_numpy())
    roles = {"time": 0, "lat": 1, "lon": 2, "magnitude": 3, "category": 4}
    pd.testing.assert_frame_equal(whenwhere.ingest(numbered, columns=roles), expected)
    two = points().translate(1, 1).to_frame("geometry").join(points(None).drop(columns="geometry"))
    two["site"] = points().geometry.to_crs("EPSG:32632")
    pd.testing.assert_frame_equal(whenwhere.ingest(two, columns={"geometry": "site"}), expected)


def test_a_frame_of_sequences_gives_sequences(made, tmp_path):
    rows = made.unsplit.events
    rows.to_csv(tmp_path / "rows.csv", index=False)
    of_frame, of_file = whenwhere.ingest(rows), whenwhere.ingest(tmp_path / "rows.csv")
    pd.testing.assert_frame_equal(of_frame.events, of_file.events)
    assert len(whenwhere.window(rows, split=[0.5, 0.25, 0.25]).windows) == 7


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (pd.DataFrame(), {}, "The DataFrame: there are no rows of events. Give a frame with rows"),
        (ROWS[:0], {}, "no rows of events"),
        (ROWS[[]], {}, "no rows of events"),
        (ROWS.drop(columns="latitude"), {}, 'Add them, .* {"lat": NAME, "lon": NAME}'),
        ([ROWS, ROWS.drop(columns="time")], {}, "DataFrame 2 has no column for date"),
        (ROWS, {"columns": {"time": "tim"}}, "no column 'tim' .* Did you mean 'time'"),
        (ROWS.assign(time="soon 1")[7:], {}, "such as the row at index 7: "),
        (ROWS.assign(latitude=139.5), {}, 'index 0 has .* {"lat": "longitude", "lon": "latitude"}'),
        (ROWS.assign(date=DAYS[::-1].to_numpy()), {}, '`columns` to {"time": "time"} or {"'),
        (ROWS.assign(id=1), {}, 'add `"id": None` to `columns`'),
        (ROWS, {"crs": "mars"}, 'or to "none"'),
        (ROWS, {"categories": "c"}, "no events are left"),
        (points().assign(geometry=shapely.box(0, 0, 1, 1)), {}, "not a point"),
        (ROWS.assign(sequence=0, t="soon"), {"source": "sequences"}, "the row at index 0"),
    ],
)
def test_messages_speak_of_the_frame_and_of_python(rows, settings, message):
    with pytest.raises(WhenwhereError, match=message) as raised:
        whenwhere.ingest(rows, **settings)
    assert not re.search(r"(?i)\b(files?|lines?|export|null)\b|--", str(raised.value))


def test_later_steps_read_a_frame_as_ingest_does(made):
    for given in (made.rows, [made.rows[:100], made.rows[100:]]):
        sequences = whenwhere.window(given, **CUT)
        pd.testing.assert_frame_equal(sequences.events, made.sequences.events)
        cells = whenwhere.forecast(made.model, given, sequences, **FEW)
        pd.testing.assert_frame_equal(cells, made.forecast)
    shapes = gpd.points_from_xy(made.events["lon"], made.events["lat"])
    mapped = gpd.GeoDataFrame(made.events, geometry=shapes).set_index("id", drop=False)
    pd.testing.assert_frame_equal(whenwhere.window(mapped, **CUT).events, made.sequences.events)


def test_a_forecast_reads_a_frame_in_the_zone_of_the_sequences(made):
    events = whenwhere.ingest(made.rows, timezone="Asia/Tokyo")
    sequences = whenwhere.window(events)
    model = whenwhere.fit(sequences, "poisson+uniform")
    cells = whenwhere.forecast(model, made.rows, sequences, **FEW)
    assert cells.attrs["origin"].endswith("+09:00")
    assert cells.attrs == whenwhere.forecast(model, events, sequences, **FEW).attrs


@pytest.mark.parametrize(
    ("lon", "lat", "warns"), [(-73.9, 40.7, False), (40.7, -73.9, True), (139.7, 35.7, False)]
)
def test_places_that_reach_the_stated_zone_only_when_swapped_are_warned_of(lon, lat, warns):
    rows = pd.DataFrame({"time": ["2024-01-01 10:00", "2024-01-02 11:30"], "lon": lon, "lat": lat})
    notes = whenwhere.ingest(rows, timezone="America/New_York").attrs["record"]["notes"]
    assert ("latitude and longitude swapped" in " ".join(notes)) == warns


def test_areas_in_a_frame_give_what_their_file_gives(made, tmp_path):
    halves = [shapely.box(10, 40, 12, 43), shapely.box(12, 40, 15, 43)]
    areas = gpd.GeoDataFrame({"province": ["West", "East"]}, geometry=halves, crs="EPSG:4326")
    areas = areas.to_crs("EPSG:3857")
    areas.to_file(tmp_path / "areas.gpkg")

    def by_area(areas, **settings):
        given = made.model, made.events, made.sequences
        return whenwhere.forecast(*given, by="area", areas=areas, **FEW, **settings)

    expected = by_area(tmp_path / "areas.gpkg")
    assert list(expected["area"][:3]) == ["Whole region", "West", "East"]
    for form in (areas, areas.rename_geometry("shape"), areas.set_index("province").geometry):
        pd.testing.assert_frame_equal(by_area(form), expected)
    assert by_area(areas.assign(code=[7, 8]), area_names="code")["area"][1] == "7"
    for wrong, message in [(made.rows, "no geometry"), (points(), "no polygons")]:
        with pytest.raises(WhenwhereError, match=f"`areas`: it .* {message}"):
            by_area(wrong)
