"""The array type, apart from Numba so that operators and drives load quickly."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
GOLDEN = 0.6180339887498949  # its multiples spread evenly over (0, 1), and fall in step with no period


def row_keys(digits: Array) -> Array:
    """A value for each row of small integers, which is equal for equal rows and quick to sort."""
    padded = np.zeros((len(digits), digits.shape[1] + 1), np.uint8)
    padded[:, 1:] = digits
    return padded.view(f"V{padded.shape[1]}").ravel()


class _AsList:
    """Tells pydantic to store an array of floats as a list."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        as_list = core_schema.plain_serializer_function_ser_schema(lambda array: array.tolist())
        return core_schema.no_info_plain_validator_function(
            lambda rows: np.asarray(rows, float), serialization=as_list
        )


Floats = Annotated[Array, _AsList()]


def finite(value: float) -> float | None:
    """None in place of NaN and infinity, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None
