"""The SQL of MySQL and MariaDB."""

from pricing_core.rating.sql_dialects.base import Dialect, NameText
from pricing_core.rating.sql_text import Shape, own, sql_literal


class MySql(Dialect):
    """No literal holds a backslash, so the modes ANSI and NO_BACKSLASH_ESCAPES make no difference."""

    title = "MySQL or MariaDB"
    writer = "mysql"
    naming = "json"
    has_booleans = False
    split_part = (
        "CASE WHEN {place} = 1 OR LENGTH(_SUBSTRING_INDEX({text}, {separator}, {place} - 1)) < LENGTH({text}) "
        "THEN _SUBSTRING(_SUBSTRING_INDEX({text}, {separator}, {place}), CASE WHEN {place} = 1 THEN 1 "
        "ELSE LENGTH(_SUBSTRING_INDEX({text}, {separator}, {place} - 1)) + LENGTH({separator}) + 1 END) END"
    )

    def literal(self, text: str) -> str:
        """Marked as UTF-8, it is read rightly whatever the connection's character set."""
        if "\\" in text or not text.isprintable():
            return own(f"_utf8mb4 X'{text.encode().hex()}'")
        return sql_literal(text) if text.isascii() else own("_utf8mb4 {}", sql_literal(text))

    def whole_text(self, number: str) -> str:
        return self.exact(f"CAST({number} AS INT)")

    def text_of(self, cell: str, name: NameText) -> str:
        return self.exact(cell)

    def exact(self, text: str) -> str:
        return f"(CONVERT({text} USING utf8mb4) COLLATE utf8mb4_bin)"

    def is_number(self, cell: str) -> str | None:
        return f"(_CHARSET({cell}) = 'binary')"

    def number_of(self, cell: str, from_text: str) -> str:
        """The text of a FLOAT has only six digits."""
        is_cut_short = f"{self.is_number(cell)} AND CAST({from_text} AS FLOAT) <> {cell}"
        return f"CASE WHEN {is_cut_short} THEN {self.double(cell)} ELSE {from_text} END"

    def failure(self, message: str) -> str:
        """A cast would give zero. An overflow is an error, whose text holds the message."""
        return f"EXP(1000 + LENGTH({message}))"

    def matches(self, text: str, shape: Shape) -> str:
        """MariaDB lacks REGEXP_LIKE."""
        return f"(_REGEXP_INSTR({text}, {self.literal(f'^({shape.regex})$')}) > 0)"

    def _escaped(self, character: str) -> str:
        return character
