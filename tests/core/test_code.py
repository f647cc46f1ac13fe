"""Which digests an edit changes. tests/workflow/test_reruns.py shows that jobs follow them."""

import re
import shutil
from pathlib import Path

import pytest
from project import CHECKOUT

from whenwhere.core import code
from whenwhere.models.registry import MODELS, choose

MODEL_FOLDER = "whenwhere/models"
FAMILY_CLASSES = {
    cls
    for _, settings in MODELS.values()
    for cls in settings.__mro__
    if re.fullmatch(r"whenwhere\.models\.\w+\.settings", cls.__module__)
}


def forget():
    code.code_digest.cache_clear()
    code._read.cache_clear()


def digest(*modules):
    forget()
    return code.code_digest(*modules)


def fit_digests():
    forget()
    return {name: code.code_digest("whenwhere.cli.fit", *choose(name).modules) for name in MODELS}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    forget()


@pytest.fixture
def changed_by(tmp_path, monkeypatch):
    """The models whose fit an edit to a copy of the package would rerun. The edit is undone."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(CHECKOUT / "src/whenwhere", "whenwhere", ignore=ignored)
    monkeypatch.setattr(code, "_PACKAGE_PARENT", tmp_path)
    Path(".snakemake").mkdir()
    before = fit_digests()

    def changed_by(file, pattern, replacement):
        text = Path(file).read_text(encoding="utf-8")
        edited, count = re.subn(pattern, replacement, text, count=1, flags=re.MULTILINE)
        assert count, f"{pattern} is not in {file}"
        Path(file).write_text(edited, encoding="utf-8")
        after = fit_digests()
        Path(file).write_text(text, encoding="utf-8")
        return {name for name in MODELS if after[name] != before[name]}

    return changed_by


def test_a_constant_of_a_settings_class_reruns_just_its_models(changed_by):
    assert len(FAMILY_CLASSES) > len(MODELS)
    for cls in FAMILY_CLASSES:
        file = cls.__module__.replace(".", "/") + ".py"
        found = changed_by(file, rf"^class {cls.__name__}\(.*:$", r"\g<0>\n    validations = 3")
        assert found == {name for name, (_, own) in MODELS.items() if issubclass(own, cls)}, cls


def test_other_edits_to_the_package_rerun_what_they_affect(changed_by):
    errors, odes = "whenwhere/core/errors.py", f"{MODEL_FOLDER}/neural_ode/settings.py"
    assert changed_by(errors, r"\Z", "# A comment.\n") == set()
    assert changed_by(errors, r"\Z", "A = 1\n") == set(MODELS)
    assert changed_by(odes, "How many anchors", "The number of anchors") == set()
    assert changed_by(odes, "HEADS = 4", "HEADS = 2") == {"attentive-cnf"}
    assert "gstpp" in changed_by(odes, r"\Z", "GstppSettings.validations = 3\n")

    new_model = (
        "from typing import Final\n\n\nclass NewSettings(OdeSettings):\n    a: Final = 1\n\n\n"
        'MODELS = {\n    "new": ("whenwhere.models.neural_ode.new:New", NewSettings),'
    )
    Path(f"{MODEL_FOLDER}/neural_ode/new.py").write_text("A = 1")
    assert changed_by(odes, r"^MODELS = \{", new_model) == set()


@pytest.mark.parametrize(
    ("before", "after", "same"),
    [
        ("a = f(1, 2)", "# Why.\na = f(\n    1,\n    2,\n)\n", True),
        ("class A:\n  a = 1", '"""M."""\nclass A:\n  """A."""\n  a = 1\n  """a."""', True),
        ("def f():\n  pass", 'def f():\n  """Nothing."""', True),
        ("a = 1", "a = 1.0", False),
        ("a = 0", "a = None", False),
        ("a = 'x'", "a = 'y'", False),
        ("a = ['x', 'y']", "a = ['x']", False),
        ("a = f'{b:.1f}'", "a = f'{b:.2f}'", False),
        ("if a:\n  b()\n  c()", "if a:\n  b()\nc()", False),
        ("def f(*, a, b=1): ...", "def f(*, a=1, b): ...", False),
        ('"""1"""\na = int(__doc__)', '"""2"""\na = int(__doc__)', False),
        ("a = (", "b = (", False),
    ],
)
def test_only_what_can_change_a_result_counts(before, after, same):
    Path("mine.py").write_text(before)
    first = digest("mine")
    Path("mine.py").write_text(after)
    assert (digest("mine") == first) == same


def test_a_users_model_is_traced_through_its_package_and_the_studys_folder():
    Path("mine").mkdir()
    Path("mine/model.py").write_text("import os\nfrom . import (\n    layer,\n)\n")
    Path("mine/layer.py").write_text("def f():\n    from helpers import a\n")
    for file in ("helpers.py", "mine/__init__.py", "mine/layer.py"):
        before = digest("mine.model")
        Path("mine/unused.py").write_text(f"a = {file!r}")
        assert digest("mine.model") == before
        Path(file).write_text("a = 1")
        assert digest("mine.model") != before, file


def test_the_digest_is_the_same_in_every_python():
    Path("mine.py").write_text(
        "class A(B, c=1):\n"
        "    def f(self, x: int = 0, *a, b=None) -> 'A':\n"
        "        return [f'{x:{b}>3}é{x!r}' for x in a[1:] if not x], {**a}, lambda: -1.5\n",
        encoding="utf-8",
    )
    assert digest("mine") == "806dd1a702752daa"


def test_the_cache_spares_parsing_and_survives_damage(monkeypatch):
    Path("mine.py").write_text("a = 1")
    expected = digest("mine")
    assert not Path(".snakemake").exists()
    Path(".snakemake").mkdir()
    assert digest("mine") == expected
    (entry,) = code.CACHE.iterdir()
    entry.write_bytes(entry.read_bytes()[:20])
    assert digest("mine") == expected
    monkeypatch.setattr(code, "_parse", None)
    assert digest("mine") == expected


def test_no_job_reads_the_docstrings_of_another_module():
    """The digest would miss an edit to them. `whenwhere models` and `help()` are not jobs."""
    package, reads = CHECKOUT / "src/whenwhere", r"\.__doc__|getdoc\(|field\.description"
    readers = [p for p in package.rglob("*.py") if re.search(reads, p.read_text(encoding="utf-8"))]
    assert sorted(readers) == [package / "api/docstrings.py", package / "cli/models.py"]
    commands = [path.read_text(encoding="utf-8") for path in package.glob("cli/*.py")]
    assert not any("whenwhere.api" in text for text in commands)
