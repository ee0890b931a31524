"""The SQL of Snowflake and BigQuery."""

from pricing_core.rating.sql_dialects.base import Dialect, NameText
from pricing_core.rating.sql_text import Shape, own, sql_literal


class Snowflake(Dialect):
    """It cannot run every subquery that reads the outer row, so it is given none."""

    title = "Snowflake"
    writer = "snowflake"
    naming = "lambda"
    prefers_repeating = True

    def exact(self, text: str) -> str:
        return f"_COLLATE({text}, '')"

    def is_number(self, cell: str) -> str | None:
        return f"(_TYPEOF(_TO_VARIANT({cell})) IN ('INTEGER', 'DECIMAL', 'DOUBLE'))"

    def number_of(self, cell: str, from_text: str) -> str:
        """The text of a FLOAT may lack some digits."""
        number = f"NULLIF({self.double(f'_TO_VARIANT({cell})')}, {self.double(sql_literal('NaN'))})"
        return f"CASE WHEN {self.is_number(cell)} THEN {number} ELSE {from_text} END"

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)


class BigQuery(Dialect):
    title = "BigQuery"
    writer = "bigquery"
    naming = "nested"
    composes = "_NORMALIZE"
    split_part = own("SPLIT({{}}, {{}})[SAFE_ORDINAL({{}})]", "{text}", "{separator}", "{place}")

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS TEXT)"

    def text_of(self, cell: str, name: NameText) -> str:
        return self.exact(f"CAST({cell} AS TEXT)")

    def exact(self, text: str) -> str:
        return f"_COLLATE({text}, '')"

    def is_number(self, cell: str) -> str | None:
        """JSON quotes a NUMERIC with a fraction, as it does text. A literal of that type says what it is."""
        return self.matches(f"_FORMAT('%T', {cell})", Shape("(BIG)?NUMERIC .*|-?[0-9].*", ""))

    def like(self, key: str, pattern: str) -> str:
        escaped = pattern.replace("\\", "\\\\")
        return f"({key} LIKE {self.literal(escaped)})"
