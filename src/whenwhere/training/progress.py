"""How far a fit has come, and the checkpoint from which it resumes."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from torch import Tensor

from whenwhere.core.errors import WhenwhereError
from whenwhere.models.fitted import read_tensors, write_tensors

log = logging.getLogger(__name__)


@dataclass
class Progress:
    step: int = 0
    finished: bool = False
    events_seen: int = 0
    cpu_seconds: float = 0.0
    curve: list[dict[str, float]] = field(default_factory=list)
    """Rows of `step` and, where they were measured, the losses per event `train` and `val`."""
    restarts: list[int] = field(default_factory=list)
    """The step that the fit went back to after each divergence."""
    unfinished: bool = False
    """Whether the fit was still improving when it had to stop."""
    unsettled_gain: float | None = None
    """The last round's gain per event, if the rounds ran out before it was tiny."""

    @property
    def best(self) -> int:
        """The index in `curve` of the lowest validation loss."""
        return min(range(len(self.curve)), key=lambda index: self.curve[index]["val"])

    @contextmanager
    def timed(self) -> Iterator[None]:
        began = time.process_time()
        yield
        self.cpu_seconds += time.process_time() - began


@dataclass(frozen=True)
class Checkpoint:
    path: Path | None = None
    fingerprint: str = ""
    """Covers the data, settings, seed and code, so that another run's file is never resumed."""

    def save(self, tensors: dict[str, Tensor], progress: Progress) -> None:
        if self.path:
            about = {"fingerprint": self.fingerprint, "progress": asdict(progress)}
            write_tensors(self.path, tensors, "checkpoint", about)

    def load(self) -> tuple[dict[str, Tensor], Progress]:
        """What was saved, or no tensors and no progress."""
        if self.path and self.path.exists():
            try:
                tensors, about = read_tensors(self.path, "checkpoint")
            except WhenwhereError:
                about = {}
            if about.get("fingerprint") == self.fingerprint:
                progress = Progress(**about["progress"])
                log.info(f"Resuming from step {progress.step}.")
                return tensors, progress
            log.info("Starting afresh: the checkpoint is damaged or from other data or settings.")
        return {}, Progress()

    def remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
