"""The SQL of SQL Server."""

from pricing_core.rating.sql_dialects.base import Dialect, NameText, fits
from pricing_core.rating.sql_text import Shape, own, sql_literal


class SqlServer(Dialect):
    title = "SQL Server"
    writer = "tsql"
    naming = "apply"
    has_booleans = False
    split_part = None

    def _quoted(self, text: str) -> str:
        return sql_literal(text) if text.isascii() else f"N{sql_literal(text)}"

    def _by_number(self, characters: str) -> list[str]:
        return [self._quoted(sign) if ord(sign) > 0xFFFF else f"_NCHAR({ord(sign)})" for sign in characters]

    def part_of_key(self, key: str, part: slice) -> str:
        """A character beyond 16 bits counts as two, and a part may hold just one of them."""
        units = [chr(unit) for unit in memoryview(key.encode("utf-16")).cast("H")[1:]]
        return self.literal("".join(units[part]).rstrip(" "))

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS NVARCHAR(20))"

    def text_of(self, cell: str, name: NameText) -> str:
        """Style 126 writes a date as year-month-day, and a FLOAT or a REAL with an exponent of three digits."""
        text = name(self.exact(own("CONVERT(NVARCHAR(4000), {}, 126)", cell)))
        digits = f"CASE WHEN LENGTH({text}) < 18 THEN 'G7' ELSE 'G15' END"
        number = f"_FORMAT(TRY_CAST({text} AS DOUBLE), {digits}, 'en-US')"
        is_stamp = f"{text} LIKE '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9]:%'"
        return (
            f"CASE WHEN {text} LIKE '%[0-9].%[0-9]e[-+][0-9][0-9][0-9]' THEN {number} "
            f"WHEN {is_stamp} THEN REPLACE({text}, 'T', ' ') ELSE {text} END"
        )

    def exact(self, text: str) -> str:
        return f"({text} COLLATE Latin1_General_100_BIN2)"

    def is_number(self, cell: str) -> str | None:
        as_json = own("(SELECT {} AS v FOR JSON PATH)", cell)
        return f"""({as_json} NOT LIKE '%"_')"""

    def length(self, text: str) -> str:
        """LEN does not count the spaces that end a text."""
        return f"(LENGTH({text} || '.') - 1)"

    def matches(self, text: str, shape: Shape) -> str:
        return fits(shape, lambda pattern: f"{text} LIKE '{pattern.replace('*', '%').replace('?', '_')}'")

    def like(self, key: str, pattern: str) -> str:
        escaped = pattern.replace("!", "!!").replace("[", "![")
        return f"({key} LIKE {self.literal(escaped)} ESCAPE '!')"

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)
