"""ConvHawkes' background intensity, flat or mapped. Both forms have the same three methods."""

import math
from typing import NamedTuple

import torch
from torch import Generator, Tensor

from whenwhere.models.common.backgrounds import FLAT, UniformBackground
from whenwhere.models.conv_hawkes.pixel_kernels import UniformKernel


class FlatBackground(NamedTuple):
    """μ / area, in every frame."""

    mu: Tensor
    frames: int
    density: UniformBackground

    def rates(self, box: Tensor | None = None) -> Tensor:
        """[L]: each frame's rate of background events in the region, or in a `box` [2, 2] in it."""
        sides = self.density.high - self.density.low
        share = 1 if box is None else (box.diff()[:, 0] / sides).prod()
        return (self.mu * share).expand(self.frames)

    def log_intensity(self, frame: Tensor, s: Tensor) -> Tensor:
        """At the places `s` [..., 2], each in its own `frame` [...]."""
        return self.mu.log() + self.density.log_density(s)

    def sample(self, frame: Tensor, generator: Generator) -> Tensor:
        """[n, 2]: a background event's place for each `frame` [n]."""
        return self.density.sample(len(frame), generator)


class MappedBackground(NamedTuple):
    """μ / area times a map [L, H, W] that `kernel` spreads.

    A Gaussian far wider than the region is flat there. So the kernel's closed forms for a map
    times a Gaussian also give the map's own integral and samples.
    """

    mu: Tensor
    maps: Tensor
    kernel: UniformKernel

    def rates(self, box: Tensor | None = None) -> Tensor:
        centre, sigma = self._flat_gaussian()
        masses = torch.cat([self.kernel.mass(each, centre, sigma, box) for each in self.maps])
        return self._level() * masses * 2 * math.pi * sigma.prod()

    def log_intensity(self, frame: Tensor, s: Tensor) -> Tensor:
        return self._level().log() + self.kernel.log_at(self.maps, frame, s)

    def sample(self, frame: Tensor, generator: Generator) -> Tensor:
        centre, sigma = self._flat_gaussian()
        centres = centre.expand(len(frame), 2)
        return self.kernel.sample_by_frame(self.maps, frame, centres, sigma, generator)

    def _level(self) -> Tensor:
        return self.mu / self.kernel.region.diff().prod()

    def _flat_gaussian(self) -> tuple[Tensor, Tensor]:
        """Its centre [1, 2] and deviations [2]."""
        return self.kernel.region.mean(1)[None], FLAT * self.kernel.region.diff()[:, 0]
