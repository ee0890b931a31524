"""The SQL of Spark."""

from pricing_core.rating.sql_dialects.base import NUMBER_TYPES, Dialect, NameText
from pricing_core.rating.sql_text import Shape, own, sql_literal


class Spark(Dialect):
    title = "Spark"
    writer = "spark"
    naming = "lambda"

    def _is_plain(self, character: str) -> bool:
        """Spark would put a setting's value in the place of ``${name}``, even in a literal."""
        return character.isprintable() and character != "$"

    def _by_number(self, characters: str) -> list[str]:
        return [own(f"CAST(X'{characters.encode().hex()}' AS STRING)")]

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS TEXT)"

    def text_of(self, cell: str, name: NameText) -> str:
        """From ten million on, a double is written with an exponent."""
        text = f"CAST({cell} AS TEXT)"
        in_full = f"CAST(TRY_CAST({text} AS DECIMAL(38, 18)) AS TEXT)"
        has_exponent = f"_TYPEOF({cell}) IN ('double', 'float') AND {text} REGEXP 'E([0-9]+|-[34])(?![0-9])'"
        return f"COALESCE(CASE WHEN {has_exponent} THEN {in_full} END, {text})"

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"_TYPEOF({cell})", Shape(NUMBER_TYPES, ""))

    def failure(self, message: str) -> str:
        """Outside its ANSI mode, a cast would give NULL."""
        return self.double(f"_RAISE_ERROR({message})")

    def matches(self, text: str, shape: Shape) -> str:
        return f"({text} REGEXP {sql_literal(f'^({shape.regex})$')})"
