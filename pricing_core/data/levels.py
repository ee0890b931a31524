"""What makes two cells the same level, and the order in which levels are shown."""

import datetime
import re
import unicodedata

import numpy as np
import pandas as pd

from pricing_core.wording import exact

MISSING = "(missing)"
#: The commonest of the other characters that count as a space in a level, for exports that must list them.
ODD_SPACES = "\t\u00a0\u202f"

_PADDED_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))\.0+")
_PADDED_FRACTION = re.compile(r"(-?(?:0|[1-9]\d*)\.\d*[1-9])0+")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_BELOW = re.compile(r"(?:<=?|≤|under |below |up to |less than )\s*")
_ABOVE = re.compile(r"(?:>=?|≥|over |above |more than )\s*")
_NUMBER = re.compile(r"((?:^-)?\d+(?:,\d{3})*(?:\.\d+)?)")


def level_label(value: object) -> str:
    """A cell as the text of its level, whichever type the file's reader gave it.

    Text keeps the zeros that end a fraction, since 1.1 and 1.10 may be different codes.

    >>> [level_label(v) for v in (1, 1.0, "1", " 1.0 ", "007", None, "NA", 1.10, "1.10")]
    ['1', '1', '1', '1', '007', '(missing)', 'NA', '1.1', '1.10']
    """
    if isinstance(value, str):
        text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", value)).split())
        whole = _PADDED_WHOLE.fullmatch(text)
        return whole[1] if whole else text or MISSING
    if pd.isna(value) is True:
        return MISSING
    if isinstance(value, float):
        return exact(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return without_zeros(level_label(str(value.item() if isinstance(value, np.bool_) else value)))


def without_zeros(label: str) -> str:
    """A label as it would be if its cell had been read as a number.

    >>> [without_zeros(label) for label in ("1.10", "1.1", "10", "A1.10")]
    ['1.1', '1.1', '10', 'A1.10']
    """
    padded = _PADDED_FRACTION.fullmatch(label)
    return padded[1] if padded else label


def level_key(value: object) -> str:
    """Cells with the same key are one level."""
    return level_label(value).casefold()


def column_key(name: object) -> str:
    """Names with the same key mean one column.

    >>> column_key(" Driver  Age") == column_key("driver_age")
    True
    """
    return level_key(name).replace(" ", "_")


def natural_order(label: str) -> tuple[object, ...]:
    """A sort key that reads the numbers in a label.

    >>> sorted([">10", "(missing)", "2-5", "6-10", "<2", "B12", "B2"], key=natural_order)
    ['<2', '2-5', '6-10', '>10', 'B2', 'B12', '(missing)']
    """
    text, side = label.casefold().lstrip("[("), 0
    for pattern, direction in ((_BELOW, -1), (_ABOVE, 1)):
        if found := pattern.match(text):
            text, side = text[found.end() :], direction
    parts = _NUMBER.split(text)
    words_and_numbers = [
        (float(part.replace(",", "")), side) if index % 2 else part for index, part in enumerate(parts)
    ]
    return (label == MISSING, words_and_numbers, label)
