"""What an ingest detected, assumed or must warn of."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

log = logging.getLogger(__name__)


class Notes:
    """Sentences for the user. One that holds for many files is said once."""

    def __init__(self) -> None:
        self._files: dict[tuple[int, str], set[str]] = defaultdict(set)
        self._counts: Counter[str] = Counter()
        self._detected: dict[str, set[Any]] = defaultdict(set)

    def say(self, text: str, file: str = "") -> None:
        self._files[logging.INFO, text].add(file)

    def warn(self, text: str, file: str = "") -> None:
        self._files[logging.WARNING, text].add(file)

    def count(self, text: str, number: int, file: str = "") -> None:
        """Warn once, with the total over all files in place of `{n}`."""
        if number:
            self._counts[text] += int(number)
            self.warn(text, file)

    def detected(self, setting: str, value: Any) -> None:
        self._detected[setting].add(value)

    def detected_settings(self) -> dict[str, Any]:
        """The detected settings on which all files agree."""
        return {name: min(values) for name, values in self._detected.items() if len(values) == 1}

    def publish(self, reword: Callable[[str], str] = str) -> list[str]:
        """Log every sentence and return them."""
        sentences = []
        for (level, text), files in self._files.items():
            sentence = text.format(n=f"{self._counts[text]:,}") if text in self._counts else text
            sentence = reword(sentence)
            if first := min(files):
                more = f" and {len(files) - 1} more" if len(files) > 1 else ""
                sentence = f"{first}{more}: {sentence}"
            log.log(level, sentence)
            sentences.append(sentence)
        return sentences
