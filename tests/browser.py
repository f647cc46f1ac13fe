"""Opening a page in headless Chromium, which can reach no host."""

import io
import shutil
from contextlib import contextmanager

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

MAP = "document.querySelector('.live').forecastMap.map"


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium")
    with sync_playwright() as driver:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
        yield driver.chromium.launch(executable_path=path, args=flags)


@contextmanager
def opened(browser, page, width=1100, address=None, tile=None, **options):
    """The page's tab, and the list of its requests, each of which gets `tile` or fails.

    With an `address`, the page seems to come from there. An error in a script fails the test, and
    so does anything that the security policy blocks.
    """
    requests, errors = [], []
    address = address or page.as_uri()

    def answer(route):
        if route.request.url == address:
            return route.fulfill(path=page, content_type="text/html")
        requests.append(route.request)
        return route.fulfill(body=tile, content_type="image/png") if tile else route.abort()

    with browser.new_context(viewport={"width": width, "height": 900}, **options) as context:
        context.route(lambda url: url.startswith("http"), answer)
        tab = context.new_page()
        tab.set_default_timeout(60_000)
        tab.on("pageerror", lambda error: errors.append(error))
        tab.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        tab.goto(address)
        if options.get("java_script_enabled", True):
            for live in tab.locator(".live").all():
                live.locator(".scale").wait_for()
        yield tab, requests
        assert errors == []


def pixel_of(tab, x, y):
    """Where a place on the first map is in the window."""
    frame = tab.locator(".map").first
    frame.scroll_into_view_if_needed()
    box, point = frame.bounding_box(), tab.evaluate(f"{MAP}.latLngToContainerPoint([{y}, {x}])")
    return box["x"] + point["x"] + 1, box["y"] + point["y"] + 1


def tip_at(tab, x, y):
    tab.mouse.move(*pixel_of(tab, x, y))
    return tab.locator(".tip").first.text_content()


def colour_at(tab, x, y):
    left, top = pixel_of(tab, x, y)
    tab.mouse.move(0, 0)
    shot = tab.screenshot(clip={"x": left, "y": top, "width": 1, "height": 1})
    return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))
