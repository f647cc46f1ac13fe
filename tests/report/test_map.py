"""The map in a real browser, on invented forecasts."""

import io
import re
from itertools import combinations

import numpy as np
import pytest
import shapely
from browser import MAP, chromium, colour_at, opened, pixel_of, tip_at
from PIL import Image

from whenwhere.report.blocks import Section
from whenwhere.report.forecast import opening_section
from whenwhere.report.interactive_map import interactive_map
from whenwhere.report.page import to_html

TEXT = "</script><img src=x onerror=alert(1)>'\"$x$ @{x} %{x} {{x}} &amp;"
MARK_MOVED = "() => { document.body.dataset.moved = true; }"
CHICAGO = (-87.9, 41.65, -87.5, 42.05)
# The centres of the cell that is above the usual, of one below it, and of one in the lake.
HOT, COLD, LAKE = (-87.71, 41.78), (-87.81, 41.94), (-87.53, 42.0)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def write(folder, *forecasts):
    parts = [
        Section(f"{TEXT}{index}", [opening_section(each, None, len(forecasts))])
        for index, each in enumerate(forecasts)
    ]
    (folder / "report.html").write_text(to_html(TEXT, parts, {}, []))
    return folder / "report.html"


@pytest.fixture(scope="module")
def city(invented, tmp_path_factory):
    expected, usual = np.full((2, 20, 20), 1e-4)
    expected[13, 9], usual[13, 9], expected[5, 4], usual[5, 4] = 4, 0.5, 0.3, 3
    areas = {
        TEXT: shapely.box(-87.9, 41.65, -87.6, 41.85),
        "North": shapely.box(-87.9, 41.9, -87.7, 42),
    }
    forecast = invented(expected, usual, CHICAGO, areas=areas, category=TEXT)
    return write(tmp_path_factory.mktemp("city"), forecast)


def labels(tab):
    """The map's labels, which must not overlap."""
    found = tab.locator(".label span").evaluate_all(
        "spans => spans.map(span => [span.textContent, span.getBoundingClientRect().toJSON()])"
    )
    boxes = [shapely.box(b["left"], b["top"], b["right"], b["bottom"]) for _, b in found]
    assert max(a.intersection(b).area for a, b in combinations(boxes, 2)) <= 16
    return {text for text, _ in found}


def settle(tab, action):
    """Do something that moves the map, and wait until it stands still."""
    tab.evaluate(f"delete document.body.dataset.moved; void {MAP}.once('moveend', {MARK_MOVED})")
    action()
    tab.locator("body[data-moved]").wait_for()


def test_the_layer_and_the_day_change_the_colours_legend_and_values(browser, city):
    with opened(browser, city) as (tab, requests):
        legend = tab.locator(".legend")
        assert "Expected events: 4\nUsual: 0.5\nChance of any: 98%\n90% interval: 1 to 8" in tip_at(
            tab, *HOT
        )
        assert colour_at(tab, *LAKE) == (0xD4, 0xE6, 0xF1)
        assert colour_at(tab, -87.87, 41.87) == (0xFA, 0xFA, 0xF7)
        assert tab.locator(".tip").is_hidden()
        tab.get_by_label("Latest events").uncheck()
        red, green, blue = colour_at(tab, *HOT)
        assert red > 2 * max(green, blue) and "2 or more" in legend.inner_text()
        tab.locator("[name=period]").select_option("Tue 4 Jun")
        assert "Tue 4 Jun\nExpected events: 1\nUsual: 0.17\nChance of any: 63%" in tip_at(tab, *HOT)
        assert "Event:" not in tip_at(tab, *HOT) and colour_at(tab, *HOT) != (red, green, blue)
        tab.locator("[name=layer]").select_option("Chance of any")
        assert "Chance of at least one event in a cell · Tue 4 Jun" in legend.inner_text()
        tab.locator("[name=layer]").select_option("Change from the usual")
        (red, _, blue), (cold_red, _, cold_blue) = colour_at(tab, *HOT), colour_at(tab, *COLD)
        assert red > blue and cold_blue > cold_red and "about as usual" in legend.inner_text()
        assert requests == []


def test_the_map_zooms_and_pans_with_a_true_scale_and_labels_that_fit(browser, city):
    def scale_is_true():
        scale = tab.locator(".scale")
        # A tenth of a degree of latitude is 11.12 km.
        y = tab.evaluate(f"{MAP}.getCenter().lat")
        pixels = pixel_of(tab, -87.7, y - 0.05)[1] - pixel_of(tab, -87.7, y + 0.05)[1]
        km = float(scale.inner_text().removesuffix(" km"))
        return km / scale.bounding_box()["width"] == pytest.approx(11.12 / pixels, rel=0.03)

    with opened(browser, city) as (tab, requests):
        whole, start = labels(tab), pixel_of(tab, *HOT)
        assert {"Chicago", "A", "1", "North"} <= whole and scale_is_true()
        settle(tab, tab.get_by_role("button", name="Zoom in").click)
        assert labels(tab) - whole and scale_is_true()
        x, y = pixel_of(tab, *HOT)
        tab.mouse.move(x, y)
        tab.mouse.down()
        tab.mouse.move(x + 90, y - 60, steps=3)
        assert pixel_of(tab, *HOT) == pytest.approx((x + 90, y - 60), abs=3)
        settle(tab, tab.mouse.up)
        tab.get_by_role("button", name="Whole region").click()
        assert pixel_of(tab, *HOT) == pytest.approx(start, abs=2)
        tab.get_by_role("button", name=re.compile(r"^North \(")).click()
        centre = tab.evaluate(f"{MAP}.getCenter()")
        assert (centre["lng"], centre["lat"]) == pytest.approx(COLD, abs=0.002)
        assert requests == []


def test_users_text_stays_text(browser, city):
    with opened(browser, city, width=1400) as (tab, _):
        tip = tip_at(tab, *HOT)
        assert tip.startswith(f"Watch list A: {TEXT} (") and tip.endswith(
            f"Event: 2 June 2024, {TEXT}"
        )
        assert tip_at(tab, -87.85, 41.7).startswith(f"Area: {TEXT}\n41.700°N, 87.850°W")
        assert tab.locator("h1").text_content() == TEXT
        assert f"clearly above the usual as a whole: {TEXT}." in tab.locator("section").inner_text()
        tab.get_by_role("button", name=TEXT, exact=True).click()
        tab.evaluate(f"void {MAP}.zoomIn(1, {{animate: false}})")
        assert TEXT in tab.locator(".label.area").all_text_contents()
        assert tab.locator("img").count() == 1


@pytest.mark.parametrize(
    ("address", "host"), [(None, "de"), ("https://reports.test/secret/report.html", "org")]
)
def test_the_street_map_asks_for_tiles_only_while_it_is_on(browser, city, address, host):
    Image.new("RGB", (256, 256), "black").save(tile := io.BytesIO(), "png")
    with opened(browser, city, address=address, tile=tile.getvalue()) as (tab, requests):
        credit, switch = tab.locator(".leaflet-control-attribution"), tab.get_by_label("Street map")
        assert requests == [] and "OpenStreetMap" not in credit.inner_text()
        switch.check()
        tab.locator(".leaflet-tile-loaded").first.wait_for()
        tab.locator(".leaflet-tile:not([style*='opacity: 1'])").first.wait_for(state="detached")
        assert colour_at(tab, *LAKE) == (0, 0, 0) != colour_at(tab, *COLD)
        assert "© OpenStreetMap contributors" in credit.inner_text()
        # By the formula for Web Mercator tiles, this one holds the middle of Chicago.
        assert f"https://tile.openstreetmap.{host}/11/525/761.png" in [r.url for r in requests]
        referers = {request.headers.get("referer") or None for request in requests}
        assert referers == {address and "https://reports.test/"}
        switch.uncheck()
        requests.clear()
        settle(tab, tab.get_by_role("button", name="Zoom in").click)
        assert requests == [] and "OpenStreetMap" not in credit.inner_text()


def test_a_street_map_that_does_not_load_says_so(browser, city):
    with opened(browser, city) as (tab, _):
        tab.get_by_label("Street map").check()
        tab.get_by_text("The street map did not load").wait_for()
        assert colour_at(tab, *LAKE) == (0xD4, 0xE6, 0xF1)


def test_on_a_phone_the_page_fits_and_the_map_takes_taps_and_pinches(browser, city):
    with opened(browser, city, width=390, has_touch=True, is_mobile=True) as (tab, _):
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        x, y = pixel_of(tab, *HOT)
        tab.touchscreen.tap(x, y)
        tip = tab.locator(".tip").bounding_box()
        assert "Expected events: 4" in tab.locator(".tip").inner_text()
        assert tip["x"] >= 0 and tip["x"] + tip["width"] <= 390
        before, screen = tab.evaluate(f"{MAP}.getZoom()"), tab.context.new_cdp_session(tab)

        def pinch():
            for kind, gap in [("touchStart", 20), ("touchMove", 40), ("touchMove", 80)]:
                fingers = [{"x": x - gap, "y": y}, {"x": x + gap, "y": y}]
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
            screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

        settle(tab, pinch)
        assert tab.evaluate(f"{MAP}.getZoom()") == pytest.approx(before + 2, abs=0.1)


def test_a_picture_stands_in_for_the_map_in_print_and_without_scripts(browser, city):
    def shown():
        return [tab.locator(name).is_visible() for name in (".map", ".still img")]

    with opened(browser, city) as (tab, _):
        assert shown() == [True, False]
        tab.emulate_media(media="print")
        assert shown() == [False, True]
    with opened(browser, city, java_script_enabled=False) as (tab, _):
        assert shown() == [False, True]


@pytest.mark.parametrize(
    ("region", "geographic", "centre", "label", "unit"),
    [
        ((176, -20, 184, -14), True, "16.50°S, 177.50°W", "Suva", "km"),
        ((-180, -90, 180, 90), True, "15°N, 113°E", "Shanghai", "km"),
        ((5e5, 4e6, 5.8e5, 4.06e6), False, "x = 565000, y = 4035000", "1", "units"),
    ],
    ids=["date line", "globe", "metres"],
)
def test_any_region_is_mapped(browser, invented, tmp_path, region, geographic, centre, label, unit):
    expected = np.full((6, 8), 0.01)
    expected[2, 6] = 3
    west, south, east, north = region
    x, y = west + (east - west) * 6.5 / 8, north - (north - south) * 2.5 / 6
    areas = {"East": shapely.box(west + (east - west) * 0.75, south, east, north)}
    forecast = invented(expected, expected, region, 1, geographic, areas)
    with opened(browser, write(tmp_path, forecast, forecast)) as (tab, _):
        tip = tip_at(tab, x, y)
        assert (
            tip.startswith("Top place 1: East (")
            and f"{centre} · Mon 3 Jun\nExpected events: 3" in tip
        )
        assert "Event: 2 June 2024" in tip and label in labels(tab)
        assert tab.locator(".scale").first.inner_text().endswith(unit)
        assert tab.get_by_label("Street map").first.is_visible() == (label == "Suva")
        assert "The list is empty: nowhere is" in tab.locator("section").first.inner_text()
    assert (tmp_path / "report.html").read_text().count("a JS library for interactive maps") == 1


def test_a_large_grid_is_thinned_and_keeps_its_peak(browser, invented, tmp_path):
    expected = np.random.default_rng(0).lognormal(-9, 1, (331, 301))
    expected[100, 200] = 7
    forecast = invented(expected, expected, (0, 0, 301, 331), days=2, geographic=False)
    alone, shared = (interactive_map(forecast, maps) for maps in (1, 10))
    assert len(shared.payload) < len(alone.payload) / 3 < 200_000 and "2 by 2" in alone.caption
    with opened(browser, write(tmp_path, forecast)) as (tab, _):
        assert "Expected events: 7\n" in tip_at(tab, 201, 230)
