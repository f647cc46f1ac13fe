"""numba versions of the inner loops, whose arrays are so small that torch's overhead dominates.

Each loop also has a plain torch version, for other devices and for float64 gradients.
"""

from typing import Any

import numpy as np
import torch
from numba import njit
from torch import Tensor

kernel: Any = njit(cache=True, fastmath=True, error_model="numpy")
# numba widens an expression to float64 as soon as it meets a Python number.
ONE, TWO = np.float32(1), np.float32(2)


def supports(tensor: Tensor) -> bool:
    """Whether the compiled loops, including their gradients, can take this tensor."""
    return tensor.dtype == torch.float32 and tensor.is_cpu


def arrays(*tensors: Tensor) -> tuple[np.ndarray, ...]:
    return tuple(np.ascontiguousarray(tensor.detach().numpy()) for tensor in tensors)
