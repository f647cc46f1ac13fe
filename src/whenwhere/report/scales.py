"""The classes of a forecast map's colours, and their legends."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from whenwhere.report.wording import amount, chance, rounded

CLEAR = "#00000000"
# Lightness alone carries the value, so the scales read with any colour blindness. The lower
# classes let more of the land and water show through.
RISING = ("#fff3b099", "#fed976bb", "#feb24ccc", "#fb7e33dd", "#dc3a1ddd", "#8c0a25e6")
BELOW_USUAL = ("#2b1a66dd", "#6f5bb0cc", "#bdb2e0bb")
ABOVE_USUAL = ("#fed98ebb", "#f58231dd", "#a11414e6")
# The breaks in each decade, from fine to coarse.
SERIES = ((1, 2, 5), (1, 3), (1,))
# The coloured cells should hold this share of the expected events.
COLOURED_SHARE = 0.9
LIKELY = 0.9


@dataclass(frozen=True)
class Scale:
    """Classes from the lowest up. There is one more of them than there are `breaks`."""

    breaks: np.ndarray
    colours: list[str]
    labels: list[str]

    def classes(self, values: np.ndarray) -> np.ndarray:
        """Values are classed as they are written, so that a tooltip agrees with the legend."""
        return np.searchsorted(self.breaks, np.sign(values) * rounded(np.abs(values)), "right")


def count_scale(expected: np.ndarray) -> Scale:
    return _rising(_breaks(expected), amount)


def chance_scale(p_any: np.ndarray) -> Scale:
    breaks = _breaks(p_any.clip(max=0.99))
    return _rising(np.append(breaks[1:], LIKELY) if p_any.max() > LIKELY else breaks, chance)


def change_scale(change: np.ndarray, expected: np.ndarray) -> Scale:
    """For the expected count less the usual. Changes that are slight beside the counts are pale."""
    steps = _below(max(np.abs(change).max(), expected.max() / 2), (1, 3), len(ABOVE_USUAL))
    spans = [f"{a} to {b}" for a, b in pairwise(map(amount, steps))] + [f"over {amount(steps[-1])}"]
    labels = [f"{span} fewer" for span in spans[::-1]] + ["about as usual"]
    labels += [f"{span} more" for span in spans]
    return Scale(np.append(-steps[::-1], steps), [*BELOW_USUAL, CLEAR, *ABOVE_USUAL], labels)


def _breaks(values: np.ndarray) -> np.ndarray:
    for series in SERIES:
        breaks = _below(values.max(), series, len(RISING))
        if values[values >= breaks[0]].sum() >= COLOURED_SHARE * values.sum():
            break
    return breaks


def _below(top: float, series: tuple[int, ...], count: int) -> np.ndarray:
    """The last `count` round numbers up to `top`."""
    decade = int(np.floor(np.log10(max(top, 1e-12))))
    numbers = np.outer(10.0 ** np.arange(decade - count, decade + 1), series).ravel()
    return rounded(numbers[numbers <= max(top, 1e-12)][-count:])


def _rising(breaks: np.ndarray, write: Callable[[float], str]) -> Scale:
    texts = [write(value) for value in breaks]
    spans = [f"{low} to {high}" for low, high in pairwise(texts)]
    return Scale(breaks, [CLEAR, *RISING], [f"under {texts[0]}", *spans, f"{texts[-1]} or more"])
