"""The array type, apart from Numba so that operators and drives load quickly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
GOLDEN = 0.6180339887498949  # its multiples spread evenly over (0, 1), and fall in step with no period


def row_keys(digits: Array) -> Array:
    """A value for each row of small integers, which is equal for equal rows and quick to sort."""
    padded = np.zeros((len(digits), digits.shape[1] + 1), np.uint8)
    padded[:, 1:] = digits
    return padded.view(f"V{padded.shape[1]}").ravel()
