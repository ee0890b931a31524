"""Signs that a claims file does not hold one row for each claim of the policies that it is joined to."""

import re

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import column_key
from pricing_core.prepare.keys import match_keys
from pricing_core.prepare.ledger import Ledger
from pricing_core.spec import ClaimsSpec

_CLAIM_NUMBER = re.compile(r"(?:claim|loss)[\W_]*(?:id|no|nr|num|number|ref|reference|key|#)\.?|id_?claim")
_CLAIM_COUNT = re.compile(r"claims|claims?_?(?:nb|counts?)|(?:n|nb|num|no|number)_?(?:of_)?claims?|count")


def is_claim_number(name: object) -> bool:
    return _CLAIM_NUMBER.fullmatch(column_key(name)) is not None


def treat_repeats(ledger: Ledger, spec: ClaimsSpec, repeated: Mask) -> None:
    problem = "The claims file repeats whole rows"
    if spec.repeats == "drop":
        ledger.leave_out("repeated_claims", repeated, problem, "Repeated rows of the claims file", warning=False)
        return
    # A policy number and an amount alone are sometimes alike by right, as with fixed settlements.
    by_chance = ledger.rows.frame.shape[1] <= 2 and (repeated.mean() < 0.2 or repeated.sum() < 3)
    treatment = (
        "They are counted, with their cost of {cost}. "
        'If they are copies, drop the repeated rows (repeats = "drop" in the spec).'
    )
    ledger.note("repeated_claims", repeated, problem, treatment, warning=spec.repeats is None and not by_chance)


def note_miscounts(
    ledger: Ledger, spec: ClaimsSpec, policies: Rows, policy_row: Codes, unused: list[str], repeated: Mask
) -> None:
    """``unused`` are the claims file's columns that the join does not read."""
    frame = ledger.rows.frame
    number = next(filter(is_claim_number, unused), None) if spec.claim_id is None else None
    if number is not None:
        same = [policy_row, frame[number].array, *([ledger.rows.levels(spec.cause).codes] if spec.cause else [])]
        again = (pd.DataFrame(dict(enumerate(same))).duplicated() & pd.notna(same[1])).to_numpy()
        treatment = (
            "Each row counts as a claim. "
            f"If they are payments on one claim, name '{number}' as the claim number (claim_id in the spec)."
        )
        problem = f"The claims file repeats a policy's '{number}'"
        ledger.note("repeated_claim_number", again & ~repeated, problem, treatment, column=number)
    for name in unused:
        if _CLAIM_COUNT.fullmatch(column_key(name)) and holds_numbers(frame[name]):
            problem = f"The claims file has its own count, '{name}', which is not always one"
            treatment = "Each row counts as one claim. Add a file of totals by policy as a look-up table instead."
            others = np.nan_to_num(ledger.rows.floats(name), nan=1) != 1
            ledger.note("claims_summed", others, problem, treatment, column=name)
    for name in filter(policies.has, unused):
        _note_disagreement(ledger, policies, policy_row, name)


def _note_disagreement(ledger: Ledger, policies: Rows, policy_row: Codes, name: str) -> None:
    """A column that both files have, such as the year, may show that a claim belongs to some other period."""
    joined = np.flatnonzero(ledger.left)
    own, theirs = match_keys(policies.take(policy_row[joined]), ledger.rows.take(joined), [(name, name)])
    differs = np.zeros(len(ledger.left), dtype=bool)
    differs[joined] = (own != theirs) & (own >= 0) & (theirs >= 0)
    problem = f"The claims file has rows whose '{name}' is not that of their policy"
    treatment = f"They are counted. To leave them out, match on '{name}' as well."
    ledger.note("claim_differs", differs, problem, treatment, column=name)
