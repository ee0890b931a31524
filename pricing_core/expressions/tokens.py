"""An expression's text as tokens, with each word told apart as a name or a keyword.

SQL reserves many words that insurers use for columns. So sqlglot never sees a user's names or texts: each stands
in as ``t`` and its token's number, which also leads from any node back to its place. A word is a name wherever a value
is due, and a keyword wherever an operator is, so ``CASE WHEN End > Start THEN End END`` needs no quotes.
"""

import re
from dataclasses import dataclass
from typing import Literal

from pricing_core.expressions.errors import Refusal
from pricing_core.expressions.functions import require_function

Role = Literal["name", "number", "text", "date", "constant", "call", "group", "syntax"]

MOST_NESTING = 20

_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_PIECE = re.compile(
    rf"""(?P<word>{_NAME})
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
    |(?P<text>'(?:[^']|'')*')
    |(?P<quoted>"(?:[^"]|"")*")
    |(?P<sign><=|>=|<>|!=|==|\|\||::|--|/\*|\S)""",
    re.VERBOSE,
)
_CONSTANTS = ("NULL", "TRUE", "FALSE")
_NEVER_NAMES = ("AND", "OR", "NOT", "CASE", "WHEN", "THEN", "ELSE", "SELECT", *_CONSTANTS)
_SIGNS = ("+", "-", "*", "/", "%", "||", "=", "==", "<>", "!=", "<", "<=", ">", ">=")
_TYPES = {
    **dict.fromkeys(("INTEGER", "INT", "BIGINT", "SMALLINT"), "INT"),
    **dict.fromkeys(("DOUBLE", "FLOAT", "REAL"), "DOUBLE"),
    **dict.fromkeys(("TEXT", "VARCHAR", "STRING"), "TEXT"),
    "DATE": "DATE",
}
_ODD_SIGNS = {
    "'": ("This text has no closing quote", "A quote within a text is written twice."),
    '"': ("This name has no closing double quote", ""),
    ";": ("An expression is one value, and cannot hold several statements", "Remove the semicolon."),
    "^": ("There is no operator ^", "Use POWER(base, exponent)."),
    "&": ("There is no operator &", "Join conditions with AND, and texts with ||."),
    "|": ("There is no operator |", "Join conditions with OR, and texts with ||."),
    "!": ("There is no operator !", "Use NOT."),
    "--": ("An expression cannot hold a comment", "Put a space between two minus signs."),
    "/*": ("An expression cannot hold a comment", ""),
    **dict.fromkeys("`[", ("A name cannot be quoted in this way", 'Use double quotes, as in "Driver age".')),
    **dict.fromkeys("\u2018\u2019\u201c\u201d", ("This quote is curly", "Type a straight one.")),
    **dict.fromkeys("0123456789", ("This is not a number", "A name that starts with a digit needs double quotes.")),
}


@dataclass(frozen=True)
class Token:
    """``text`` is the name or value that it stands for, or for syntax the SQL itself."""

    role: Role
    text: str
    position: int


@dataclass(frozen=True)
class _Piece:
    shape: str
    text: str
    position: int

    @property
    def key(self) -> str:
        return self.text.upper()

    @property
    def unquoted(self) -> str:
        quote = self.text[0]
        return self.text[1:-1].replace(quote * 2, quote)


def quoted_name(column: str) -> str:
    """A column's name as an expression writes it.

    >>> print(quoted_name("DrivAge"), quoted_name("Driver age"), quoted_name("case"))
    DrivAge "Driver age" "case"
    """
    if re.fullmatch(_NAME, column) and column.upper() not in _NEVER_NAMES:
        return column
    return '"' + column.replace('"', '""') + '"'


def read_tokens(text: str) -> list[Token]:
    return _Reader(text).read()


def stand_in_sql(tokens: list[Token]) -> str:
    """The SQL that sqlglot parses. Each token has a line, so the line of an error names its token."""
    lines = []
    for index, token in enumerate(tokens):
        if token.role == "syntax":
            lines.append(token.text)
        elif token.role in ("call", "group"):
            lines.append(f"t{index}(")
        else:
            lines.append(f"t{index}")
    return "\n".join(lines)


class _Reader:
    """Reads a value and an operator in turn, and keeps track of the brackets and CASEs that are open."""

    def __init__(self, text: str) -> None:
        pieces = [_Piece(str(found.lastgroup), found[0], found.start()) for found in _PIECE.finditer(text)]
        self._end = _Piece("end", "", len(text.rstrip()))
        self._waiting = pieces[::-1]
        self._open: list[_Piece] = []
        self._tokens: list[Token] = []

    def read(self) -> list[Token]:
        for piece in reversed(self._waiting):
            if piece.shape == "sign" and piece.text in _ODD_SIGNS:
                cause, advice = _ODD_SIGNS[piece.text]
                raise Refusal(cause, piece.position, advice)
        value_due = True
        while value_due or self._waiting:
            piece = self._take()
            value_due = self._read_value(piece) if value_due else self._read_operator(piece)
        if self._open:
            last = self._open[-1]
            raise Refusal("This CASE has no END" if last.key == "CASE" else "A bracket is not closed", last.position)
        return self._tokens

    @property
    def _next(self) -> _Piece:
        return self._waiting[-1] if self._waiting else self._end

    @property
    def _within(self) -> str:
        return self._open[-1].key if self._open else ""

    def _take(self) -> _Piece:
        return self._waiting.pop() if self._waiting else self._end

    def _add(self, role: Role, text: str, piece: _Piece) -> None:
        self._tokens.append(Token(role, text, piece.position))

    def _enter(self, piece: _Piece) -> None:
        self._open.append(piece)
        if len(self._open) > MOST_NESTING:
            raise Refusal(
                f"The expression is nested more than {MOST_NESTING} deep",
                piece.position,
                "Move a part of it into a derived column.",
            )

    def _read_value(self, piece: _Piece) -> bool:
        """Read a piece where a value is due, and say whether one still is."""
        if piece.key == "SELECT":
            raise Refusal("An expression cannot hold a query", piece.position, "It sees one row at a time.")
        if piece.key in ("+", "-", "NOT"):
            self._add("syntax", piece.key, piece)
            return True
        if piece.key == "CASE":
            self._enter(piece)
            self._add("syntax", "CASE", piece)
            if self._next.key == "WHEN":
                self._add("syntax", "WHEN", self._take())
            return True
        if piece.key == "(":
            self._enter(piece)
            self._add("group", "(", piece)
            return True
        if piece.shape == "word" and piece.key not in _NEVER_NAMES and self._next.key == "(":
            self._open_call(piece)
            return True
        self._read_single_value(piece)
        return False

    def _open_call(self, piece: _Piece) -> None:
        self._take()
        if self._next.key != "SELECT":
            require_function(piece.key, piece.position)
        self._enter(piece)
        if piece.key == "CAST":
            self._add("syntax", "CAST(", piece)
        else:
            self._add("call", piece.key, piece)

    def _read_single_value(self, piece: _Piece) -> None:
        if piece.key in _CONSTANTS:
            self._add("constant", piece.key, piece)
        elif piece.key == "DATE" and self._next.shape == "text":
            self._add("date", self._take().unquoted, piece)
        elif piece.shape == "word" and piece.key not in _NEVER_NAMES:
            self._add("name", piece.text, piece)
        elif piece.shape == "quoted":
            if not piece.unquoted:
                raise Refusal("This name is empty", piece.position, "Text takes single quotes.")
            self._add("name", piece.unquoted, piece)
        elif piece.shape == "text":
            self._add("text", piece.unquoted, piece)
        elif piece.shape == "number":
            self._add("number", piece.text, piece)
        elif piece.shape == "end":
            raise Refusal("The expression stops where a value is needed", piece.position)
        else:
            advice = "A column of that name needs double quotes." if piece.shape == "word" else ""
            raise Refusal(f"A value is needed before '{piece.text}'", piece.position, advice)

    def _read_operator(self, piece: _Piece) -> bool:
        """Read a piece that follows a value, and say whether another value is due."""
        key = "LIKE" if piece.key == "ILIKE" else piece.key
        in_call = self._within not in ("", "(", "CASE", "CAST")
        if key in (*_SIGNS, "AND", "OR", "BETWEEN", "LIKE"):
            self._add("syntax", key, piece)
            return True
        if key in ("WHEN", "THEN", "ELSE") and self._within == "CASE":
            self._add("syntax", key, piece)
            return True
        if (key == "," and in_call) or self._is_comma_word(key):
            self._add("syntax", ",", piece)
            return True
        if key == "IN":
            if self._take().key != "(":
                raise Refusal("IN needs a list in brackets, such as ('A', 'B')", piece.position)
            self._enter(piece)
            self._add("syntax", "IN (", piece)
            return True
        if key == "NOT" and self._next.key in ("IN", "BETWEEN", "LIKE", "ILIKE"):
            self._add("syntax", key, piece)
        elif key == "IS":
            self._read_is(piece)
        elif key == "::" or (key == "AS" and self._within == "CAST"):
            self._add("syntax", f"{key} {self._read_type()}", piece)
        elif (key == "END" and self._within == "CASE") or (key == ")" and self._within not in ("", "CASE")):
            self._open.pop()
            self._add("syntax", key, piece)
        else:
            raise self._out_of_place(piece)
        return False

    def _is_comma_word(self, key: str) -> bool:
        """Whether this is the FROM or FOR that standard SQL puts between the arguments of some functions."""
        if self._within == "EXTRACT":
            return key == "FROM"
        if self._within not in ("SUBSTRING", "SUBSTR"):
            return False
        opened = self._open[-1].position
        has_start = any(token.text == "," and token.position > opened for token in self._tokens)
        return key == "FROM" or (key == "FOR" and has_start)

    def _read_is(self, piece: _Piece) -> None:
        words = ["IS"]
        if self._next.key == "NOT":
            words.append(self._take().key)
        if self._next.key not in _CONSTANTS:
            raise Refusal("IS must be followed by NULL, TRUE or FALSE", piece.position, "Compare values with = or <>.")
        words.append(self._take().key)
        self._add("syntax", " ".join(words), piece)

    def _read_type(self) -> str:
        piece = self._take()
        if piece.key == "DOUBLE" and self._next.key == "PRECISION":
            self._take()
        if piece.key not in _TYPES or self._next.key == "(":
            raise Refusal("A cast must be to INTEGER, DOUBLE, TEXT or DATE, with no size", piece.position)
        return _TYPES[piece.key]

    def _out_of_place(self, piece: _Piece) -> Refusal:
        if piece.key == ")" and self._within == "CASE":
            return Refusal("This CASE has no END", self._open[-1].position)
        if piece.key == ")":
            return Refusal("This bracket closes nothing", piece.position)
        if piece.key == ",":
            return Refusal("A comma cannot stand here", piece.position, "A number is written as 1234.5.")
        if piece.shape == "sign" or piece.key in (*_NEVER_NAMES, "END", "AS", "FROM"):
            return Refusal(f"'{piece.text}' cannot stand here", piece.position)
        return Refusal(
            f"An operator is needed before {piece.text}",
            piece.position,
            'A name with spaces needs double quotes, as in "Driver age".',
        )
