"""The report of a study with awkward text, built by hand and opened in a real browser."""

import re

import numpy as np
import pandas as pd
import pytest
from browser import chromium, opened
from project import CUT, event_rows
from toys import toy_sequences

from whenwhere.core.layout import ResultPaths, slug
from whenwhere.core.views import View, load_views, save_views
from whenwhere.report.views import draw_view

LABEL = "<img src=x onerror=alert(1)> $\\frac$ _a"


@pytest.fixture
def page(cli, tmp_path):
    event_rows().to_csv(tmp_path / "<b>a.csv", index=False)
    layout, scores = ResultPaths(str(tmp_path)), []

    def run(*command, **names):
        result = cli(*(word.format(dataset="a", seed=0, **names) for word in command))
        assert result.exit_code == 0, result.output

    run(
        "ingest",
        str(tmp_path / "<b>a.csv"),
        "--out",
        layout.events,
        "--record",
        layout.ingest_record,
    )
    settings = [
        f"--set={key}={value}".replace("{", "{{").replace("}", "}}") for key, value in CUT.items()
    ]
    run(
        "window",
        layout.events,
        "--out",
        layout.sequences,
        "--record",
        layout.window_record,
        *settings,
    )
    for name, label in [("st-hawkes", LABEL), ("poisson", "poisson"), ("kde", "kde")]:
        options = [f"--model={name}", f"--label={label}", "--dataset=a", "--out", layout.model]
        run("fit", layout.sequences, *options, model=slug(label))
        outputs = ["--out", layout.scores, "--views", layout.views]
        run("score", layout.model, layout.sequences, *outputs, model=slug(label))
        scores.append(layout.scores.format(dataset="a", seed=0, model=slug(label)))
    run("leaderboard", *scores, "--out", layout.leaderboard, "--comparisons", layout.comparisons)
    run("report", str(tmp_path))
    return tmp_path / "report.html"


def test_the_page_is_whole_offline_and_keeps_text_as_text(page, tmp_path):
    text = page.read_text()
    assert "<img src=x" not in text and "<b>a.csv" not in text
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", text)
    for heading in ("Leaderboard", "Intensity maps", "Residuals", "Data", "Models"):
        assert f"<h3>{heading}</h3>" in text
    assert "<script" not in text and "ll_space" not in text

    with chromium() as browser, opened(browser, page, width=390) as (tab, requests):
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 6 and min(widths) > 300 and requests == []
        cells = tab.locator("td").all_text_contents()
        best = pd.read_parquet(tmp_path / "leaderboard.parquet").iloc[0]
        assert LABEL in cells and f"{best['ll']:.3f}".replace("-", "−") in cells
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        tab.get_by_role("link", name="Residuals").click()
        assert abs(tab.get_by_role("heading", name="Residuals").bounding_box()["y"]) < 40


@pytest.mark.parametrize("kind", ["grid", "intensity", "points", "ellipses", "curve", "log-curve"])
def test_each_kind_of_view_is_stored_and_drawn_from_its_values(kind, tmp_path):
    def drawn(scale):
        x, y = (axis.ravel() for axis in np.meshgrid([11.0, 12.0, 13.0], [41.0, 42.0]))
        table = pd.DataFrame({"x": x, "y": y + scale / 10, "value": (x * y) ** scale})
        view = View(kind, table.assign(sigma_x=0.2, sigma_y=0.1, rho=0.5))
        save_views(
            tmp_path / "views", {"one": view, "other": View("table", pd.DataFrame({"a": ["b"]}))}
        )
        return draw_view("one", load_views(tmp_path / "views")["one"], toy_sequences([[1]])).source

    assert drawn(1) == drawn(1) != drawn(2)
