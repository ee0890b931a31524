"""Numbers, names and text as SQL writes them, and the test of whether a cell is a given level."""

import re
from collections.abc import Iterable, Sequence

from pricing_core.data.levels import MISSING, ODD_SPACES, without_zeros
from pricing_core.data.respelling import zeros_matter

_CODE = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_NEEDS_TEXT = "/* Codes such as 1.1 and 1.10 are different levels here, so this column must hold text. */"


def sql_number(value: float) -> str:
    """With an exponent, a literal is a double. Without one it is a decimal, whose products overflow."""
    text = repr(float(value)).upper()
    text += "" if "E" in text else "E0"
    return f"({text})" if text.startswith("-") else text


def sql_name(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def sql_literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class LevelTests:
    """Tests of which of the ``known`` labels a cell holds. ``opening`` starts the CASE that they go in."""

    def __init__(self, cell: str, known: Sequence[str]) -> None:
        self._as_written = zeros_matter(known)
        self._coded = not self._as_written and all(label == MISSING or _CODE.fullmatch(label) for label in known)
        self._text = _as_label(cell, coded=self._coded)
        self.opening = f"CASE {_NEEDS_TEXT}" if self._as_written else "CASE"

    def among(self, labels: Iterable[str]) -> str:
        spellings = [
            own for label in labels for own in _spellings(label, coded=self._coded, as_written=self._as_written)
        ]
        return f"{self._text} IN ({', '.join(map(sql_literal, spellings))})"


def _as_label(column: str, *, coded: bool) -> str:
    """A cell as `level_key` reads it. By its column's type, a database writes the code 1 as 1, 1.0 or 1.000000."""
    text = f"COALESCE(CAST({column} AS VARCHAR), '')"
    for gap in () if coded else (*ODD_SPACES, "  ", "  "):
        text = f"REPLACE({text}, '{gap}', ' ')"
    text = f"LOWER(TRIM({text}))"
    if not coded:
        return text
    return f"CASE WHEN {text} LIKE '%.%' THEN TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM {text})) ELSE {text} END"


def _spellings(label: str, *, coded: bool, as_written: bool) -> list[str]:
    """``as_written`` says that the zeros which end a fraction tell levels apart."""
    if label == MISSING:
        return ["", label]
    if re.fullmatch(r"\d{4}-\d\d-\d\d", label):
        return [label, f"{label} 00:00:00"]
    if _CODE.fullmatch(label):
        if as_written and "." in label:
            return [label]
        number = without_zeros(label)
        if coded:
            return [number]
        with_point = number if "." in number else f"{number}."
        return list(dict.fromkeys([number, f"{with_point}0", f"{with_point}00", label]))
    # Databases take the dot off a capital İ in lower case, and Python keeps it.
    return list(dict.fromkeys([label.lower(), label.casefold(), label.replace("İ", "i").lower()]))
