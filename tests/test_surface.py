"""What a release made public is still there. Additions are allowed."""

import json
from pathlib import Path

import pytest
from surface import REQUIRED, breaks, surface

import whenwhere
from whenwhere import api
from whenwhere.cli import main
from whenwhere.models.registry import MODELS

STORED = Path(__file__).with_name("stored")
FIRST = STORED / "surface-0.1.0.json"


def test_nothing_public_is_gone_or_changed():
    now = surface()
    for snapshot in {FIRST, *STORED.glob("surface-*.json")}:
        assert breaks(json.loads(snapshot.read_text()), now) == []


@pytest.mark.parametrize(
    ("score", "broken"),
    [
        (lambda model, sequences, split="test": None, False),
        (lambda model, sequences=None: None, False),
        (lambda model, sequences, split: None, True),
        (lambda sequences, model: None, True),
        (lambda model, *, sequences: None, True),
        (lambda fitted, sequences: None, True),
    ],
)
def test_only_optional_arguments_may_be_added(monkeypatch, score, broken):
    monkeypatch.setattr(api, "score", score)
    assert bool(breaks(json.loads(FIRST.read_text()), surface())) == broken


def test_a_lost_model_flag_or_part_and_another_default_are_noticed(monkeypatch):
    released = json.loads(FIRST.read_text())
    assert released["whenwhere fit > --model"]["default"] == REQUIRED
    fit = main.get_command(None, "fit")
    monkeypatch.setattr(fit, "params", [each for each in fit.params if each.name != "seed"])
    # A copy, since a key that is put back moves to the end, and other tests read the order.
    monkeypatch.setattr("surface.MODELS", {name: MODELS[name] for name in MODELS if name != "kde"})
    monkeypatch.delattr(whenwhere.Terms, "of")
    monkeypatch.setattr(MODELS["gmm"][1].model_fields["components"], "default", 3)
    found = "\n".join(breaks(released, surface()))
    for text in ("fit > --seed is gone", "model kde is gone", "Terms.of is gone", "components was"):
        assert text in found
