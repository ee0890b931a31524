"""What most databases share. Each dialect changes only what its own database does otherwise."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import ClassVar, Literal

from pricing_core.rating.letters import INVISIBLE, SPACES, Replacements
from pricing_core.rating.sql_text import Shape, sql_literal

#: How values that are worked out once are named inside one expression. `sql_scope` writes each way.
Naming = Literal["repeat", "with", "apply", "nested", "json", "lambda"]
#: Names the SQL of a text, and gives what stands for it.
NameText = Callable[[str], str]

#: SQLite's parser takes about thirty brackets, one inside another.
_REPLACED_AT_ONCE = 8
NUMBER_TYPES = "(u?(tiny|small|big|huge)?int(eger)?|double( precision)?|float|real|(decimal|numeric).*)"


class Dialect:
    """What most databases share. Arguments and results are in the SQL that `sql_text` describes."""

    title: ClassVar[str]
    #: sqlglot's name for it.
    writer: ClassVar[str]
    naming: ClassVar[Naming]
    #: Whether a value is written out again wherever it is read, for as long as the SQL stays short.
    prefers_repeating = False
    #: Without booleans, true and false are stored as 1 and 0.
    has_booleans = True
    #: Whether a long list is searched faster as an array than by a CASE.
    prefers_arrays = False
    #: Whether LOWER knows the letters beyond A to Z, however the database was set up.
    lowers_every_letter = True
    #: Whether a column that a table reads as a number is used as it is, and so must be of a number's type.
    trusts_numbers = False
    largest_number = "1.7976931348623157E308"
    #: The function that joins each accent to its letter, if there is one.
    composes: str | None = None
    log10 = "_LOG10({})"
    #: SPLIT_PART, if the database has it or its like.
    split_part: str | None = "_SPLIT_PART({text}, {separator}, {place})"

    def column(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def literal(self, text: str) -> str:
        """A character that cannot be seen is written by its number, so that no editor or terminal changes it."""
        pieces = []
        for is_plain, run in _runs(text, self._is_plain):
            pieces += [self._quoted(run)] if is_plain else self._by_number(run)
        return pieces[0] if len(pieces) == 1 else f"({' || '.join(pieces)})" if pieces else "''"

    def _is_plain(self, character: str) -> bool:
        return character.isprintable()

    def _quoted(self, text: str) -> str:
        return sql_literal(text)

    def _by_number(self, characters: str) -> list[str]:
        return [f"CHR({ord(character)})" for character in characters]

    def double(self, value: str) -> str:
        return f"CAST({value} AS DOUBLE)"

    def whole_text(self, number: str) -> str:
        """The digits of a whole number."""
        return f"CAST(CAST({number} AS INT) AS VARCHAR)"

    def text_of(self, cell: str, name: NameText) -> str:
        """A value of any type as text, with all its digits, and with a date as year-month-day."""
        return self.exact(f"CAST({cell} AS VARCHAR)")

    def exact(self, text: str) -> str:
        """The text under a collation that tells every character apart."""
        return text

    def is_number(self, cell: str) -> str | None:
        """The test of whether a cell's type is a number's, if there is one."""
        raise NotImplementedError

    def number_of(self, cell: str, from_text: str) -> str:
        """A cell's number, given the one that its text spells. By its text, a 32-bit 0.7 is 0.7, as in Python."""
        return from_text

    def failure(self, message: str) -> str:
        """A number that stops the query when it is needed."""
        return self.double(message)

    def length(self, text: str) -> str:
        return f"LENGTH({text})"

    def matches(self, text: str, shape: Shape) -> str:
        return f"({text} REGEXP {self.literal(f'^({shape.regex})$')})"

    def like(self, key: str, pattern: str) -> str:
        return f"({key} LIKE {self.literal(pattern.replace('!', '!!'))} ESCAPE '!')"

    def spaced(self, text: str, name: NameText) -> str:
        """The text without invisible characters, with one space for each run of any kind, and none at its ends."""
        visible = self._regex_replace(text, f"[{self._listed(INVISIBLE)}]", "")
        return f"TRIM({self._regex_replace(visible, f'[ {self._listed(SPACES)}]+', ' ')})"

    def _listed(self, characters: str) -> str:
        """As a regular expression lists them."""
        return "".join("-".join(dict.fromkeys(map(self._escaped, ends))) for ends in _ranges(characters))

    def _escaped(self, character: str) -> str:
        return f"\\x{{{ord(character):x}}}"

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}')"

    def replaced(
        self, text: str, pairs: Replacements, name: NameText, literal: Callable[[str], str] | None = None
    ) -> str:
        literal = literal or self.literal
        for count, (old, new) in enumerate(pairs):
            if count % _REPLACED_AT_ONCE == 0:
                text = name(text)
            text = f"REPLACE({text}, {literal(old)}, {literal(new)})"
        return name(text)

    def _spaced_by_replacing(self, text: str, spaces: str, name: NameText) -> str:
        """Each space gets a tab after it. Dropping every tab that a space follows then leaves one space of a run."""
        pairs = [*((sign, "") for sign in INVISIBLE), *((space, " ") for space in spaces)]
        pairs += [(" ", " \t"), ("\t ", ""), ("\t", "")]
        return f"TRIM({self.replaced(text, pairs, name)})"

    def _spaced_by_translating(self, text: str, name: NameText) -> str:
        plain = f"_TRANSLATE({text}, {self.literal(SPACES)}, '{' ' * len(SPACES)}')"
        return self._spaced_by_replacing(plain, "", name)

    def to_key(self, text: str) -> str:
        """The text in the form in which keys are compared, which `key_literal` writes too."""
        return text

    def key_literal(self, key: str) -> str:
        return self.part_of_key(key, slice(None))

    def part_of_key(self, key: str, part: slice) -> str:
        """The literal of some characters of a key, counted as SUBSTRING counts them, less any last space."""
        return self.literal(key[part].rstrip(" "))


def fits(shape: Shape, test: Callable[[str], str]) -> str:
    return f"({' AND '.join([test(shape.like), *(f'NOT ({test(pattern)})' for pattern in shape.unlike)])})"


def _runs(text: str, test: Callable[[str], bool]) -> Iterable[tuple[bool, str]]:
    return ((passes, "".join(run)) for passes, run in groupby(text, test))


def _ranges(characters: str) -> Iterable[tuple[str, str]]:
    """The first and last of each run of consecutive characters."""
    for _, run in groupby(enumerate(characters), lambda placed: ord(placed[1]) - placed[0]):
        members = [character for _, character in run]
        yield members[0], members[-1]
