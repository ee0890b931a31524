"""The parts of a formula that match a cell with a level.

A cell and the keys both go through the spreadsheet's own LOWER, so a level is found as it is written whatever that
function does. The few letters that it could fold wrongly are replaced first, in the cell and in the keys alike.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from pricing_core.data.levels import without_zeros
from pricing_core.rating.letters import COMMON_SPACES, INVISIBLE, Replacements, folding

_WHOLE = re.compile(r"-?(0|[1-9]\d*)")
_ZEROS = "0" * 12
#: A formula can nest 64 functions.
_MOST_ACCENTS = 24


@dataclass(frozen=True)
class Matching:
    """``letters`` are replaced before LOWER, and ``accents`` after it."""

    letters: Replacements
    accents: Replacements

    @classmethod
    def of(cls, labels: Iterable[str]) -> Self:
        labels = list(labels)
        found = folding(labels)
        written = " ".join(labels).casefold()
        # In Turkish, the lower case of I has no dot.
        letters = [*found.irregular, ("I", "i")] if "\u0131" in written else found.irregular
        commonest = sorted(found.accents, key=lambda pair: -written.count(pair[1]))[:_MOST_ACCENTS]
        return cls(letters, [pair for pair in found.accents if pair in commonest])

    def key(self, label: str) -> str:
        """The text to keep in a cell for this level. A formula reads it through LOWER."""
        for old, new in [*self.letters, *self.accents]:
            label = label.replace(old, new)
        return label

    def of_cell(self, text: str) -> str:
        """The formula of a tidied text in the form of LOWER of a key."""
        return substituted(f"LOWER({substituted(text, self.letters)})", self.accents)


def substituted(text: str, pairs: Replacements) -> str:
    for old, new in pairs:
        written = f"CHAR({ord(old)})" if old < " " else f'"{old}"'
        text = f'SUBSTITUTE({text},{written},"{new}")'
    return text


def tidied(text: str, spaces: str = COMMON_SPACES, invisible: str = INVISIBLE) -> str:
    """A text without stray spaces, as `level_label` reads it."""
    return f"TRIM({substituted(text, [*((sign, '') for sign in invisible), *((space, ' ') for space in spaces)])})"


def ending(key: str, *, any_zeros: bool) -> str:
    """What may follow a key without making it another. The text 2.00 is the level 2, and 1.50 may be 1.5."""
    if _WHOLE.fullmatch(key):
        return f".{_ZEROS}"
    is_fraction = without_zeros(f"{key}0") != f"{key}0"
    return _ZEROS if is_fraction and any_zeros else ""


def exact_match(keys: str, endings: str | None, label: str, matching: Matching) -> str:
    """One for each key in a range that a tidied text matches. Not MATCH, which reads * and ? as wildcards."""
    theirs = f"LOWER({keys})"
    if endings is not None:
        theirs += f"&LEFT({endings},ABS(LEN({label})-LEN({keys})))"
    return f"EXACT({theirs},{matching.of_cell(label)})"
