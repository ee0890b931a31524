"""Numbers that are typed beside a triangle, whose own amounts show what size to expect."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError, SpecError
from pricing_core.files.typed import read_numbers

#: What may part one number from the next, from the surest on.
_GAPS = (r"\s*[;\t\n]\s*", r"[,;] +|[;\t\n]| {2,}", r"[,;]?[ \t\n]+|;", r"[,; \t\n]+")
#: How many times beyond the known amounts a typed one may lie, and still be of their size.
_REACH = 5


def read_by_size(texts: Sequence[str], known: Floats) -> list[float]:
    """Read numbers as a file's are read. Where 1,125 could be either of two, the ``known`` amounts tell which.

    >>> read_by_size(["1.125", "980"], np.array([700.0, 900.0]))
    [1125.0, 980.0]
    """
    numbers = NumberTexts(pd.Series(list(texts), dtype="str"))
    if numbers.marks_shown or not numbers.ambiguous.any():
        return read_numbers(texts)
    sizes = np.abs(known[np.nan_to_num(known) != 0])
    low, high = (sizes.min() / _REACH, sizes.max() * _REACH) if len(sizes) else (0.0, np.inf)
    readings = {mark: np.abs(numbers.read(mark)[numbers.ambiguous]) for mark in numbers.fits}
    fitting = [mark for mark, values in readings.items() if ((low <= values) & (values <= high)).all()]
    if not fitting and not any("." in text for text in texts):  # such as exposures, which are of no amount's size
        fitting = ["."]
    if len(fitting) != 1:
        raise DataError(
            f"The mark in '{texts[int(numbers.ambiguous.argmax())]}' may be for decimals or for thousands. Leave it "
            "out of thousands, or add a fourth decimal.",
            code="unclear_decimal_mark",
        )
    return read_numbers(texts, decimal=fitting[0])


def read_by_origin(text: str, origins: int, what: str, known: Floats) -> list[float]:
    """One number for all origins or one for each, however they are parted. ``what`` names them in an error.

    >>> read_by_origin("5 200,50; 5 600", 2, "premiums", np.array([4000.0]))
    [5200.5, 5600.0]
    """
    if not (text := text.strip(" \t\n,;")):
        return []
    splits = [parts for gap in _GAPS if NumberTexts(pd.Series(parts := re.split(gap, text))).numeric.all()]
    if not splits:
        raise SpecError(f"The {what} must be numbers with semicolons or spaces between them, not '{text}'.")
    one = next((parts for parts in splits if len(parts) == 1), None)
    each = next((parts for parts in splits if len(parts) == origins), None)
    if each and any(re.fullmatch(r"0\d+", part) for part in each):  # pieces of one number, such as 5,000,000
        each = None
    if one and each and "," in text:
        raise SpecError(
            f"The {what} '{text}' may be one number or several. Leave out the commas, or put a space after each."
        )
    return read_by_size(each or splits[0], known)
