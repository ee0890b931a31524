"""The kinds of array that the core passes around, and the few operations on codes that all of it shares.

Codes on rows are held in the narrowest integer type, because fitting is bound by memory traffic. So
arithmetic on codes can overflow: combine them with `paired`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Codes = NDArray[Any]
Mask = NDArray[np.bool_]

#: NumPy widens narrow codes before it uses them. Pieces of this length are widened within the cache.
PIECE = 1 << 15


def narrow(codes: Codes) -> Codes:
    """Codes of zero or more, in the smallest type that holds them."""
    return codes.astype(np.min_scalar_type(int(codes.max(initial=0))), copy=False)


def look_up(table: NDArray[Any], codes: Codes) -> NDArray[Any]:
    """``table[codes]``."""
    found = np.empty(len(codes), dtype=table.dtype)
    for start in range(0, len(codes), PIECE):
        found[start : start + PIECE] = table.take(codes[start : start + PIECE])
    return found


def recode(new_codes: Codes, codes: Codes) -> Codes:
    return look_up(narrow(new_codes), codes)


def paired(first: Codes, second: Codes, second_size: int) -> Codes:
    """One code for each pair of codes."""
    pairs = np.multiply(first, second_size, dtype=np.intp)
    pairs += second
    return pairs


def sum_by(codes: Codes, values: Floats, size: int) -> Floats:
    """The total of ``values`` for each code from 0 to ``size - 1``."""
    if codes.dtype == np.intp or size > PIECE // 8:
        return np.bincount(codes, weights=values, minlength=size).astype(float, copy=False)
    totals = np.zeros(size)
    for start in range(0, len(codes), PIECE):
        totals += np.bincount(codes[start : start + PIECE], weights=values[start : start + PIECE], minlength=size)
    return totals


def ratio(numerator: Floats, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """Element-wise division, with ``otherwise`` where the denominator is zero."""
    result = np.full(np.shape(numerator), otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def ranks(values: NDArray[Any]) -> tuple[Codes, NDArray[Any]]:
    """Each value's place among the distinct values, and those in rising order.

    Policy numbers are nearly all different, so sorting beats hashing, and an export is often in order already.

    >>> [part.tolist() for part in ranks(np.array([30, 10, 30]))]
    [[1, 0, 1], [10, 30]]
    """
    if (values[1:] > values[:-1]).all():
        return np.arange(len(values)), values
    distinct, places = np.unique(values, return_inverse=True)
    return places, distinct
