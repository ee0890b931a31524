"""A message as words with numbered places between them, so that the places can move before it is worded.

A piece of a large file is read as if it were a whole file. What is said of its rows and lines is then moved to the
numbers that they have in the file.

>>> message = ("Row ", Row(3), " holds 'row 3'", InAll(2), ".")
>>> in_words(message)
"Row 3 holds 'row 3' (2 rows in all)."
>>> in_words(relocated(message, lambda position: position + 1000))
"Row 1003 holds 'row 3' (2 rows or more)."
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from pricing_core.wording import counted

#: Turns a row's position in a piece into its position in the whole file. Both are counted from zero.
Position = Callable[[int], int]


@dataclass(frozen=True)
class Row:
    """A row's number, counted from 1 below the header."""

    row: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "row", int(self.row))  # JSON cannot hold NumPy's integers

    def __str__(self) -> str:
        return str(self.row)


@dataclass(frozen=True)
class Line:
    """A line's number, counted from 1 at the top of the file."""

    line: int

    def __str__(self) -> str:
        return str(self.line)


@dataclass(frozen=True)
class InAll:
    """How many rows have the fault, which is said only if there are several. A piece knows only of its own."""

    count: int
    complete: bool = True

    def __str__(self) -> str:
        if self.count < 2:
            return ""
        return f" ({counted(self.count, 'row')} {'in all' if self.complete else 'or more'})"


Part = str | Row | Line | InAll
Message = tuple[Part, ...]


def in_words(message: Iterable[Part]) -> str:
    return "".join(map(str, message))


def rows_named(message: Message) -> tuple[int, ...]:
    return tuple(part.row for part in message if isinstance(part, Row))


def lines_named(message: Message) -> tuple[int, ...]:
    return tuple(part.line for part in message if isinstance(part, Line))


def relocated(message: Message, position: Position, lines_before: int = 0) -> Message:
    """What was said of a piece, as it holds for the whole file."""
    moved: list[Part] = []
    for part in message:
        if isinstance(part, Row):
            moved.append(Row(position(part.row - 1) + 1))
        elif isinstance(part, Line):
            moved.append(Line(part.line + lines_before))
        elif isinstance(part, InAll):
            moved.append(replace(part, complete=False))
        else:
            moved.append(part)
    return tuple(moved)
