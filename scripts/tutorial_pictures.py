"""Follow the tutorials in a temporary folder, and take their pictures.

It needs Chromium, and takes about five CPU minutes.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

CHECKOUT = Path(__file__).resolve().parents[1]
PICTURES = CHECKOUT / "docs/pictures"


def blocks(tutorial: str, language: str) -> list[str]:
    page = (CHECKOUT / f"docs/tutorials/{tutorial}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def shell(script: str, folder: Path) -> None:
    subprocess.run(["bash", "-e", "-c", script], cwd=folder, check=True)


def photograph(report: Path, selector: str, name: str) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_context(viewport={"width": 900, "height": 900}, offline=True).new_page()
        tab.goto(report.as_uri())
        picture = Image.open(io.BytesIO(tab.locator(selector).first.screenshot()))
    framed = ImageOps.expand(ImageOps.expand(picture.convert("RGB"), 14, "white"), 1, "silver")
    # A palette makes the file smaller.
    framed.quantize(method=Image.Quantize.FASTOCTREE).save(PICTURES / f"{name}.png", optimize=True)


def main(root: Path) -> None:
    checkout, quakes = root / "checkout", root / "quakes"
    shutil.copytree(CHECKOUT / "data/demo", checkout / "data/demo")

    start, run, update = blocks("first-forecast", "sh")
    report = quakes / "results/quakes/report.html"
    shell(start + run, checkout)
    photograph(report, "figure.live", "first-map")
    shell(update, quakes)
    photograph(report, "section[id*=issued]", "first-issued")

    (checkout / "one-result.yaml").write_text(blocks("reproducing-a-paper", "yaml")[0])
    shell(blocks("reproducing-a-paper", "sh")[0], checkout)
    photograph(checkout / "results/one-result/report.html", "section[id$=Figures]", "paper-figures")

    model, *session = blocks("writing-a-model", "python")
    (root / "mixture.py").write_text(model, encoding="utf-8")
    subprocess.run([sys.executable, "-c", "\n".join(session)], cwd=root, check=True)
    shutil.copy(root / "mixture.png", PICTURES)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
