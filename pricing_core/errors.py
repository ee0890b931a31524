"""What can go wrong. Code acts on an error's fields, and its message is only ever shown."""

import copy
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, Self

from pricing_core.messages import InAll, Line, Part, Position, Row, in_words, lines_named, relocated, rows_named

#: An error keeps the numbers of this many rows, and counts them all.
MOST_ROWS = 1000

_FIELDS = ("advice", "code", "column", "target", "peril", "rows", "count", "lines", "amount", "screen_text")
_PART_WITH_KEY: dict[str, Callable[..., Part]] = {"row": Row, "line": Line, "count": InAll}
_ASIDE = re.compile(r" \([^()]*(?:(?<![\w-])--[a-z]|\bin Python\b|\bin the spec\b)[^()]*\)(?!')")


class PricingError(ValueError):
    """A problem that the user can mend.

    Parameters
    ----------
    *message
        The finished text, or its parts in order. A `Row` or `Line` among them is worded last, so that it can move.
    advice
        Sentences that follow the message, where a notice of this error should show them as its treatment.
    code
        The kind of problem, for code that must tell it from others.
    column, target, peril
        Where the problem is.
    rows, lines
        The rows or lines at fault, numbered from 1. By default, those that the message's parts name.
    count
        How many rows are at fault, where ``rows`` holds only some.
    amount
        The money at stake.
    screen_text
        What a page shows in place of the message, where that speaks of keys, or of shares that a box takes in percent.

    Examples
    --------
    >>> error = DataError("Column 'age' is empty in row ", Row(3), ".", code="empty", column="age")
    >>> error = error.relocated(lambda position: position + 100).within("Cannot read 'book.csv'. ")
    >>> str(error), error.code, error.rows
    ("Cannot read 'book.csv'. Column 'age' is empty in row 103.", 'empty', (103,))
    """

    def __init__(
        self,
        *message: Part,
        advice: str = "",
        code: str | None = None,
        column: str | None = None,
        target: str | None = None,
        peril: str | None = None,
        rows: Iterable[int] | None = None,
        count: int | None = None,
        lines: Iterable[int] | None = None,
        amount: float | None = None,
        screen_text: str = "",
    ) -> None:
        self.message = message
        self.advice = advice
        self.code = code
        self.column = None if column is None else str(column)
        self.target = target
        self.peril = peril
        every_row = list(rows_named(message) if rows is None else rows)
        self.rows = tuple(int(row) for row in every_row[:MOST_ROWS])
        if count is None:
            count = next((part.count for part in message if isinstance(part, InAll)), len(every_row))
        self.count = int(count)
        self.lines = lines_named(message) if lines is None else tuple(int(line) for line in lines)
        self.amount = None if amount is None else float(amount)
        self.screen_text = screen_text
        super().__init__(self._worded())

    def within(self, context: str, *, target: str | None = None, peril: str | None = None) -> Self:
        """The same error with ``context`` before its message, such as ``"Peril 'Fire': "``."""
        return self._with(
            message=(context, *self.message),
            screen_text=self.screen_text and context + self.screen_text,
            target=target or self.target,
            peril=peril or self.peril,
        )

    def relocated(self, position: Position, lines_before: int = 0) -> Self:
        """An error about a piece of a file, with the rows and lines of the whole file."""
        message = relocated(self.message, position, lines_before)
        rows = tuple(int(position(row - 1)) + 1 for row in self.rows)
        if rows != self.rows and not rows_named(message):
            # Finished text cannot be renumbered, and must not send the user to the wrong row.
            message += (
                " Any row number here is counted within a piece. In the whole file, see row ",
                Row(rows[0]),
                ".",
            )
        return self._with(message=message, rows=rows, lines=tuple(line + lines_before for line in self.lines))

    def to_json(self) -> str:
        """The form in which it passes between processes. `error_from_json` reads it."""
        kind = next(kind for kind in type(self).__mro__ if kind in _KINDS.values())
        message = [asdict(part) if isinstance(part, Row | Line | InAll) else str(part) for part in self.message]
        return json.dumps({"kind": kind.__name__, "message": message} | {name: getattr(self, name) for name in _FIELDS})

    def _with(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        changed.args = (changed._worded(),)
        return changed

    def _worded(self) -> str:
        text = in_words(self.message)
        return f"{text} {self.advice}" if self.advice else text


class SpecError(PricingError):
    """The model spec, or an option, is not valid."""


class DataError(PricingError):
    """A file or table cannot be used as it is."""


class FitError(PricingError):
    """A fit reached no result that can be trusted."""


class PricingWarning(UserWarning):
    """The work went on, under a treatment that the user should know of."""


_KINDS = {kind.__name__: kind for kind in (PricingError, SpecError, DataError, FitError)}


def on_screen(message: object) -> str:
    """An error, a notice or their text, as a page shows it.

    A message names a setting as a page labels it. How a command, Python or a spec sets it follows in brackets that
    hold a flag, or the words "in Python" or "in the spec". A page leaves those brackets out.

    >>> on_screen(DataError("Set the date order (date_order in the spec, or --date-order) to day, month, year."))
    'Set the date order to day, month, year.'
    """
    if isinstance(message, PricingError) and message.screen_text:
        return message.screen_text
    return _ASIDE.sub("", str(message))


def error_from_json(text: str) -> PricingError:
    """The error that `PricingError.to_json` wrote, with its type and its fields."""
    fields = json.loads(text)
    kind = _KINDS[fields.pop("kind")]
    message = [_part_from_json(part) for part in fields.pop("message")]
    return kind(*message, **fields)


def _part_from_json(written: str | dict[str, Any]) -> Part:
    if isinstance(written, str):
        return written
    kind = next(kind for key, kind in _PART_WITH_KEY.items() if key in written)
    return kind(**written)
