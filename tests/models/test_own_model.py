"""The tutorial on writing a model runs, and `check_model` finds faults that are planted in it."""

import importlib
import re
import sys

import pandas as pd
import pytest
import torch
from project import CHECKOUT, Project

import whenwhere
from whenwhere import WhenwhereError

PAGE = (CHECKOUT / "docs/tutorials/writing-a-model.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


SOURCE, *SESSION = blocks("python")


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Save the tutorial's model with some text replaced, and return its name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def write(*pairs):
        source = SOURCE
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in source
            source = source.replace(old, new)
        (tmp_path / "mixture.py").write_text(source, encoding="utf-8")
        importlib.invalidate_caches()
        return "mixture:Mixture"

    yield write
    sys.modules.pop("mixture", None)


def test_the_tutorial_runs_and_gives_the_result_that_it_states(save, tmp_path):
    save()
    exec("\n".join(SESSION), names := {})
    board = names["board"].set_index("model")
    assert board["ll_space"]["mixture"] > board["ll_space"]["hawkes+kde"] + 0.3
    assert board["ll"]["mixture"] == pytest.approx(board["ll"]["hawkes+gmm"], abs=0.1)
    assert (tmp_path / "mixture.png").stat().st_size


@pytest.mark.slow
def test_the_tutorials_study_runs(tmp_path):
    project = Project(tmp_path)
    (project / "mixture.py").write_text(SOURCE, encoding="utf-8")
    (project / "study.yaml").write_text(*blocks("yaml"))
    project.call(*blocks("sh")[0].split())
    board = pd.read_parquet(project / "results/pinwheel/leaderboard.parquet")
    assert list(board["model"]) == ["mixture:Mixture", "hawkes+kde"]
    assert "mixture:Mixture" in (project / "results/pinwheel/report.html").read_text("utf-8")


QUICK = ("components: int = 20", "components: int = 3")
FLOAT32 = (
    *("self.double()", "pass"),
    *("gaps.log1p()", "gaps.float().log1p()"),
    *("(s - self.centre)", "(s.float() - self.centre)"),
)


@pytest.mark.parametrize("peeks", [False, True])
def test_scoring_warns_of_a_model_that_sees_the_event_it_scores(save, peeks, caplog):
    name = save(*QUICK, "batch.count_before(t)[", f"batch.count_before(t + {peeks * 1e-9})[")
    sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[4, 2, 2]))
    whenwhere.leaderboard(whenwhere.fit(sequences, name, {"steps": 1}), sequences)
    assert ("it looks ahead" in caplog.text) == peeks


@pytest.mark.parametrize("changes", [(), FLOAT32], ids=["float64", "float32"])
def test_a_sound_model_passes_and_the_random_state_is_kept(save, changes):
    state = torch.get_rng_state()
    whenwhere.check_model(save(*QUICK, *changes))
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    ("changes", "first_failure"),
    [
        ((" - self.scale.log().sum()", ""), re.escape(*blocks("text")) + ".* Jacobian"),
        (("rate_parts(batch, end)", "rate_parts(batch, start)"), "the compensator .*\n  From t ="),
        (
            ("self.weights(self.state(batch, t))", "self.weights(self.state(batch, t + 1e-9))"),
            "an event does not shape its own",
        ),
        (
            (
                "        states = nn",
                "        states = states + states.mean(1, True)\n        states = nn",
            ),
            "later events change",
        ),
        (("batch_first=True", "batch_first=False"), "padding, the order of rows"),
        (("exp() * noise", "exp() * noise * 2"), "sampled places follow the density"),
        (
            (
                *('self.register_buffer("centre", ', "self.centre = ("),
                *("        chosen =", "        self.centre = places.mean(0)\n        chosen ="),
            ),
            "saving and loading .*\n.* after `start_from`",
        ),
        (
            (
                "* (end - start)",
                "* (end - start) + 0 * (self.means.exp().sum() * (end - start)).sqrt()",
            ),
            "the loss and its gradients .*\n.* the gradient of `means`",
        ),
        (("self.double()", "pass"), r"the methods .*\n  \w+Error in `state` \(mixture.py, line"),
        (
            (".exp()).log()", ".exp()).log()[..., None]"),
            r"the methods .*\n  `log_rate` has shape \[3, 5, 1\], not \[3, 5\]",
        ),
        (
            ("def integrate", "def integral"),
            "the methods .*\n  The model does not define `integrate`",
        ),
    ],
)
def test_a_planted_fault_is_named(save, changes, first_failure):
    with pytest.raises(WhenwhereError) as raised:
        whenwhere.check_model(save(*QUICK, *changes))
    assert re.search(first_failure, str(raised.value).split("\n\n")[1] + "\n")
