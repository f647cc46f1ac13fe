from dataclasses import replace
from typing import ClassVar

import pytest
import torch
from contract import Case
from toys import simulated_sequences

from whenwhere.core.errors import DivergedError, WhenwhereError
from whenwhere.models import registry
from whenwhere.models.batching import Context, make_batches
from whenwhere.models.classical.hawkes import Hawkes
from whenwhere.models.fitted import Fitted
from whenwhere.models.registry import choose
from whenwhere.models.settings import NeuralSettings
from whenwhere.training.adam import validation_loss
from whenwhere.training.fit import fit
from whenwhere.training.lbfgs import fit_lbfgs
from whenwhere.training.progress import Checkpoint


class NoisySettings(NeuralSettings):
    kind = "time"
    budget_steps: ClassVar = {"quick": 50, "cpu": 75, "paper": 100}


class Noisy(Hawkes):
    """A Hawkes process that is trained like a network, random noise included."""

    Settings = NoisySettings
    context = Context(20, 20)

    def start_from(self, batches):
        self.log_mu += 1

    def loss(self, batch):
        return super().loss(batch) + torch.randn(()) * self.log_alpha


@pytest.fixture(autouse=True)
def noisy(monkeypatch):
    monkeypatch.setitem(registry.MODELS, "noisy", ("here:Noisy", NoisySettings))
    real = registry.import_class
    monkeypatch.setattr(
        "whenwhere.models.fitted.import_class", lambda p: Noisy if p == "here:Noisy" else real(p)
    )


@pytest.fixture(scope="module")
def sequences():
    return simulated_sequences(Case("st-hawkes").model(), (30, 10, 10), 30)


def choice(**settings):
    return choose("noisy", {"learning_rate": 0.1, "batch_events": 300, **settings})


def weights(fitted):
    return {name: value.tolist() for name, value in fitted.model.state_dict().items()}


def test_adam_reaches_the_optimum_that_lbfgs_finds(sequences):
    trained, costs = fit(sequences, choice(steps=200, patience=25))
    converged, _ = fit(sequences, choose("hawkes"))
    assert trained.about["ll_val"] == pytest.approx(converged.about["ll_val"], abs=0.02)
    assert trained.about["curve"][-1]["step"] == 200
    assert 200 * 100 < costs["events_seen"] <= 200 * 300


def test_the_budget_sets_the_steps(sequences):
    assert fit(sequences, choice(patience=25), budget="cpu")[0].about["curve"][-1]["step"] == 75


def test_training_stops_early_and_keeps_the_best_weights(sequences):
    fitted, _ = fit(sequences, choice(steps=500, learning_rate=1.0, patience=2))
    losses = [row["val"] for row in fitted.about["curve"]]
    assert len(losses) < 25 and losses.index(min(losses)) == len(losses) - 3
    assert validation_loss(fitted.model, make_batches(sequences, "val")) == pytest.approx(
        min(losses)
    )


def test_the_seed_decides_the_weights(sequences):
    first, again, other = (fit(sequences, choice(), seed=seed)[0] for seed in (1, 1, 2))
    assert weights(first) == weights(again) != weights(other)


def test_the_test_split_has_no_say(sequences):
    fewer = sequences.events.drop(sequences.scored("test").index[::2]).reset_index(drop=True)
    for chosen in (choice(), choose("st-hawkes")):
        whole, cut = (fit(s, chosen)[0] for s in (sequences, replace(sequences, events=fewer)))
        assert weights(whole) == weights(cut) and whole.model.domain == cut.model.domain


def interrupted(monkeypatch, saves, *args, **options):
    """Run a fit that dies just after its `saves`th checkpoint."""
    real, left = Checkpoint.save, iter(range(saves - 1))

    def save(*given):
        real(*given)
        if next(left, None) is None:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save)
        fit(*args, **options)


@pytest.mark.parametrize(
    ("name", "saves"), [("noisy", 4), ("diverging", 2), ("st-hawkes", 1), ("hawkes+kde", 2)]
)
def test_a_resumed_fit_ends_with_the_same_bytes(
    sequences, name, saves, tmp_path, monkeypatch, caplog
):
    caplog.set_level("INFO", "whenwhere")
    rates = {"noisy": 0.1, "diverging": 30.0}
    chosen = choice(learning_rate=rates[name]) if name in rates else choose(name)
    fit(sequences, chosen)[0].save(tmp_path / "clean")
    interrupted(monkeypatch, saves, sequences, chosen, checkpoints=tmp_path / "run")
    fit(sequences, chosen, checkpoints=tmp_path / "run")[0].save(tmp_path / "resumed")
    assert "Resuming" in caplog.text
    assert (tmp_path / "resumed").read_bytes() == (tmp_path / "clean").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["clean", "resumed"]


@pytest.mark.parametrize("change", ["data", "settings", "seed", "damage"])
def test_another_runs_checkpoint_is_never_resumed(sequences, change, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "whenwhere")
    prefix = tmp_path / "run"
    interrupted(monkeypatch, 3, sequences, choice(), inputs={"sequences": "a"}, checkpoints=prefix)
    if change == "damage":
        (saved,) = tmp_path.iterdir()
        saved.write_bytes(saved.read_bytes()[:-9])
    chosen = choice(learning_rate=0.05) if change == "settings" else choice()
    options = {"inputs": {"sequences": "b" if change == "data" else "a"}, "seed": change == "seed"}
    again = fit(sequences, chosen, checkpoints=prefix, **options)[0]
    assert "Starting afresh" in caplog.text
    assert weights(again) == weights(fit(sequences, chosen, **options)[0])


def test_a_loss_that_is_not_finite_fails_clearly(sequences, monkeypatch):
    with pytest.raises(DivergedError, match=r"at step \d+. Lower this model's `learning_rate`"):
        fit(sequences, choice(learning_rate=1e6))
    monkeypatch.setattr(Hawkes, "loss", lambda self, batch: self.log_mu * torch.nan)
    with pytest.raises(DivergedError, match="nan at the starting values"):
        fit(sequences, choose("hawkes"))
    monkeypatch.setattr(Noisy, "validation_loss", Hawkes.loss)
    with pytest.raises(DivergedError, match="nan at the starting values"):
        fit(sequences, choice())


def test_a_fit_that_only_gets_worse_keeps_its_starting_weights(sequences, monkeypatch):
    monkeypatch.setattr(Noisy, "loss", lambda self, batch: -self.log_mu)
    fitted, _ = fit(sequences, choice(learning_rate=0.01))
    start, *later = fitted.about["curve"]
    assert start["step"] == 0 and all(row["val"] > start["val"] for row in later)
    assert -fitted.about["ll_val"] == pytest.approx(start["val"], abs=0.01)


def test_a_rate_far_too_high_is_halved_until_the_fit_works(sequences, caplog):
    caplog.set_level("INFO", "whenwhere")
    trained, _ = fit(sequences, choice(learning_rate=30.0, steps=200, patience=25))
    converged, _ = fit(sequences, choose("hawkes"))
    assert "at half the learning rate" in caplog.text
    assert trained.about["ll_val"] == pytest.approx(converged.about["ll_val"], abs=0.05)
    assert [row["step"] for row in trained.about["curve"]] == list(range(0, 201, 8))


def test_a_fit_that_keeps_diverging_late_ends_with_its_best_weights(sequences, monkeypatch, caplog):
    def before_step(self, done):
        if done >= 0.5:
            raise DivergedError("The solver failed.")

    monkeypatch.setattr(Noisy, "before_step", before_step)
    fitted, _ = fit(sequences, choice(patience=25))
    start, *_, last = fitted.about["curve"]
    assert -fitted.about["ll_val"] == pytest.approx(last["val"], abs=0.01)
    assert last["val"] < start["val"] and fitted.about["unfinished"]
    assert "The fit kept diverging" in caplog.text


def test_a_fit_is_unfinished_if_its_steps_ran_out_while_it_improved(sequences):
    assert fit(sequences, choice(steps=2))[0].about["unfinished"] is True
    assert fit(sequences, choice(steps=200, patience=25))[0].about["unfinished"] is False
    assert fit(sequences, choose("hawkes+kde"))[0].about["unfinished"] is False


def test_a_missing_device_fails_clearly(sequences):
    with pytest.raises(WhenwhereError, match="Cannot use the device 'cuda:99'"):
        fit(sequences, choice(), device="cuda:99")


def test_a_stored_model_imports_no_code_unless_trusted(sequences, tmp_path):
    fitted = fit(sequences, choose("poisson"))[0]
    Fitted(fitted.model, fitted.about | {"model": "antigravity:Fly"}).save(tmp_path / "model")
    with pytest.raises(WhenwhereError, match="--trust antigravity:Fly"):
        Fitted.load(tmp_path / "model")


def test_a_resumed_fit_repeats_the_warning_that_it_had_not_settled(
    sequences, tmp_path, caplog, monkeypatch
):
    model, checkpoint = Case("hawkes").model(), Checkpoint(tmp_path / "checkpoint", "same")
    monkeypatch.setattr(type(model), "rounds", 2)
    monkeypatch.setattr("whenwhere.training.lbfgs._minimise", unsettled_round)
    batches = make_batches(sequences, "train", model.context)
    for _ in range(2):
        assert fit_lbfgs(model, batches, 0, checkpoint).step == 2
    assert caplog.text.count("its last round gained 0.5000") == 2


def unsettled_round(model, objectives, events, progress, bar):
    progress.curve.append({"train": 1.0})
    return 0.5
