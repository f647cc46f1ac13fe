"""Small invented files in the layouts in which providers and benchmarks publish theirs."""

import gzip
import pickle
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel
import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from downloads.services import zipped
from rasters.maps import write_raster

WORLD = (-180, -90, 180, 90)
JAPAN = (130, 30, 145, 42)
VIOLENCE = ["Battles", "Explosions/Remote violence", "Violence against civilians"]
DEMONSTRATIONS = ["Protests", "Riots"]
COUNTIES = {
    "34001": ("New Jersey", shapely.box(-75, 39.5, -74.3, 40)),
    "34003": ("New Jersey", shapely.box(-75, 40, -74.3, 40.5)),
    "34005": ("New Jersey", shapely.box(-75, 40.5, -74.3, 41)),
    # It lies within the recipe's box, so only its state keeps it out.
    "42017": ("Pennsylvania", shapely.box(-75.5, 40, -75, 40.5)),
}


def clusters(box, start, end, count):
    """Events in pairs, the second soon after the first and near it, so that models can fit them."""
    rng = np.random.default_rng(count)
    first = rng.uniform(0.02, 0.98, (count // 2, 3))
    second = first + rng.normal(0, [0.2 / count, 0.01, 0.01], first.shape)
    t, x, y = np.concatenate([first, second]).clip(0, 0.9999).T
    start, end, (west, south, east, north) = pd.Timestamp(start), pd.Timestamp(end), box
    events = {
        "time": (start + (end - start) * pd.Series(t)).dt.floor("ms"),
        "lon": (west + (east - west) * x).round(5),
        "lat": (south + (north - south) * y).round(5),
        "mag": (3 + rng.exponential(0.43, len(t))).round(2),
    }
    table = pd.DataFrame(events).sort_values("time", ignore_index=True)
    return table.assign(id=900_000 + table.index)


def as_csv(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options).encode()


def acled(count=1_200):
    rng = np.random.default_rng(0)
    region = rng.choice(["Eastern Africa", "Middle East"], count)
    return pd.DataFrame(
        {
            "id": [f"XYZ{number}" for number in range(count)],
            "time": pd.Timestamp("2018-03-01") + pd.to_timedelta(rng.integers(0, 762, count), "D"),
            "event_type": rng.choice([*VIOLENCE, *DEMONSTRATIONS, "Strategic developments"], count),
            "region": region,
            # Both lie in both boxes, so only the `region` column tells them apart.
            "lat": rng.normal(np.where(region == "Middle East", 33, 17), 0.7).round(4),
            "lon": rng.normal(40, 0.7, count).round(4),
        }
    )


def empres():
    periods = [("2015-08", "2017-08-20"), ("2020-02", "2020-10")]
    events = pd.concat([clusters((0, 40, 35, 60), *each, 300) for each in periods])
    regions = np.resize(["Europe"] * 9 + ["Asia"], len(events))
    return events.assign(id=range(len(events)), region=regions)


def benchmark():
    """For each split, a pickled list of 30-day windows, each a list of [t, x, y]."""
    start = pd.Timestamp("2000")
    events = clusters(JAPAN, start, start + pd.Timedelta(days=30 * 24), 200)
    window, t = np.divmod((events["time"] - start) / pd.Timedelta(days=1), 30)
    rows = events.assign(t=t).groupby(window)[["t", "lon", "lat"]]
    windows = [each.to_numpy().tolist() for _, each in rows]
    splits = {"train": windows[:-6], "validate": windows[-6:-3], "test": windows[-3:]}
    return {f"{name}.pkl": pickle.dumps(split) for name, split in splits.items()}


def earthquakenpp(box, start, end, counter="index", count=240):
    events = clusters(box, start, end, count)
    return as_csv(
        {
            counter: events["id"],
            "time": events["time"],
            "longitude": events["lon"],
            "latitude": events["lat"],
            "magnitude": events["mag"] - np.resize([0, 0, 0.3, 0.8], len(events)),
            # Each place is there in kilometres too, under names that could be taken for degrees.
            "x": (events["lat"] - events["lat"].mean()) * 111,
            "y": (events["lon"] - events["lon"].mean()) * 93,
        }
    )


def bold(run):
    """Noise, and in most voxels one spike that takes the z-score past 6."""
    rng = np.random.default_rng(run)
    frames = rng.normal(500, 5, (3, 3, 3, 194))
    frames += 200 * (np.arange(194) == rng.integers(1, 194, (3, 3, 3, 1)))
    image = nibabel.Nifti1Image(frames.astype("int16"), np.eye(4))
    image.header.set_zooms((2, 2, 2, 2))
    image.header.set_xyzt_units("mm", "sec")
    return gzip.compress(image.to_bytes())


def citibike():
    """New York's archive of 2019: a folder for each month, beside what macOS adds."""
    events = clusters((-74.01, 40.7, -73.93, 40.8), "2019-03-20", "2019-09-10", 6_000)
    dock = np.random.default_rng(0).integers(0, 30, len(events))
    trips = pd.DataFrame(
        {
            "tripduration": 300,
            "starttime": events["time"],
            "stoptime": events["time"] + pd.Timedelta(seconds=300),
            "start station id": dock,
            "start station latitude": events["lat"].to_numpy()[dock],
            "start station longitude": events["lon"].to_numpy()[dock],
            "bikeid": events.index % 97,
        }
    )
    members = {"2019-citibike-tripdata/.DS_Store": b"\0\0\0\1Bud1"}
    for month, rows in trips.groupby(events["time"].dt.to_period("M")):
        folder = f"2019-citibike-tripdata/{month.month}_{month.strftime('%B')}"
        name = f"{month.strftime('%Y%m')}-citibike-tripdata_1.csv"
        members |= {f"{folder}/{name}": as_csv(rows), f"__MACOSX/{folder}/._{name}": b"\0\5\x16\7"}
    return zipped(members)


def covid():
    days = pd.date_range("2020-03-04", "2020-08-05")
    new = np.random.default_rng(0).poisson(50, (len(days), len(COUNTIES)))
    new[0], new[60, 0] = 1, -5  # The first cases, and a count that was revised downwards.
    rows = [
        (day, f"County {fips}", state, fips, cases, 0)
        for day, totals in zip(days, new.cumsum(0), strict=True)
        for (fips, (state, _)), cases in zip(COUNTIES.items(), totals, strict=True)
    ]
    return as_csv(
        pd.DataFrame(rows, columns=["date", "county", "state", "fips", "cases", "deaths"])
    )


def census_counties():
    def write(path):
        shapes = shapely.to_wkb([shape for _, shape in COUNTIES.values()])
        codes = [np.array(list(COUNTIES), object)]
        pyogrio.raw.write(path, shapes, codes, ["GEOID"], geometry_type="Polygon", crs="EPSG:4269")

    return _archive("cb_2020_us_county_500k.shp", "zip", write)


def ucdp():
    areas = [
        ("Africa", "Nowhere", (-10, -20, 40, 20), 320),
        ("Middle East", "Elsewhere", (35, 15, 55, 38), 322),
        ("Asia", "Afghanistan", (62, 30, 70, 36), 324),
    ]
    events = pd.concat(
        [
            clusters(box, "2017-06", "2021", count).assign(region=region, country=country)
            for region, country, box, count in areas
        ],
        ignore_index=True,
    )
    day = events["time"].dt.strftime("%Y-%m-%d 00:00:00.000")
    columns = {
        "id": 900_000 + events.index,
        "year": events["time"].dt.year,
        "type_of_violence": 1 + events.index % 3,
        "where_prec": 1 + events.index % 4,
        "latitude": events["lat"],
        "longitude": events["lon"],
        "country": events["country"],
        "region": events["region"],
        "date_prec": 1,
        "date_start": day,
        "date_end": day,
        "best": 1,
    }
    return zipped({"ged211.csv": as_csv(columns)})


def _months_of_events(box):
    """Events of 110 days, at whole minutes."""
    rng, (west, south, east, north) = np.random.default_rng(0), box
    minutes = pd.to_timedelta(np.sort(rng.integers(0, 110 * 1_440, 150)), "min")
    lon, lat = rng.uniform((west, south), (east, north), (150, 2)).round(4).T
    return pd.Timestamp("2011-11-10") + pd.Series(minutes), lon, lat


def swine_fever():
    """An export from EMPRES-i, saved again by R."""
    time, lon, lat = _months_of_events((20, 51, 22, 52))
    return as_csv(
        {
            "": 1 + time.index,
            "Event.ID": 900_000 + time.index,
            "Disease": "African swine fever",
            "Serotype": "NA",
            "Region": "Europe",
            "Country": "Poland",
            "Latitude": lat,
            "Longitude": lon,
            "Diagnosis.status": "Confirmed",
            "Observation.date..dd.mm.yyyy.": time.dt.strftime("%d/%m/%Y"),
            "Report.date..dd.mm.yyyy.": (time + pd.Timedelta(days=10)).dt.strftime("%-d/%-m/%Y"),
        }
    )


def shootings():
    """150 incidents, of which 30 have a second victim and so a second row."""
    time, lon, lat = _months_of_events((-74, 40.6, -73.8, 40.85))
    incidents = pd.DataFrame(
        {
            "INCIDENT_KEY": 900_000 + time.index,
            "OCCUR_DATE": time.dt.strftime("%m/%d/%Y"),
            "OCCUR_TIME": time.dt.strftime("%-H:%M:%S"),
            "BORO": "BROOKLYN",
            "PRECINCT": 1,
            "STATISTICAL_MURDER_FLAG": "false",
            "VIC_AGE_GROUP": "25-44",
            "X_COORD_CD": (1_000_000 + (lon + 73.94) * 277_000).astype(int),
            "Y_COORD_CD": (194_000 + (lat - 40.7) * 364_000).astype(int),
            "Latitude": lat,
            "Longitude": lon,
        }
    )
    second = incidents[:30].assign(VIC_AGE_GROUP="<18", STATISTICAL_MURDER_FLAG="true")
    return as_csv(pd.concat([incidents, second]))


def assaults():
    time, lon, lat = _months_of_events((-87.8, 41.7, -87.6, 42))
    columns = {"date": time, "loc_cat": "street", "longitude": lon, "latitude": lat, "district": 1}
    return gzip.compress(as_csv(columns, date_format="%Y-%m-%dT%H:%M:%SZ"))


def tornadoes():
    time, lon, lat = _months_of_events((-100, 32, -90, 40))
    return as_csv(
        {
            "OBID": 900_000 + time.index,
            "Date": time.dt.strftime("%-m/%-d/%y"),
            "F_Scale": time.index % 4,
            "Injuries": 0,
            "Fatalities": 0,
            "Loss": 0,
            "Starting_Lat": lat,
            "Starting_Long": lon,
            "End_Lat": lat + 0.1,
            "End_Long": lon + 0.1,
            "Length_mi": 8.9,
            "Width_yds": 10,
        }
    )


def layer(archive, member):
    """A global map layer as the one member of a zip or tar archive."""
    return _archive(member, archive, _write_roads if member.endswith(".shp") else _write_map)


def _write_map(path):
    rng, shape = np.random.default_rng(0), (45, 90)
    if path.name.startswith("GHS_POP"):
        values = rng.lognormal(3, 2, shape)
    elif path.name.startswith("HYP"):
        values = rng.integers(0, 256, (3, *shape), "uint8")
    else:
        values = rng.integers(1, 5 if path.name.startswith("koppen") else 64, shape, "uint8")
    write_raster(path, values, WORLD)
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(path.read_bytes()))


def _write_roads(path):
    ends = np.random.default_rng(0).uniform((-20, -35), (65, 70), (40, 2, 2))
    ends[0] = (-76, 39), (-73, 41)  # New Jersey
    lines = shapely.to_wkb(shapely.linestrings(ends))
    types = np.resize(np.array(["Road", "Ferry Route"], object), len(lines))
    pyogrio.raw.write(path, lines, [types], ["type"], geometry_type="LineString", crs="EPSG:4326")


def _archive(member, kind, write):
    with TemporaryDirectory() as folder:
        path = Path(folder, "content", member)
        path.parent.mkdir(parents=True)
        write(path)
        return Path(shutil.make_archive(f"{folder}/all", kind, f"{folder}/content")).read_bytes()
