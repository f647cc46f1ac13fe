"""What a user sees at the prompt: `help`, the examples in it, and reprs."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import whenwhere
from whenwhere.forecasting.settings import BacktestRun, ForecastRun
from whenwhere.models.registry import MODELS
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


@pytest.mark.parametrize("name", ["the package", *whenwhere.__all__])
def test_the_example_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(whenwhere, name, whenwhere).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_names_every_argument_and_setting(name):
    function = getattr(whenwhere, name)
    text = inspect.getdoc(function).partition("Example:")[0]
    parameters = inspect.signature(function).parameters
    assert name in SETTINGS or "settings" not in parameters or "`fit`" in text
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
