import hashlib
import json
import logging
import re
import subprocess
import sys
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest
from downloads.services import Files, Reply, Usgs, events
from hypothesis import given
from hypothesis import strategies as st

from whenwhere.core import storage
from whenwhere.core.errors import WhenwhereError
from whenwhere.downloads.http import Client
from whenwhere.downloads.presets import IMAGE_PRESETS
from whenwhere.downloads.registry import PROVIDERS
from whenwhere.downloads.remote_files import calendar_ranges
from whenwhere.rasters.settings import RasterSettings

OPEN = ["2024-01-01", None]


@pytest.fixture(autouse=True)
def usgs(server):
    server.service = Usgs(events(90, "2024-01-01", "2026-06-01"))


def years_asked(server):
    years = sorted({request.query["starttime"][:4] for request in server.requests})
    server.requests.clear()
    return years


def test_a_refresh_fetches_only_new_and_recent_periods(server, fetch):
    for today, years in [
        ("2025-12-20", ["2024", "2025"]),
        ("2026-01-10", ["2025", "2026"]),
        ("2026-06-15", ["2025", "2026"]),
        ("2026-06-16", ["2026"]),
    ]:
        fetch("usgs", today, period=OPEN)
        assert years_asked(server) == years


def test_the_manifest_changes_only_with_the_data(server, fetch, manifest):
    files = fetch("usgs", period=OPEN)
    before = manifest.read_bytes()
    listed = storage.read_json(manifest, "download")["files"]
    assert [(manifest.parent / entry["path"]).resolve() for entry in listed] == files
    assert [entry["sha256"] for entry in listed] == [storage.sha256(path) for path in files]
    manifest.unlink()
    fetch("usgs", "2026-06-20", period=OPEN)
    assert manifest.read_bytes() == before
    server.service.table = server.service.table[:-1]
    fetch("usgs", "2026-06-21", period=OPEN)
    assert manifest.read_bytes() != before


def test_each_file_has_a_record(server, fetch):
    (path,) = fetch("usgs", period=["2024-01-01", "2025-01-01"])
    record = json.loads((path.parent / ".2024.csv.json").read_text())
    assert record["address"].startswith(f"{server.url}/query?")
    assert (record["time"], record["sha256"]) == ("2026-06-15T00:00:00+00:00", storage.sha256(path))


@pytest.mark.parametrize(
    "other",
    [
        {"min_magnitude": 4},
        {"region": [130, 30, 135, 40]},
        {"period": ["2024-01-01", "2024-07-01"]},
    ],
)
def test_files_of_other_settings_are_not_reused(fetch, other):
    year = {"period": ["2024-01-01", "2025-01-01"]}
    (narrow,) = fetch("usgs", **year | other)
    (whole,) = fetch("usgs", **year)
    assert len(whole.read_bytes()) > len(narrow.read_bytes())


def test_offline_the_message_says_what_to_put_where(fetch, offline, manifest, waits):
    settings = {"address": offline, "period": ["2023-01-01", "2025-01-01"]}
    with pytest.raises(WhenwhereError, match="cannot be reached") as refusal:
        fetch("usgs", **settings)
    assert sum(waits) < 5
    assert not manifest.exists()
    wanted = re.findall(r"save (\S+)\n +as (.+)", str(refusal.value))
    assert [re.search(r"starttime=(\d+)", url)[1] for url, _ in wanted] == ["2023", "2024"]
    for _, path in wanted:
        Path(path).write_text("time,id\n2023-01-01,a\n")
    assert fetch("usgs", **settings) == [Path(path) for _, path in wanted]


def test_offline_no_file_is_left_out_of_the_message(fetch, offline):
    with pytest.raises(WhenwhereError) as refusal:
        fetch("usgs", address=offline, period=["1980-01-01", "2020-01-01"])
    assert str(refusal.value).count("\n  save ") == 40


def test_several_files_of_one_folder_each_have_their_checksum(server, fetch):
    server.service = Files({"set/a b.csv": b"a", "set/c.csv": b"c"})
    of_a = hashlib.sha256(b"a").hexdigest()
    files = fetch("url", url=f"{server.url}/set", files={"c.csv": None, "a b.csv": of_a})
    assert {path.name: path.read_bytes() for path in files} == {"a b.csv": b"a", "c.csv": b"c"}
    with pytest.raises(WhenwhereError, match=r"c\.csv has the sha256"):
        fetch("url", url=f"{server.url}/set", files={"c.csv": of_a})


def test_a_file_put_by_hand_is_checked(fetch, offline):
    settings = {"address": offline, "period": ["2020-01-01", "2020-02-01"]}
    with pytest.raises(WhenwhereError) as refusal:
        fetch("empres-i", **settings)
    path = Path(str(refusal.value).rpartition(" as ")[2])
    for content, cause in [("<html>", "web page"), ("id\n" + "1\n" * 15_000, "cuts a reply")]:
        path.write_text(content)
        with pytest.raises(WhenwhereError, match=cause):
            fetch("empres-i", **settings)
        assert path.read_text() == content


def test_a_failed_refresh_keeps_the_copy_and_warns(server, fetch, manifest, caplog):
    fetch("usgs", period=OPEN)
    before = manifest.read_bytes()
    server.service = lambda request: Reply(status=503)
    fetch("usgs", period=OPEN)
    assert manifest.read_bytes() == before
    assert "may be out of date or absent: 2026.csv" in caplog.text


def test_a_changed_file_is_neither_used_nor_overwritten(fetch):
    path = fetch("usgs", period=OPEN)[0]
    path.write_bytes(cut := path.read_bytes()[:200])
    with pytest.raises(WhenwhereError, match="has changed since"):
        fetch("usgs", period=OPEN)
    assert path.read_bytes() == cut


def test_periods_without_events_are_not_listed(server, fetch):
    server.service.table = server.service.table[1:]
    assert [p.name for p in fetch("usgs", period=["2022-01-01", "2025-01-01"])] == ["2024.csv"]
    with pytest.raises(WhenwhereError, match="nothing for these settings"):
        fetch("usgs", period=["2022-01-01", "2024-01-01"], min_magnitude=9)


@given(st.dates(date(1900, 1, 1), date(2030, 1, 1)), st.integers(1, 2000), st.booleans())
def test_spans_tile_the_period(start, days, monthly):
    end = date.fromordinal(start.toordinal() + days)
    found = list(calendar_ranges((start, end), date(2100, 1, 1), monthly))
    assert (found[0].start, found[-1].end) == (start, end)
    assert all(a.end == b.start and b.start.day == 1 for a, b in pairwise(found))
    assert len({span.name for span in found}) == len(found)


@pytest.mark.parametrize(
    ("provider", "settings", "cause"),
    [
        ("usgs", {}, "period: this key is required"),
        ("usgs", {"period": ["2021-01-01", "2020-01-01"]}, "before the end"),
        ("usgs", {"period": ["03/04/21", None]}, "not a date"),
        ("usgs", {"period": OPEN, "min_mag": 3}, "min_magnitude"),
        ("usgs", {"period": OPEN, "region": [30, 130, 40, 140]}, "west, south"),
        ("acled", {"period": OPEN, "regions": "Midle East"}, "Middle East"),
        ("acled", {"period": OPEN, "address": "http://mirror.invalid"}, "unencrypted"),
        ("atlanta", {"period": ["2019-01-01", None]}, "COBRA"),
        ("bold", {"runs": 11}, "less than or equal to 10"),
        ("url", {"url": "file:///a.csv"}, "https://"),
        ("url", {"url": "https://me:secret@mirror.invalid/a"}, "^(?!.*secret).*netrc"),
        ("url", {"url": "https://mirror.invalid/a", "name": "../a"}, "name"),
        ("url", {"url": "https://mirror.invalid/a", "checksum": "abc"}, "SHA-256"),
        ("url", {"url": "https://mirror.invalid", "files": {"../a": None}}, "files"),
        ("url", {"url": "https://mirror.invalid", "files": {"a": None}, "name": "b"}, "Remove"),
    ],
)
def test_bad_settings(provider, settings, cause):
    with pytest.raises(WhenwhereError, match=cause):
        PROVIDERS[provider].settings.parse(settings)


def test_a_period_of_moments_widens_to_whole_days():
    settings = PROVIDERS["usgs"].settings.parse(
        {"period": ["2020-01-01T05:00+09:00", "2020-03-01T00:01"]}
    )
    assert settings.period == (date(2019, 12, 31), date(2020, 3, 2))


@pytest.mark.parametrize("name", IMAGE_PRESETS)
def test_presets_are_valid_downloads_and_rasters(name):
    preset = IMAGE_PRESETS[name]
    RasterSettings.parse(preset.raster)
    settings = PROVIDERS["url"].settings.parse(preset.download)
    (piece,) = PROVIDERS["url"].load().list_files(settings, Client(), None)
    assert piece.name.endswith((".tif", ".zip", ".tar"))


def test_a_preset_states_its_own_terms(server, fetch, monkeypatch, caplog):
    server.service = Files({"rain.tif": b"rain"})
    url = f"{server.url}/rain.tif"
    monkeypatch.setitem(IMAGE_PRESETS, "rain", replace(IMAGE_PRESETS["rain"], url=url))
    caplog.set_level(logging.INFO, "whenwhere")
    fetch("url", url=url)
    assert "no redistribution" in caplog.text


def test_the_registries_import_no_heavy_library():
    code = (
        "import sys, whenwhere.downloads.registry, whenwhere.downloads.presets;"
        "print(sorted({'requests', 'pandas', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_command(cli, server, tmp_path, manifest):
    server.service = Files({"a.csv": b"a\n1\n"})
    options = ["--manifest", manifest, "--set", f"url={server.url}/a.csv"]
    assert "Listed 1 file" in cli("download", "url", "--into", tmp_path / "raw", *options).output
    assert "Did you mean 'usgs'" in cli("download", "usg", "--into", tmp_path, *options).output
    assert "Cannot use" in cli("download", "url", "--into", manifest, *options).output
