"""Continuous convolution: a map F of pixels becomes α(s) = Σ F[h, w] k(s - centre of h, w).

Both kernels separate by axis, as does a diagonal Gaussian, so ∫ α(s) N(s; s_j, σ²) ds over a box
is `gy @ F @ gx`, where each of `gx` and `gy` is a difference of normal distribution functions.
Maps are [H, W], with row 0 in the south. Only the band of pixels near each point is used.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Generator, Tensor, nn

from whenwhere.models import draws
from whenwhere.models.common.numerics import parameter
from whenwhere.models.domain import Domain

# A Gaussian has 2e-9 of its mass further out than this many deviations.
CUTOFF_DEVIATIONS = 6.0
# For patches of up to this many pixels, gathering them is faster than multiplying the whole map.
SMALL_PATCH = 256
POINTS_AT_ONCE = 4_096
# In pixels. The sum of narrower Gaussians would ripple along the grid.
MIN_KERNEL_WIDTH = 0.5
# Added before a logarithm to keep it finite. Smaller weights count as 0.
TINY = 1e-30


class PixelBand(NamedTuple):
    """For n points on one axis, K pixels and their weights, each [n, K]."""

    pixels: Tensor
    weight: Tensor


class KernelProduct(NamedTuple):
    """On one axis, the product of a point's Gaussian and each nearby pixel's kernel.

    It equals `height` times N(centre, spread²) between `low` and `high`. The fields broadcast to
    [n, K].
    """

    pixels: Tensor
    height: Tensor | float
    centre: Tensor
    spread: Tensor
    low: Tensor
    high: Tensor

    def edge_cdfs(self) -> list[Tensor]:
        """The Gaussian's distribution function at both ends."""
        ends = ((end - self.centre) / self.spread for end in (self.low, self.high))
        return [torch.special.ndtr(end.clamp(-8, 8)) for end in ends]

    def band(self) -> PixelBand:
        below, above = self.edge_cdfs()
        return PixelBand(self.pixels, self.height * (above - below))

    def sample(self, chosen: Tensor, generator: Generator) -> Tensor:
        """[n]: a draw from each point's product with the `chosen` [n, 1] pixel of its band."""
        below, above, centre, low, high = (
            values.expand_as(self.pixels).gather(1, chosen)[:, 0]
            for values in (*self.edge_cdfs(), self.centre, self.low, self.high)
        )
        z = draws.normal_between(below, above, generator)
        return (centre + self.spread * z).clamp(low, high)


class UniformKernel(nn.Module):
    """k is 1 on the pixel's own box."""

    region: Tensor
    """[2, 2]: low and high for x and y."""

    def __init__(self, domain: Domain, shape: Sequence[int]) -> None:
        super().__init__()
        self.counts = shape[1], shape[0]
        self.pixel = [(b[1] - b[0]) / n for b, n in zip(domain.bounds, self.counts, strict=True)]
        region = torch.tensor(domain.bounds, dtype=torch.float64)
        self.register_buffer("region", region, persistent=False)

    def at(self, image: Tensor, s: Tensor) -> Tensor:
        """[n]: α at the places `s` [n, 2]."""
        bands = ([self._band(axis, x[:, axis]) for axis in (0, 1)] for x in s.split(POINTS_AT_ONCE))
        return torch.cat([_by_row(image, x, y).sum(1) for x, y in bands])

    def log_at(self, maps: Tensor, frame: Tensor, s: Tensor) -> Tensor:
        """log α at the places `s` [..., 2], each on its own `frame` [...] of `maps` [L, H, W]."""
        alpha = torch.zeros_like(s[..., 0])
        for number in frame.unique():
            alpha[frame == number] = self.at(maps[number], s[frame == number])
        return (alpha + TINY).log()

    def mass(self, image: Tensor, s: Tensor, sigma: Tensor, box: Tensor | None = None) -> Tensor:
        """[n]: ∫ α(u) N(u; s, diag(sigma²)) du over the region, or over a `box` [2, 2] in it."""
        chunks = (self._products(part, sigma, box) for part in s.split(POINTS_AT_ONCE))
        return torch.cat([_by_row(image, x.band(), y.band()).sum(1) for x, y in chunks])

    def sample(self, image: Tensor, s: Tensor, sigma: Tensor, generator: Generator) -> Tensor:
        """[n, 2]: a draw from α(u) N(u; s, diag(sigma²)) on the region: row, column, then place."""
        drawn = []
        for part in s.split(POINTS_AT_ONCE):
            x, y = self._products(part, sigma, None)
            across = x.band()
            row = draws.choice(_by_row(image, across, y.band()).log(), generator)[:, None]
            in_row = image[y.pixels.gather(1, row), x.pixels] * across.weight
            column = draws.choice(in_row.log(), generator)[:, None]
            drawn.append(torch.stack([x.sample(column, generator), y.sample(row, generator)], 1))
        return torch.cat(drawn)

    def sample_by_frame(
        self, maps: Tensor, frame: Tensor, s: Tensor, sigma: Tensor, generator: Generator
    ) -> Tensor:
        """Like `sample`, with each draw on its own `frame` [n] of `maps` [L, H, W]."""
        drawn = torch.zeros_like(s)
        for number in frame.unique():
            chosen = frame == number
            drawn[chosen] = self.sample(maps[number], s[chosen], sigma, generator)
        return drawn

    def _products(self, s: Tensor, sigma: Tensor, box: Tensor | None) -> list[KernelProduct]:
        limits = self.region if box is None else box
        return [self._product(axis, s[:, axis], sigma[axis], limits[axis]) for axis in (0, 1)]

    def _near(self, axis: int, x: Tensor, deviation: float) -> tuple[Tensor, Tensor]:
        """[n, K]: the pixels within the cutoff of each `x`, and their centres."""
        count, pixel, low = self.counts[axis], self.pixel[axis], self.region[axis, 0]
        reach = min(CUTOFF_DEVIATIONS * deviation / pixel, count)
        size = min(math.ceil(2 * reach) + 1, count)
        first = ((x - low) / pixel - reach).floor().clamp(0, count - size)
        index = first[:, None] + torch.arange(size, device=x.device)
        return index.long(), low + (index + 0.5) * pixel

    def _band(self, axis: int, x: Tensor) -> PixelBand:
        index, centres = self._near(axis, x, 0.0)
        return PixelBand(index, torch.ones_like(centres))

    def _product(self, axis: int, x: Tensor, sigma: Tensor, limits: Tensor) -> KernelProduct:
        index, centres = self._near(axis, x, sigma.item())
        low, high = ((centres + side * self.pixel[axis]).clamp(*limits) for side in (-0.5, 0.5))
        return KernelProduct(index, 1.0, x[:, None], sigma, low, high)


class GaussianKernel(UniformKernel):
    """k is a Gaussian of learned width, scaled to the area of one pixel."""

    def __init__(self, domain: Domain, shape: Sequence[int]) -> None:
        super().__init__(domain, shape)
        # The log of how far each width exceeds its minimum.
        self.log_excess = parameter(torch.full((2,), math.log(0.1)))

    @property
    def width(self) -> Tensor:
        return self.region.new_tensor(self.pixel) * (MIN_KERNEL_WIDTH + self.log_excess.exp())

    def _band(self, axis: int, x: Tensor) -> PixelBand:
        return PixelBand(*self._gaussian_weights(axis, x, self.width[axis])[:2])

    def _product(self, axis: int, x: Tensor, sigma: Tensor, limits: Tensor) -> KernelProduct:
        width = self.width[axis]
        both = torch.hypot(sigma, width)
        index, height, centres = self._gaussian_weights(axis, x, both)
        centre = torch.lerp(x[:, None], centres, (sigma / both).square())
        return KernelProduct(index, height, centre, sigma * width / both, *limits)

    def _gaussian_weights(
        self, axis: int, x: Tensor, deviation: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        index, centres = self._near(axis, x, deviation.item())
        exponent = (((x[:, None] - centres) / deviation).square() / -2).clamp(min=-80)
        peak = self.pixel[axis] / (deviation * math.sqrt(2 * math.pi))
        return index, peak * exponent.exp(), centres


KERNELS = {"uniform": UniformKernel, "gaussian": GaussianKernel}


def _by_row(image: Tensor, x: PixelBand, y: PixelBand) -> Tensor:
    """[n, Ky]: the terms of `gy @ image @ gx`, one for each row in the band."""
    if x.pixels.shape[1] * y.pixels.shape[1] <= SMALL_PATCH:
        index = y.pixels[:, :, None] * image.shape[1] + x.pixels[:, None]
        patches = image.flatten().gather(0, index.flatten()).view_as(index)
        return y.weight * (patches * x.weight[:, None]).sum(2)
    across = image.new_zeros(len(x.pixels), image.shape[1]).scatter(1, x.pixels, x.weight)
    return y.weight * (across @ image.T).gather(1, y.pixels)
