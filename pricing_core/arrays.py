"""Names for the kinds of array that the core passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Codes = NDArray[Any]
Mask = NDArray[np.bool_]


def sum_by(codes: Codes, values: Floats, size: int) -> Floats:
    """The total of ``values`` for each code from 0 to ``size - 1``."""
    return np.bincount(codes, weights=values, minlength=size).astype(float, copy=False)


def ratio(numerator: Floats, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """Element-wise division, with ``otherwise`` where the denominator is zero."""
    result = np.full(np.shape(numerator), otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)
