"""Codes such as 1.1 and 1.10, which differ as text but are one number."""

import re
from collections.abc import Sequence

import pandas as pd

from pricing_core.files.plain_numbers import SAMPLE_ROWS, sample_of
from pricing_core.notices import Notice

_DOTTED = re.compile(r"[1-9]\d*[.,]\d{1,3}")
_LETTERED = re.compile(r"\d+[eE]\d+")
#: Hand-kept figures often mix 2, 2.0 and 2.00, which says nothing of codes.
_WHOLE = r"\d+[.,]0+"


def may_be_codes(sample: Sequence[str]) -> bool:
    """Whether these filled cells make their column worth a full look."""
    if any(map(_LETTERED.fullmatch, sample)):
        return True
    return len(set(sample)) <= 0.75 * SAMPLE_ROWS and 2 * sum(bool(_DOTTED.fullmatch(c)) for c in sample) > len(sample)


def merged_codes(name: str, written: pd.Series, read: pd.Series) -> list[Notice]:
    """A warning if reading a column of text as numbers has made two such codes one."""
    if not may_be_codes([cell.strip() for cell in sample_of(written)]):
        return []
    cells = pd.DataFrame({"text": written.str.strip(), "value": read}).dropna().drop_duplicates("text")
    cells = cells[cells["text"].str.fullmatch(r"[\d.,eE]+") & ~cells["text"].str.fullmatch(_WHOLE)]
    shared = cells[cells.duplicated("value", keep=False)].sort_values(["value", "text"])
    if shared.empty:
        return []
    first, second = shared["text"].head(2)
    problem = f"Column '{name}' holds both '{first}' and '{second}'"
    treatment = "They are read as one number. If they are different codes, put a letter before each code in the file."
    return [Notice(code="merged_codes", problem=problem, treatment=treatment)]
