"""Levels that are probably slips: another spelling of a level, or a word for no value."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from pricing_core.data.levels import MISSING
from pricing_core.notices import Notice
from pricing_core.wording import listed, quoted

#: The code of the notice about a word such as n/a.
PLACEHOLDER = "placeholder_level"

#: Signs such as +, -, * and < are not among these, since A+ and A- are different grades.
_STRAY_MARKS = " .,;:!'\"`\u2018\u2019\u201c\u201d\u00ab\u00bb\u3002"
_BETWEEN_LETTERS = re.compile(r"(?<=[^\W\d_])[ ._'\u2019\u2010-\u2014-]+(?=[^\W\d_])")
_LATIN_ACCENTS = re.compile("(?<=[a-z])[\u0300-\u036f]+")
_NO_VALUE = ("n/a", "#n/a", "n.a.", "nan", "null", "<na>", "\\n", ".", "-", "--", "?")
#: Among words these may be real levels, such as North America or no discount.
_NO_CODE = (*_NO_VALUE, "na", "none")


def doubtful_level_notices(name: str, labels: Iterable[str]) -> list[Notice]:
    """Warnings about the levels of a column that may not be meant as levels of their own.

    >>> [notice.problem for notice in doubtful_level_notices("zone", ["North", "South", "South."])]
    ["Column 'zone' has levels that are spelled almost alike: 'South' and 'South.'"]
    """
    filled = [label for label in labels if label != MISSING]
    return [*_near_spellings(name, filled), *_placeholders(name, filled)]


def _near_spellings(name: str, labels: list[str]) -> list[Notice]:
    by_letters = defaultdict(list)
    for label in labels:
        by_letters[_bare(label)].append(label)
    groups = [group for letters, group in by_letters.items() if letters and len(group) > 1]
    if not groups:
        return []
    named = listed(" and ".join(f"'{label}'" for label in group) for group in groups)
    problem = f"Column '{name}' has levels that are spelled almost alike: {named}"
    treatment = "Each is a level of its own. If they mean the same, correct the data or merge them."
    return [Notice(code="near_spellings", problem=problem, treatment=treatment, column=name)]


def _bare(label: str) -> str:
    """A label without its width, accents, stray punctuation and the gaps between its words."""
    text = unicodedata.normalize("NFKD", label).casefold()
    if len(text) > 3:  # Swedish zones A and Å are not slips
        text = _LATIN_ACCENTS.sub("", text)
    text = text.rstrip(_STRAY_MARKS)
    if not re.match(r"[.,]\d", text):
        text = text.lstrip(_STRAY_MARKS)
    return _BETWEEN_LETTERS.sub("", text)


def _placeholders(name: str, labels: list[str]) -> list[Notice]:
    others = [label for label in labels if label.casefold() not in _NO_CODE]
    words = _NO_CODE if all(label.isdigit() for label in others) else _NO_VALUE
    found = [label for label in labels if label.casefold() in words]
    if not found or not others:
        return []
    problem = f"Column '{name}' holds {quoted(found)}, which may stand for no value"
    treatment = "It is a level of its own. If the value is not known, empty those cells."
    return [Notice(code=PLACEHOLDER, problem=problem, treatment=treatment, column=name)]
