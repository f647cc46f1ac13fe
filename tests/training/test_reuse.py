import json

import pytest
from contract import Case
from toys import simulated_sequences

from whenwhere.training import fit as fitting


@pytest.fixture
def fit(cli, tmp_path):
    """Fit `rmtpp` as a study's job does; return the model's bytes and whether it was copied."""
    for name, seed in (("a", 0), ("b", 1)):
        simulated_sequences(Case("st-hawkes").model(), (4, 2, 2), 10, seed).save(tmp_path / name)

    def run(study, *options, data="a", reuse="results"):
        out = tmp_path / "results" / study / "models/data/rmtpp/seed-0.safetensors"
        result = cli(
            *("fit", tmp_path / data, "--model=rmtpp", "--set=steps=2", f"--label={study}"),
            *("--out", out, "--costs", out.with_suffix(".cost.json")),
            *("--reuse", tmp_path / reuse, *options),
        )
        assert result.exit_code == 0, result.output
        return out.read_bytes(), "Copied" in result.output

    return run


def test_another_studys_equal_fit_is_copied_with_the_bytes_of_a_new_one(fit, tmp_path):
    fresh, _ = fit("two", reuse="nowhere")
    (tmp_path / "results/two").rename(tmp_path / "aside")
    assert not fit("one")[1]
    assert fit("two") == (fresh, True)
    one, two = (json.loads(p.read_text()) for p in sorted(tmp_path.glob("results/**/*.json")))
    assert two["label"] == "two" and two["total_cpu_seconds"] == one["total_cpu_seconds"]


@pytest.mark.parametrize("change", ["--seed=1", "--set=hidden=4", "--budget=cpu", "data", "code"])
def test_a_fit_that_differs_is_not_copied(fit, change, monkeypatch):
    fit("one")
    if change == "code":
        monkeypatch.setattr("whenwhere.cli.fit.code_digest", lambda *modules: "other")
    options = [change] if change.startswith("--") else []
    assert not fit("two", *options, data="b" if change == "data" else "a")[1]


def test_a_model_that_was_replaced_or_lost_is_not_copied(fit, tmp_path):
    other, _ = fit("one", "--seed=1")
    fit("one")
    (model,) = tmp_path.glob("results/**/*.safetensors")
    model.write_bytes(other)
    assert not fit("two")[1]
    next(tmp_path.glob("results/two/**/*.safetensors")).unlink()
    assert not fit("three")[1]


def test_a_fit_that_warned_is_made_again_so_that_each_study_hears_it(fit, monkeypatch):
    monkeypatch.setattr(fitting, "_check_device", lambda device: fitting.log.warning("Beware."))
    fit("one")
    assert not fit("two")[1]
