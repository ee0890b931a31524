"""Columns of codes such as 1.1 and 1.10, which differ as text but would be one number.

Amounts are also written with uneven zeros, as 12.5 beside 12.50. A sign of figures in any rows holds for the whole
column, so most columns are settled by a few rows. Only the whole column can show that no two codes are one number.
"""

import re
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from pricing_core.data.number_text import NO_NUMBER
from pricing_core.files.plain_numbers import sample_of
from pricing_core.notices import Notice

#: The code of the note that a column was kept as text.
KEPT_AS_CODES = "kept_as_codes"

_CODE_NAME = re.compile(
    r"code|class|klasse|categor|kategor|group|grupp|zone|region|polic|section|type|kind|band|level|grade|tier|cause"
    r"|occupation|(?<![a-z])(?:id|key|ref|no|number)\b"
)
_AMOUNT_NAME = re.compile(
    r"expos|amount|cost|premium|paid|payment|incurred|reserve|recover|loss|price|value|weight|duration|insured"
    r"|(?<![a-z])(?:rate|ratio|years|sum)\b|betrag|kosten|prämie|montant|coût|prime|importe"
)
_WRAPPED = r'^="([^"]*)"$'
_DOTTED = r"\d+\.\d{1,3}|\d+,\d{1,2}"
_LETTERED = r"\d+[eE]\d+"
_WHOLE = r"-?\d+"
#: Numbering does not go on from 1.9 to 1.10 if it also writes 1.05. A few such cells may be chance.
_CENTS = r"\d+[.,]0[1-9]\d?"
_ENOUGH_CENTS = 5


def spellings_of(name: str, cells: pd.Series) -> pd.Series | None:
    """The distinct texts of a column of numbers, or only some if those show figures. None if all are plain digits."""
    if not _has_marks(cells):
        return None
    sample = pd.Series(sample_of(cells), dtype="str").drop_duplicates()
    if are_figures(name, sample):
        return sample
    return pd.Series(cells.unique()).dropna()


def are_figures(name: str, spellings: pd.Series | Sequence[str]) -> bool:
    """Whether the name or these cells show amounts or measurements.

    >>> are_figures("Exposure", []), are_figures("size", ["1", "1.0", "1.00"]), are_figures("size", ["1.1", "1.10"])
    (True, True, False)
    """
    written = pd.Series(spellings, dtype="str").str.strip()
    words = name.casefold().replace("_", " ")
    if written.str.fullmatch(_WRAPPED).any():
        return False
    # The last word says what a column holds: a "class premium" is an amount, and a "premium class" a code.
    amount_at = _last_place(_AMOUNT_NAME, words)
    code_at = _last_place(_CODE_NAME, words)
    if amount_at != code_at:
        return amount_at > code_at
    written = written[~written.str.lower().isin(NO_NUMBER)].drop_duplicates()
    if not written.str.fullmatch(f"{_WHOLE}|{_DOTTED}|{_LETTERED}").all():
        return True
    if written.str.fullmatch(r"\d+[.,]00+").any() or written.str.fullmatch(_CENTS).sum() >= _ENOUGH_CENTS:
        return True
    under_one = written[written.str.fullmatch(r"0[.,]\d+")]
    return bool(_values(under_one).duplicated().any())


def codes_that_would_merge(name: str, spellings: pd.Series) -> tuple[str, str] | None:
    """Two codes that are one number, if the column has such and is not one of figures.

    >>> codes_that_would_merge("class", pd.Series(["1.10", "2", "2.0", "1.1"]))
    ('1.1', '1.10')
    """
    if are_figures(name, spellings) or not may_merge(spellings):
        return None
    codes = _codes(spellings)
    values = _values(codes)
    shared = values.duplicated(keep=False)
    if not shared.any():
        return None
    first, second, *_ = sorted(codes[values == values[shared].min()])
    return first, second


def may_merge(spellings: pd.Series) -> bool:
    """Whether some code is written otherwise than its number would be, as 1.10 and 1E1 are."""
    return bool(_codes(spellings).str.fullmatch(rf"\d+[.,]\d+0|{_LETTERED}").any())


def has_letters(spellings: pd.Series) -> bool:
    """Whether some code is written as 1E1 is, and so may be the same number as a code of plain digits."""
    return bool(_codes(spellings).str.fullmatch(_LETTERED).any())


def kept_as_codes(name: str, codes: tuple[str, str] | None) -> Notice:
    """The note that the column stays text. Without ``codes``, no two are known to be one number."""
    problem = f"Column '{name}' holds codes that may be one number, as 1.1 and 1.10 are"
    if codes is not None:
        problem = f"Column '{name}' holds both '{codes[0]}' and '{codes[1]}'"
    treatment = "It is kept as text, so they are different levels. If they are one, set the column's type to number."
    return Notice(code=KEPT_AS_CODES, problem=problem, treatment=treatment, warning=False, column=name, facts=())


def _last_place(pattern: re.Pattern[str], words: str) -> int:
    return max((found.start() for found in pattern.finditer(words)), default=-1)


def _codes(spellings: pd.Series) -> pd.Series:
    """The distinct codes. 2.0 is the level 2 in any column, and 0.50 is taken for a share."""
    written = spellings.str.strip().str.replace(_WRAPPED, r"\1", regex=True).str.upper()
    written = written.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return written[written.str.fullmatch(rf"\d+|[1-9]\d*[.,]\d+|{_LETTERED}")].drop_duplicates()


def _values(codes: pd.Series) -> pd.Series:
    return codes.str.replace(",", ".").astype("float64[pyarrow]")


def _has_marks(cells: pd.Series) -> bool:
    for chunk in pa.chunked_array(cells).cast(pa.large_string()).chunks:
        buffer = chunk.buffers()[2]
        text = b"" if buffer is None else buffer.to_pybytes()
        if any(mark in text for mark in (b".", b",", b"e", b"E")):
            return True
    return False
