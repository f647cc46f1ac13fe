"""The compiled `SwishNet`, with its tangents.

Points pass through all layers in blocks that fit in the cache. The backward pass recomputes the
activations, so only the network's input is stored.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from whenwhere.models.neural_ode.compiled import ONE, TWO, arrays, kernel

# Points in one block.
BLOCK = 64
# For `_sigmoid`: its input's bound, and the factor that five squarings undo.
LIMIT, SHRINK = np.float32(20), np.float32(-1 / 32)
TAYLOR = tuple(np.float32(1 / order) for order in range(7, 0, -1))


class CompiledSwishNet(torch.autograd.Function):
    """The network as an autograd function. Its last layer has no bias.

    `jets` [M, 1 + T, I] holds each point and its tangents. The points form G consecutive groups of
    equal size, each with its own `shift` [G, W] and `beta` [G, L, W].
    """

    @staticmethod
    def forward(ctx: Any, *inputs: Tensor) -> Tensor:
        """The inputs are jets, shift, beta, first, middle, biases and last."""
        ctx.save_for_backward(*inputs)
        return torch.from_numpy(forward(*arrays(*inputs)))

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> tuple[Tensor, ...]:
        return tuple(map(torch.from_numpy, backward(*arrays(*outer, *ctx.saved_tensors))))


@kernel
def _sigmoid(y: Any) -> Any:
    """Uses a Taylor series and five squarings, since the compiler cannot vectorise exp()."""
    x = SHRINK * min(max(y, -LIMIT), LIMIT)
    e = ONE + x * TAYLOR[2] * (ONE + x * TAYLOR[1] * (ONE + x * TAYLOR[0]))
    e = ONE + x * (ONE + x * TAYLOR[5] * (ONE + x * TAYLOR[4] * (ONE + x * TAYLOR[3] * e)))
    e *= e
    e *= e
    e *= e
    e *= e
    return ONE / (ONE + e * e)


@kernel
def _hidden(
    rows: Any, start: int, run: int, shift: Any, beta: Any, weights: Any, scratch: Any
) -> None:
    """One block through the hidden layers. `scratch` keeps what the gradient needs."""
    first, middle, biases = weights
    before, after, gates, slopes = scratch
    size = before.shape[1] // BLOCK
    for layer in range(len(before)):
        u, a = before[layer, : len(rows)], after[layer, : len(rows)]
        gate, slope = gates[layer], slopes[layer]
        if layer:
            np.dot(after[layer - 1, : len(rows)], middle[layer - 1].T, u)
        else:
            np.dot(rows, first.T, u)
        for point in range(len(rows) // size):
            group, row = (start + point) // run, point * size
            offset, sharpness = biases[layer - 1] if layer else shift[group], beta[group, layer]
            for j in range(u.shape[1]):
                u[row, j] += offset[j]
            for j in range(u.shape[1]):
                gate[point, j] = _sigmoid(sharpness[j] * u[row, j])
            for j in range(u.shape[1]):
                a[row, j] = u[row, j] * gate[point, j]
            for j in range(u.shape[1]):
                slope[point, j] = gate[point, j] + sharpness[j] * a[row, j] * (ONE - gate[point, j])
            for tangent in range(row + 1, row + size):
                for j in range(u.shape[1]):
                    a[tangent, j] = u[tangent, j] * slope[point, j]


@kernel
def _add(total: Any, more: Any) -> None:
    """Many times faster than numba's `+=`."""
    for i in range(total.shape[0]):
        for j in range(total.shape[1]):
            total[i, j] += more[i, j]


@kernel
def _scratch(size: int, layers: int, width: int, dtype: Any) -> Any:
    tall = np.empty((2, layers, BLOCK * size, width), dtype)
    short = np.empty((2, layers, BLOCK, width), dtype)
    return tall[0], tall[1], short[0], short[1]


@kernel
def forward(
    jets: Any, shift: Any, beta: Any, first: Any, middle: Any, biases: Any, last: Any
) -> Any:
    count, size, inputs = jets.shape
    scratch, flat = (
        _scratch(size, beta.shape[1], beta.shape[2], jets.dtype),
        jets.reshape(-1, inputs),
    )
    out = np.empty((count * size, len(last)), jets.dtype)
    for start in range(0, count, BLOCK):
        low, high = start * size, min(start + BLOCK, count) * size
        weights = (first, middle, biases)
        _hidden(flat[low:high], start, count // len(shift), shift, beta, weights, scratch)
        np.dot(scratch[1][-1, : high - low], last.T, out[low:high])
    return out.reshape(count, size, len(last))


@kernel
def backward(
    outer: Any, jets: Any, shift: Any, beta: Any, first: Any, middle: Any, biases: Any, last: Any
) -> Any:
    count, size, inputs = jets.shape
    layers, width = beta.shape[1:]
    scratch, flat = _scratch(size, layers, width, jets.dtype), jets.reshape(-1, inputs)
    before, after, gates, slopes = scratch
    d_flat, d_shift, d_beta = np.empty_like(flat), np.zeros_like(shift), np.zeros_like(beta)
    d_first, d_middle = np.zeros_like(first), np.zeros_like(middle)
    d_biases, d_last = np.zeros_like(biases), np.zeros_like(last)
    d_slope, bend = np.empty(width, np.float32), np.empty(width, np.float32)
    flat_outer = outer.reshape(-1, len(last))
    for start in range(0, count, BLOCK):
        low, high, run = start * size, min(start + BLOCK, count) * size, count // len(shift)
        _hidden(flat[low:high], start, run, shift, beta, (first, middle, biases), scratch)
        _add(d_last, np.dot(flat_outer[low:high].T, after[-1, : high - low]))
        d = np.dot(flat_outer[low:high], last)
        for layer in range(layers - 1, -1, -1):
            u, gate, slope = before[layer], gates[layer], slopes[layer]
            for point in range((high - low) // size):
                group, row = (start + point) // run, point * size
                sharpness, d_sharpness = beta[group, layer], d_beta[group, layer]
                d_offset = d_biases[layer - 1] if layer else d_shift[group]
                for j in range(width):
                    d_slope[j] = 0
                for tangent in range(row + 1, row + size):
                    for j in range(width):
                        d_slope[j] += d[tangent, j] * u[tangent, j]
                    for j in range(width):
                        d[tangent, j] *= slope[point, j]
                # Loops that write one array each are the ones that get vectorised.
                for j in range(width):
                    bend[j] = gate[point, j] * (ONE - gate[point, j])
                for j in range(width):
                    d_slope[j] *= TWO + sharpness[j] * u[row, j] * (ONE - TWO * gate[point, j])
                for j in range(width):
                    d_sharpness[j] += u[row, j] * bend[j] * (d_slope[j] + d[row, j] * u[row, j])
                for j in range(width):
                    d[row, j] = d[row, j] * slope[point, j] + sharpness[j] * d_slope[j] * bend[j]
                for j in range(width):
                    d_offset[j] += d[row, j]
            if layer:
                _add(d_middle[layer - 1], np.dot(d.T, after[layer - 1, : high - low]))
                d = np.dot(d, middle[layer - 1])
        _add(d_first, np.dot(d.T, flat[low:high]))
        np.dot(d, first, d_flat[low:high])
    return d_flat.reshape(jets.shape), d_shift, d_beta, d_first, d_middle, d_biases, d_last
