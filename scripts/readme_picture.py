"""Take the README's picture from the demo's report. It needs Chromium.

python scripts/readme_picture.py results/demo/report.html docs/forecast.png
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDTH, MARGIN = 1_020, 12


def main(report: Path, picture: Path) -> None:
    with sync_playwright() as driver:
        path = shutil.which("chromium") or shutil.which("google-chrome")
        browser = driver.chromium.launch(executable_path=path)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1_000}, offline=True)
        page.goto(report.resolve().as_uri())
        page.locator(".live .scale").first.wait_for()
        heading = page.get_by_role("heading", name="Forecast for").first.bounding_box()
        live = page.locator(".live").first.bounding_box()
        top, bottom = heading["y"] - MARGIN, live["y"] + live["height"] + MARGIN
        clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
        page.screenshot(path=picture, full_page=True, clip=clip)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
