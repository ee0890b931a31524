"""SQL that reads a cell of any type as Python does: as a number, a text, a date, a flag or the key of a level.

A cell is read through its text, which is the one cast that every type allows. A number is then a double, and a text
is never empty but NULL. A flag is 1 or 0, since some databases have no booleans. A date is the number 20241231, since
no two databases have the same functions of dates.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from pricing_core.data.levels import MISSING
from pricing_core.data.noise import NOISE, plain_label
from pricing_core.data.number_text import NO_NUMBER
from pricing_core.expressions import Kind
from pricing_core.expressions.meaning import ISO_DATE, NO_WORDS, YES_WORDS
from pricing_core.rating import sql_text
from pricing_core.rating.letters import Folding, folding
from pricing_core.rating.sql_scope import Scope
from pricing_core.rating.sql_text import sql_number

#: Oracle allows no more values in one list.
_LONGEST_LIST = 1000
_MOST_DECIMALS = 10
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
#: The letters that are folded one by one where two columns are compared, so that no level says which to expect.
_WESTERN_LETTERS = "ss \u03c3 " + "".join(map(chr, range(0xE0, 0x100))) + "œšž"


@dataclass(frozen=True)
class Value:
    """A "cell" is a column of the table. A value of kind "any" is the text of a cell that was handed on.

    For these two, ``is_number`` is the SQL that tests whether the cell's type is a number's.
    """

    sql: str
    kind: Kind | Literal["cell"]
    is_number: str | None = None


class Cells:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.dialect = scope.dialect

    def of_column(self, name: str) -> Value:
        cell = self.scope.column(name)
        return Value(cell, "cell", self.dialect.is_number(cell))

    def read(self, value: Value, kind: Kind) -> str:
        if kind == value.kind:
            return value.sql
        readers = {
            "number": self.number,
            "text": self.text,
            "date": self.date,
            "condition": self.flag,
            "any": self.text,
        }
        return readers[kind](value)

    def written(self, value: Value) -> str:
        """The value as the database writes it."""
        if value.kind in ("text", "any"):
            return value.sql
        if value.kind == "condition":
            return self.scope.text(f"CASE {value.sql} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END")
        if value.kind == "date":
            digits = self.scope.text(self.dialect.whole_text(f"{value.sql} + 1E8"))
            parts = (f"SUBSTRING({digits}, {start}, {count})" for start, count in ((2, 4), (6, 2), (8, 2)))
            joined = " || '-' || ".join(parts)
            return self.scope.text(f"CASE WHEN {value.sql} IS NOT NULL THEN {joined} END")
        # Adding zero turns -0.0 into 0.0.
        cell = self.scope.number(f"{value.sql} + 0E0") if value.kind == "number" else value.sql
        return self.scope.text(self.dialect.text_of(cell, self.scope.text))

    def spaced(self, text: str) -> str:
        return self.scope.text(self.dialect.spaced(text, self.scope.text))

    def unless_empty(self, text: str) -> str:
        """By its length, since some databases take a text of spaces to equal an empty one."""
        text = self.scope.text(text)
        return self.scope.text(f"CASE WHEN {self.dialect.length(text)} > 0 THEN {text} END")

    def text(self, value: Value) -> str:
        """Text stays as it is, but a number or a date has one spelling, whatever its column's type."""
        text = self.written(value)
        if value.kind in ("date", "condition"):
            return text
        label = self.spaced(text)
        is_missing = f"LENGTH({label}) = 0 OR {label} IS NULL OR {label} = '{MISSING}'"
        if value.is_number is not None:
            is_missing += f" OR {value.is_number} AND LOWER({label}) = 'nan'"
        return self.scope.text(
            f"CASE WHEN {is_missing} THEN NULL WHEN {self._has_idle_zeros(label, value)} THEN {self._bare(label)} "
            f"WHEN {self.dialect.matches(text, sql_text.TIME_STAMP)} THEN SUBSTRING({text}, 1, 10) ELSE {text} END"
        )

    def number(self, value: Value) -> str:
        """A cell that is no number stops the query."""
        if value.kind == "number" or (value.kind == "cell" and self.dialect.trusts_numbers):
            return value.sql
        if value.kind == "condition":
            return self.scope.number(self.dialect.double(value.sql))
        text = self._word(value)
        return self._of_cell(value, self._number_or_stop(text, self._unless_blank(text, "not a number")))

    def flag(self, value: Value) -> str:
        if value.kind == "number":
            return self.scope.number(f"CASE WHEN {value.sql} = 0 THEN 0 WHEN {value.sql} <> 0 THEN 1 END")
        text = self._word(value)
        yes, no = (self.among(text, map(self.dialect.literal, words)) for words in (YES_WORDS, NO_WORDS))
        return self.scope.number(
            f"CASE WHEN {yes} THEN 1 WHEN {no} THEN 0 "
            f"WHEN {self.dialect.matches(text, sql_text.NUMBER)} THEN ABS(SIGN({self.dialect.double(text)})) "
            f"{self._unless_blank(text, 'not yes or no')} END"
        )

    def date(self, value: Value) -> str:
        """Any way of writing a date but year-month-day stops the query, since the order of its parts is unknown."""
        text = self._word(value)
        day = self.day_in(text, sql_text.STARTS_WITH_DATE)
        stop = self._unless_blank(text, "not a date written as year-month-day")
        return self.scope.number(f"CASE WHEN {day} IS NOT NULL THEN {day} {stop} END")

    def date_if_any(self, value: Value) -> str:
        """A cell without digits is no date, but one such as 31/12/2024 is a date that must not quietly go missing."""
        if value.kind == "date":
            return value.sql
        text = self._word(value)
        return self.scope.number(
            f"CASE WHEN {self.dialect.matches(text, sql_text.STARTS_WITH_DATE)} "
            f"THEN {self.day_in(text, sql_text.STARTS_WITH_DATE)} "
            f"WHEN {self.dialect.matches(text, sql_text.WITHOUT_DIGITS)} THEN NULL "
            f"{self._unless_blank(text, 'not a date written as year-month-day')} END"
        )

    def rank(self, value: Value) -> str:
        """A number or a date, whichever the cell holds. As text, 9 would come after 10."""
        if value.kind in ("number", "date", "condition"):
            return value.sql
        text = self._word(value)
        is_date = self.dialect.matches(text, sql_text.STARTS_WITH_DATE)
        otherwise = f"WHEN {is_date} THEN NULL {self._unless_blank(text, 'not a number or a date')}"
        number = self._of_cell(value, self._number_or_stop(text, otherwise))
        return self.scope.number(f"COALESCE({self.day_in(text, sql_text.STARTS_WITH_DATE)}, {number})")

    def day_in(self, text: str, shape: sql_text.Shape) -> str:
        """The date that a text of this shape starts with, if it is on the calendar."""
        digits = self.dialect.double(f"REPLACE(SUBSTRING({text}, 1, 10), '-', '')")
        date = self.scope.number(f"CASE WHEN {self.dialect.matches(text, shape)} THEN {digits} END")
        year, month, day = self.parts_of(date)
        # The leap days up to this year, less those up to the last.
        leap_day = f"{leap_days(year)} - {leap_days(f'({year} - 1)')}"
        last = f"CASE WHEN {month} = 2 THEN 28 + {leap_day} WHEN {month} IN (4, 6, 9, 11) THEN 30 ELSE 31 END"
        return self.scope.number(f"CASE WHEN {month} BETWEEN 1 AND 12 AND {day} BETWEEN 1 AND {last} THEN {date} END")

    def parts_of(self, date: str) -> tuple[str, str, str]:
        """Its year, month and day."""
        year = f"FLOOR({date} / 1E4)"
        year_and_month = f"FLOOR({date} / 1E2)"
        return f"({year} + 0E0)", f"({year_and_month} - {year} * 1E2)", f"({date} - {year_and_month} * 1E2)"

    def number_in(self, key: str) -> str:
        """The number that a key spells, if any."""
        return self.scope.number(
            f"CASE WHEN {self.dialect.matches(key, sql_text.SHORT_NUMBER)} THEN {self.dialect.double(key)} "
            f"WHEN {key} = 'true' THEN 1E0 WHEN {key} = 'false' THEN 0E0 END"
        )

    def key(self, value: Value, labels: Sequence[str] | None, *, any_zeros: bool = False, noise: bool = False) -> str:
        """The value as `level_key` reads it, as far as it could be one of the labels. It may be '' or NULL if empty.

        With ``any_zeros``, a text such as 1.50 loses its last zeros as a number does. With ``noise``, a number such as
        56.99999999999999 is 57.
        """
        dialect = self.dialect
        keys = sorted({label.casefold() for label in labels or ()})
        numbers = list(filter(_NUMBER.fullmatch, keys))
        key = self._folded(self.spaced(self.written(value)), labels)
        # Where the key has no name, numbers and dates are told by a shorter text, so that it is cleaned once.
        word = self._word(value) if dialect.prefers_repeating else key
        respellings = [self._without_noise(word, numbers)] if numbers and noise else []
        if value.is_number is not None and not dialect.has_booleans:
            for digit, flag in (("1", "true"), ("0", "false")):
                if flag in keys and digit not in keys:
                    respellings.append(f"WHEN {value.is_number} AND {word} = '{digit}' THEN '{flag}'")
        if numbers or labels is None:
            has_zeros = dialect.matches(word, sql_text.DECIMAL) if any_zeros else self._has_idle_zeros(word, value)
            respellings.append(f"WHEN {word} LIKE '%.%0' AND {has_zeros} THEN {self._bare(word)}")
        if any(re.fullmatch(ISO_DATE, own) for own in keys):
            stamps = [own for own in keys if " 00:00:00" in own]
            is_day = dialect.matches(word, sql_text.MIDNIGHT) + self._unless(word, stamps)
            respellings.append(f"WHEN {is_day} THEN SUBSTRING({word}, 1, 10)")
        return self.scope.text(f"CASE {' '.join(respellings)} ELSE {key} END") if respellings else key

    def _without_noise(self, text: str, numbers: list[str]) -> str:
        """The branch of a CASE that rounds a long decimal to the levels' own digits, if it is only noise from that."""
        noisy = [number for number in numbers if plain_label(number) != number]
        digits = max(len(plain_label(number).partition(".")[2]) for number in numbers)
        scale = f"1E{min(digits, _MOST_DECIMALS)}"
        is_long = f"LENGTH({text}) > {_MOST_DECIMALS + 2} AND {self.dialect.matches(text, sql_text.DECIMAL)}"
        number = self.dialect.double(text)
        rounded = f"FLOOR({number} * {scale} + 0.5E0) / {scale}"
        is_noise = f"ABS({number} - {rounded}) <= {sql_number(NOISE)} * ABS({number})"
        plain = f"CASE WHEN {is_long}{self._unless(text, noisy)} THEN CASE WHEN {is_noise} THEN {rounded} END END"
        plain = self.scope.number(plain)
        # Where it cannot be named, the test in front of it already guards its cast.
        short = self.written(Value(self.scope.number(rounded) if self.dialect.naming == "repeat" else plain, "number"))
        bare = self.scope.text(f"CASE WHEN {short} LIKE '%.%0' THEN {self._bare(short)} ELSE {short} END")
        return f"WHEN {plain} IS NOT NULL THEN {bare}"

    def _unless(self, text: str, keys: list[str]) -> str:
        """More of a condition, which spares the keys that are levels as they are written."""
        return f" AND NOT {self.among(text, map(self.dialect.key_literal, keys))}" if keys else ""

    def folding(self, labels: Sequence[str] | None) -> Folding:
        """The replacements that this database needs for these labels."""
        found = folding([_WESTERN_LETTERS] if labels is None else labels)
        letters = found.irregular if self.dialect.lowers_every_letter else found.letters
        return Folding(letters, [] if self.dialect.composes or labels is None else found.accents)

    def among(self, value: str, choices: Iterable[str]) -> str:
        listed = list(choices)
        lists = [listed[start : start + _LONGEST_LIST] for start in range(0, len(listed), _LONGEST_LIST)]
        tests = [f"{value} = {own[0]}" if len(own) == 1 else f"{value} IN ({', '.join(own)})" for own in lists]
        return f"({' OR '.join(tests)})"

    def _folded(self, text: str, labels: Sequence[str] | None) -> str:
        dialect = self.dialect
        found = self.folding(labels)
        if dialect.composes:
            text = f"{dialect.composes}({text})"
        if labels is None and not dialect.lowers_every_letter:  # the database may know more letters than are listed
            text = f"LOWER({text})"
        text = dialect.replaced(dialect.to_key(text), found.letters, self.scope.text, dialect.key_literal)
        return dialect.replaced(f"LOWER({text})", found.accents, self.scope.text, dialect.key_literal)

    def _word(self, value: Value) -> str:
        return self.scope.text(f"LOWER(TRIM({self.written(value)}))")

    def _unless_blank(self, text: str, fault: str) -> str:
        """The last branch of a CASE that reads a cell."""
        blanks = [self.dialect.literal(word) for word in (*NO_NUMBER, MISSING) if word]
        stop = self.dialect.failure(f"'{fault}: ' || {text}")
        return f"WHEN LENGTH({text}) > 0 AND NOT {self.among(text, blanks)} THEN {stop}"

    def _number_or_stop(self, text: str, otherwise: str) -> str:
        return self.scope.number(
            f"CASE WHEN {self.dialect.matches(text, sql_text.NUMBER)} THEN {self.dialect.double(text)} "
            f"WHEN {text} = 'true' THEN 1E0 WHEN {text} = 'false' THEN 0E0 {otherwise} END"
        )

    def _of_cell(self, value: Value, from_text: str) -> str:
        return self.scope.number(self.dialect.number_of(value.sql, from_text)) if value.kind == "cell" else from_text

    def _has_idle_zeros(self, text: str, value: Value) -> str:
        """The text 1.10 is a code that keeps its zero, but a DECIMAL of 1.10 is the number 1.1."""
        is_decimal = self.dialect.matches(text, sql_text.DECIMAL)
        if value.kind == "number":
            return is_decimal
        is_whole = self.dialect.matches(text, sql_text.PADDED_WHOLE)
        return is_whole if value.is_number is None else f"({is_whole} OR {value.is_number} AND {is_decimal})"

    def _bare(self, decimal: str) -> str:
        """Without its last zeros, or a point that is then last. Some databases can trim nothing but spaces."""
        short = self.scope.text(f"REPLACE(_RTRIM(REPLACE({decimal}, '0', ' ')), ' ', '0')")
        return self.scope.text(f"REPLACE(_RTRIM(REPLACE({short}, '.', ' ')), ' ', '.')")


def leap_days(year: str) -> str:
    """How many leap days there have been by the end of a year."""
    return f"(FLOOR({year} / 4E0) - FLOOR({year} / 1E2) + FLOOR({year} / 4E2))"
