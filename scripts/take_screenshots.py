"""Take the pictures of the demo's report for the README and the tutorials. It needs Chromium.

    python scripts/take_screenshots.py results/demo/report.html docs [NAME...]

Each picture is written as NAME.png. Without names, all are taken. The README's is `forecast`.
"""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Locator, Page, sync_playwright

WIDTH, MARGIN = 1_020, 12


def between(page: Page, first: Locator, last: Locator) -> bytes:
    """The page from the top of `first` to the bottom of `last`."""
    top = first.evaluate("element => element.getBoundingClientRect().top + scrollY") - MARGIN
    bottom = last.evaluate("element => element.getBoundingClientRect().bottom + scrollY") + MARGIN
    clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
    return page.screenshot(full_page=True, clip=clip)


def pictures(page: Page) -> Iterator[tuple[str, bytes]]:
    forecast, backtests, leaderboard = (
        page.locator("section", has=page.get_by_role("heading", name=title)).first
        for title in ("Forecast for", "Backtests", "Leaderboard")
    )
    live, top = forecast.locator(".live"), forecast.locator("h4:text('Top places') + figure")
    live.locator(".scale").wait_for()
    yield "forecast", between(page, forecast.locator("h3"), live)
    yield "report-places", between(page, forecast.locator("h4").first, top)
    figures = backtests.locator("figure")
    yield "report-backtests", between(page, backtests.locator("h3"), figures.first)
    yield "report-totals", between(page, figures.nth(2), figures.last)
    yield "report-leaderboard", between(page, leaderboard, leaderboard)
    live.locator("[name=layer]").select_option("Change from the usual")
    top.get_by_role("button").nth(1).click()
    live.locator(".map").hover()
    yield "report-change", live.screenshot()


def main(report: Path, folder: Path, names: list[str]) -> None:
    with sync_playwright() as driver:
        path = shutil.which("chromium") or shutil.which("google-chrome")
        browser = driver.chromium.launch(executable_path=path)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1_000}, offline=True)
        page.goto(report.resolve().as_uri())
        for name, png in pictures(page):
            if name in names or not names:
                (folder / f"{name}.png").write_bytes(png)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
