"""How an export matches a level without trusting another program's idea of lower case or of an accent.

Python matches levels by `level_key`. An export gets there by plain replacements, and needs only those that could
lead to one of the plan's own levels.
"""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

#: What `level_label` reads as a space, beside the space itself.
SPACES = (
    "\t\n\v\f\r\x1c\x1d\x1e\x1f\x85\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u2028\u2029\u202f\u205f\u3000"
)
#: Those that turn up in typed and pasted text, for an export that must replace them one at a time.
COMMON_SPACES = "\t\n\v\r\u00a0\u2003\u2009\u2028\u202f\u3000"
#: What `level_label` drops.
INVISIBLE = "\u200b\ufeff"

#: These fold to plain letters but nobody types them. They are replaced only where a level itself holds one.
_ARCHAIC = "\u017f\u212a\ufb05\ufb06"
_LAST_CASED_LETTER = 0x1E921
#: Most programs drop its dot in lower case, which would make it match a level with a plain i. Python keeps the dot.
_DOTTED_I = "İ"
_HANGUL = range(0xAC00, 0xD7A4)

Replacements = list[tuple[str, str]]


@dataclass(frozen=True)
class Folding:
    """Make the replacements in ``letters``, put A to Z in lower case, and then make those in ``accents``."""

    letters: Replacements
    accents: Replacements

    def key(self, label: str) -> str:
        """What those steps make of a level's label."""
        key = label.casefold()
        for apart, joined in self.accents:
            key = key.replace(apart, joined)
        return key

    @property
    def irregular(self) -> Replacements:
        """The letters that even a lower case which knows every alphabet does not fold, or not in every program."""
        return [(old, new) for old, new in self.letters if old.lower() != new or len(new) > 1 or old in "Σ\u212a"]


def folding(labels: Iterable[str]) -> Folding:
    """The replacements that take any spelling of these labels to its key.

    >>> found = folding(["Düren"])
    >>> found.letters, found.accents == [("u\\u0308", "ü")]
    ([('Ü', 'ü')], True)
    """
    written = " ".join(labels)
    keys = written.casefold()
    accents = []
    for letter in sorted(set(unicodedata.normalize("NFC", keys))):
        accents += [(apart, letter) for apart in _taken_apart(letter)]
    accents.sort(key=lambda pair: -len(pair[0]))
    reachable = " ".join([keys, *(apart + joined for apart, joined in accents)])
    alphabet = set(reachable)
    letters = [
        (letter, folded)
        for letter, folded in _folded_letters().items()
        if folded[0] in alphabet and folded in reachable and (letter not in _ARCHAIC or letter in written)
    ]
    if "i" in alphabet and _DOTTED_I not in dict(letters):
        letters.append((_DOTTED_I, _DOTTED_I.casefold()))
    return Folding(letters, accents)


def spellings(key: str) -> list[str]:
    """A key, and the same with any Korean syllables as their letters, which are too many to replace one by one."""
    apart = "".join(unicodedata.normalize("NFD", sign) if ord(sign) in _HANGUL else sign for sign in key)
    return [key] if apart == key else [key, apart]


def _taken_apart(letter: str) -> list[str]:
    """The ways to write a letter with one or more of its accents as signs of their own."""
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if not marks or ord(letter) in _HANGUL:
        return []
    ways = [base + "".join(marks)]
    if len(marks) == 2:
        ways += [unicodedata.normalize("NFC", base + first) + second for first, second in (marks, marks[::-1])]
    return [way for way in dict.fromkeys(ways) if unicodedata.normalize("NFC", way) == letter]


@cache
def _folded_letters() -> dict[str, str]:
    """Each letter beyond ASCII that is not its own key."""
    letters = map(chr, range(0x80, _LAST_CASED_LETTER + 1))
    return {letter: letter.casefold() for letter in letters if letter.casefold() != letter}
