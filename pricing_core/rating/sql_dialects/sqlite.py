"""The SQL of SQLite."""

from pricing_core.rating.letters import SPACES
from pricing_core.rating.sql_dialects.base import Dialect, NameText, fits
from pricing_core.rating.sql_text import Shape, own


class Sqlite(Dialect):
    title = "SQLite"
    writer = "sqlite"
    naming = "with"
    has_booleans = False
    lowers_every_letter = False
    split_part = None

    def column(self, name: str) -> str:
        """In double quotes, the name of a column that the table lacks would be taken for text, and priced."""
        return own("`" + name.replace("`", "``") + "`")

    def text_of(self, cell: str, name: NameText) -> str:
        """A cast keeps 15 digits."""
        text = f"CAST({cell} AS TEXT)"
        longer = f"_PRINTF('%!.16g', {cell})"
        return self.exact(
            f"CASE WHEN _TYPEOF({cell}) <> 'real' OR CAST({text} AS DOUBLE) = {cell} THEN {text} "
            f"WHEN CAST({longer} AS DOUBLE) = {cell} THEN {longer} ELSE _PRINTF('%!.17g', {cell}) END"
        )

    def is_number(self, cell: str) -> str | None:
        return f"(_TYPEOF({cell}) IN ('integer', 'real'))"

    def number_of(self, cell: str, from_text: str) -> str:
        return f"CASE WHEN {self.is_number(cell)} THEN {self.double(cell)} ELSE {from_text} END"

    def failure(self, message: str) -> str:
        """A cast would give zero."""
        return f"_JSON_EXTRACT('0', {message})"

    def matches(self, text: str, shape: Shape) -> str:
        return fits(shape, lambda pattern: f"{text} GLOB '{pattern}'")

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_replacing(text, SPACES, name)
