"""The SQL of PostgreSQL and DuckDB, and the SQL without a dialect, which runs on both."""

from pricing_core.rating import sql_text
from pricing_core.rating.letters import COMMON_SPACES
from pricing_core.rating.sql_dialects.base import NUMBER_TYPES, Dialect, NameText
from pricing_core.rating.sql_text import Shape, sql_literal


class Standard(Dialect):
    """For a plan without steps or covers, when no database is named: common functions, and no subquery."""

    title = "standard SQL"
    writer = "postgres"
    naming = "repeat"
    prefers_repeating = True
    prefers_arrays = True
    lowers_every_letter = False
    trusts_numbers = True

    def _is_plain(self, character: str) -> bool:
        return True

    def is_number(self, cell: str) -> str | None:
        return None

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_replacing(text, COMMON_SPACES, name)

    def matches(self, text: str, shape: Shape) -> str:
        if shape == sql_text.MIDNIGHT:
            return f"({text} LIKE '____-__-__ 00:00:00')"
        tests = [f"{text} LIKE '%_._%'", f"_RTRIM({text}, '0123456789.-') = ''"]
        tests += [f"{text} NOT LIKE '{pattern}'" for pattern in ("%.%.%", "0_%.%", "_%-%")]
        if shape == sql_text.PADDED_WHOLE:
            tests.append(f"_RTRIM({text}, '0') LIKE '%.'")
        return f"({' AND '.join(tests)})"


class DuckDbOrPostgres(Dialect):
    """For a plan with steps or covers, when no database is named."""

    title = "DuckDB and PostgreSQL"
    writer = "postgres"
    naming = "with"
    prefers_arrays = True
    lowers_every_letter = False

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"CAST(_PG_TYPEOF({cell}) AS VARCHAR)", Shape(NUMBER_TYPES, ""))

    def _escaped(self, character: str) -> str:
        """The two have no escape in common for a character beyond ASCII."""
        return character

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}', 'g')"


class Postgres(Dialect):
    """Keys are compared as the escaped bytes of UTF-8. These are ASCII, so they suit any encoding and locale."""

    title = "PostgreSQL"
    writer = "postgres"
    naming = "with"
    lowers_every_letter = False

    def text_of(self, cell: str, name: NameText) -> str:
        """From a million on, a REAL is written with an exponent."""
        text = name(super().text_of(cell, name))
        in_full = f"CAST(CAST({text} AS DECIMAL) AS VARCHAR)"
        return f"CASE WHEN {text} LIKE '%e+%' AND {self.is_number(cell)} THEN {in_full} ELSE {text} END"

    def exact(self, text: str) -> str:
        return f'({text} COLLATE "default")'

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"CAST(_PG_TYPEOF({cell}) AS VARCHAR)", Shape(NUMBER_TYPES, ""))

    def _escaped(self, character: str) -> str:
        return f"\\u{ord(character):04x}"

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        written = sql_literal(pattern)
        if (next_line := self._escaped("\x85")) in pattern:  # in Windows' encodings, that number is an ellipsis
            elsewhere = sql_literal(pattern.replace(next_line, ""))
            written = f"CASE _GETDATABASEENCODING() WHEN 'UTF8' THEN {written} ELSE {elsewhere} END"
        return f"_REGEXP_REPLACE({text}, {written}, '{new}', 'g')"

    def to_key(self, text: str) -> str:
        return f"(_ENCODE(_CONVERT_TO({text}, 'UTF8'), 'escape') COLLATE \"C\")"

    def part_of_key(self, key: str, part: slice) -> str:
        escaped = (chr(byte) if byte < 0x80 else f"\\{byte:o}" for byte in key.replace("\\", "\\\\").encode())
        return self.literal("".join(escaped)[part].rstrip(" "))

    def like(self, key: str, pattern: str) -> str:
        return super().like(f"_CONVERT_FROM(_DECODE({key}, 'escape'), 'UTF8')", pattern)


class DuckDb(Dialect):
    title = "DuckDB"
    writer = "duckdb"
    naming = "lambda"
    prefers_arrays = True
    composes = "_NFC_NORMALIZE"

    def exact(self, text: str) -> str:
        return f'({text} COLLATE "binary")'

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"LOWER(_TYPEOF({cell}))", Shape(NUMBER_TYPES, ""))

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}', 'g')"
