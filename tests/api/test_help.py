"""What a user sees at the prompt: `help`, the examples in it, and reprs."""

import doctest
import inspect
import re
import subprocess
import sys
from types import ModuleType

import pytest

import whenwhere
from whenwhere.forecasting.settings import BacktestRun, ForecastRun
from whenwhere.models.registry import MODELS, import_class
from whenwhere.rasters.settings import RasterSettings
from whenwhere.sources.registry import SOURCES
from whenwhere.windows.settings import WindowSettings

SETTINGS = {
    "ingest": [source.options for source in SOURCES.values()],
    "window": [WindowSettings],
    "raster": [RasterSettings],
    "fit": [settings for _, settings in MODELS.values()],
    "backtest": [BacktestRun],
    "forecast": [ForecastRun],
}
FUNCTIONS = [name for name in whenwhere.__all__ if inspect.isfunction(getattr(whenwhere, name))]


def docstring_of(model):
    return import_class(MODELS[model][0]).__doc__


def run_example(owner, monkeypatch):
    # As at a prompt, the example's classes belong to a module that can be imported.
    monkeypatch.setitem(sys.modules, "prompt", prompt := ModuleType("prompt"))
    example = doctest.DocTestParser().get_doctest(owner.__doc__, {}, owner.__name__, None, 0)
    example.globs = vars(prompt)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", ["the package", *whenwhere.__all__])
def test_the_example_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_example(getattr(whenwhere, name, whenwhere), monkeypatch)


@pytest.mark.parametrize("name", [name for name in MODELS if "Example:" in docstring_of(name)])
def test_a_models_example_runs_and_its_settings_are_named(name, monkeypatch):
    path, settings = MODELS[name]
    run_example(import_class(path), monkeypatch)
    for key in settings.model_fields.keys() - whenwhere.NeuralSettings.model_fields.keys():
        assert f"`{key}`" in docstring_of(name).partition("Args:")[2], key


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_names_every_argument_and_setting(name):
    function = getattr(whenwhere, name)
    text = inspect.getdoc(function).partition("Example:")[0]
    parameters = inspect.signature(function).parameters
    assert name in SETTINGS or all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    for key in parameters:
        assert re.search(rf"^ +\**{key}: \S", text, re.MULTILINE), key
    for key in (key for each in SETTINGS.get(name, []) for key in each.model_fields):
        assert re.search(rf" {key}[:,.]", text), key


def test_reprs_fit_on_a_few_lines(made):
    for thing in (made.unsplit, made.sequences, made.image, made.model, made.refit):
        lines = repr(thing).splitlines()
        assert lines[0].startswith(type(thing).__name__)
        assert len(lines) <= 5 and max(map(len, lines)) <= 88


def test_importing_and_reading_load_neither_torch_nor_matplotlib(made):
    program = f"""
import sys, whenwhere
from importlib.metadata import version
assert "pandas" not in sys.modules
assert whenwhere.__version__ == version("whenwhere")
whenwhere.window(whenwhere.ingest({str(made.csv)!r}))
assert not {{"torch", "matplotlib", "geopandas"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
