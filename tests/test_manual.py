"""The manual's generated pages are current, and what points into the manual finds its target."""

import re
import runpy
import tomllib

import pytest
import yaml
from markdown.extensions.toc import slugify
from project import CHECKOUT

from whenwhere.models.registry import MODELS

SCRIPT = runpy.run_path(str(CHECKOUT / "scripts/reference_pages.py"))


@pytest.mark.parametrize("path", SCRIPT["PAGES"], ids=lambda path: path.stem)
def test_a_generated_page_is_current(path):
    assert path.read_text(encoding="utf-8") == SCRIPT["page"](path), (
        "Run python scripts/reference_pages.py"
    )


def test_every_model_but_the_true_process_has_a_linked_reference():
    page = SCRIPT["page"](CHECKOUT / "docs/model-reference.md")
    linked = re.findall(r"^\| \[`([\w-]+)`\].*\(\d{4}\)\]\(https://", page, re.MULTILINE)
    assert sorted(linked) == sorted(set(MODELS) - {"truth"})


def test_pointers_from_outside_the_site_find_their_pages_and_headings():
    """MkDocs checks only the links within docs/."""
    patterns = (
        "README.md",
        "config/**/*.md",
        "config/**/*.yaml",
        "src/**/*.py",
        "workflow/**/*.smk",
    )
    texts = [path.read_text("utf-8") for pattern in patterns for path in CHECKOUT.glob(pattern)]
    pointers = set(re.findall(r"\b(docs/[\w/-]+\.(?:md|png))(?:#([\w-]+))?", "\n".join(texts)))
    assert pointers
    for name, anchor in pointers:
        assert (CHECKOUT / name).exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", (CHECKOUT / name).read_text("utf-8"), re.MULTILINE)
            assert anchor in [slugify(heading, "-") for heading in headings], (name, anchor)


def test_the_citation_names_this_version():
    citation = yaml.safe_load((CHECKOUT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert citation["version"] == project["version"]
