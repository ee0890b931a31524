"""Warnings for codes such as 1.1 and 1.10, where the model tells them apart and the data does not, or the reverse."""

from collections.abc import Sequence

import numpy as np

from pricing_core.arrays import Codes
from pricing_core.data.columns import Rows
from pricing_core.data.respelling import AMBIGUOUS, number_cells, twins
from pricing_core.data.summed import rows_notice
from pricing_core.notices import Notice


def ambiguous_numbers(rows: Rows, name: str, known: Sequence[str]) -> list[Notice]:
    """The rows that hold a number which could be either of two known codes."""
    shared = {number: codes for number, codes in twins(known).items() if number in codes}
    if not shared:
        return []
    column = rows.levels(name)
    ambiguous = number_cells(rows.series(name)) & shared.keys()
    found = np.isin(column.values, list(ambiguous))[column.codes]
    if not found.any():
        return []
    number, codes = next(iter(shared.items()))
    problem = f"Factor '{name}' has codes such as '{codes[0]}' and '{codes[1]}', but the data holds them as numbers"
    treatment = (
        f"The number {number} is priced as the code '{number}', which may be wrong. "
        "Read the file with this column's type set to text."
    )
    notice = rows_notice(rows, found, AMBIGUOUS, problem, treatment)
    return [notice.model_copy(update={"column": name, "facts": ()})]


def codes_priced_as_one(rows: Rows, name: str, known: Sequence[str], levels: Codes) -> list[Notice]:
    """The rows whose code is priced as another code that the data also holds. ``levels`` has one for each label."""
    column = rows.levels(name)
    labels = column.values.tolist()
    shared = twins(labels)
    if not shared:
        return []
    level_of = dict(zip(labels, levels.tolist(), strict=True))
    numbers = number_cells(rows.series(name))
    held = {label.casefold() for label in known}
    strays = []
    example: list[str] = []
    for spellings in shared.values():
        priced = [label for label in spellings if level_of[label] >= 0 and label not in numbers]
        unknown = [label for label in priced if label.casefold() not in held]
        if len(priced) > 1 and unknown:
            strays += unknown
            example = example or priced
    found = np.isin(column.values, strays)[column.codes]
    if not found.any():
        return []
    problem = f"Factor '{name}' has both '{example[0]}' and '{example[1]}', which training did not tell apart"
    treatment = "They are priced as one level. If they are different codes, fit again on data that holds both."
    notice = rows_notice(rows, found, "codes_priced_as_one", problem, treatment)
    return [notice.model_copy(update={"column": name, "facts": ()})]
