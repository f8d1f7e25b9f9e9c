"""The array type, apart from Numba so that operators and drives load quickly."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
