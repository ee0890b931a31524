"""The SQL of Oracle."""

from pricing_core.rating.sql_dialects.base import Dialect, NameText
from pricing_core.rating.sql_text import Shape, own


class Oracle(Dialect):
    """Empty text is NULL here, so no SQL of a plan tells the two apart."""

    title = "Oracle"
    writer = "oracle"
    naming = "apply"
    has_booleans = False
    largest_number = "9E125"
    composes = "_COMPOSE"
    log10 = "_LOG(10, {})"
    split_part = None

    def _is_plain(self, character: str) -> bool:
        """How any other is read depends on the client's NLS_LANG."""
        return character.isascii() and character.isprintable()

    def _by_number(self, characters: str) -> list[str]:
        units = characters.encode("utf-16-be").hex("\\", 2)
        return [f"_TO_CHAR(_UNISTR('\\{units}'))"]

    def double(self, value: str) -> str:
        return own("CAST({} AS BINARY_DOUBLE)", value)

    def whole_text(self, number: str) -> str:
        return f"_TO_CHAR(CAST({number} AS INT))"

    def text_of(self, cell: str, name: NameText) -> str:
        """JSON writes dates and decimal marks in one way, whatever the session's language."""
        text = name(f"_JSON_VALUE(_JSON_ARRAY({cell}), '$[0]')")
        is_stamp = self.matches(text, Shape("[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:.*", ""))
        return f"CASE WHEN {is_stamp} THEN REPLACE({text}, 'T', ' ') ELSE {text} END"

    def is_number(self, cell: str) -> str | None:
        return f"""(_JSON_ARRAY({cell}) NOT LIKE '["%')"""

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)
