"""Signs that a claims file does not hold one row for each claim of the policies that it is joined to."""

import re

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import column_key
from pricing_core.notices import Notice, about_rows

_CLAIM_NUMBER = re.compile(r"(?:claim|loss)[\W_]*(?:id|no|nr|num|number|ref|reference|key|#)\.?|id_?claim")
_CLAIM_COUNT = re.compile(r"claims|claims?_?(?:nb|counts?)|(?:n|nb|num|no|number)_?(?:of_)?claims?|count")


def is_claim_number(name: object) -> bool:
    return _CLAIM_NUMBER.fullmatch(column_key(name)) is not None


def miscounts(claims: Rows, policy_row: Codes, unused: list[str], cause: str | None) -> list[Notice]:
    """``policy_row`` is -1 for a claim without a policy. ``unused`` are the columns that are not key or amount."""
    frame, matched, notices = claims.frame, policy_row >= 0, []
    if (number := next(filter(is_claim_number, unused), None)) is not None:
        same = [policy_row, frame[number].array, *([] if cause is None else [claims.levels(cause).codes])]
        repeats = (pd.DataFrame(dict(enumerate(same))).duplicated() & pd.notna(same[1])).to_numpy()
        problem = f"The claims file repeats a policy's '{number}'"
    else:  # a policy number and an amount alone are often alike by right, as with fixed settlements
        repeats = frame.duplicated().to_numpy() & bool(unused)
        problem = "The claims file repeats whole rows"
    if (repeats := repeats & matched).any():
        treatment = "Each row counts as a claim. If they are payments or copies, make one row for each claim first."
        notices.append(about_rows("repeated_claims", problem, treatment, np.flatnonzero(repeats)))
    for name in unused:
        is_count = _CLAIM_COUNT.fullmatch(column_key(name)) and holds_numbers(frame[name])
        if is_count and (others := matched & (np.nan_to_num(claims.floats(name), nan=1) != 1)).any():
            problem = f"The claims file has its own count, '{name}', which is not always one"
            treatment = "Each row counts as one claim. Add a file of totals by policy as a look-up table instead."
            notices.append(about_rows("claims_summed", problem, treatment, np.flatnonzero(others)))
    return notices
