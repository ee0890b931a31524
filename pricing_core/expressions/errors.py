"""What is wrong with an expression, and where."""

import re

from pricing_core.errors import SpecError


class ExpressionError(SpecError):
    """An expression cannot be used as it is written.

    Attributes
    ----------
    text
        The whole expression.
    position
        The offset of the fault in the text, from zero, or None if it has no one place.
    """

    def __init__(self, message: str, text: str = "", position: int | None = None) -> None:
        super().__init__(message)
        self.text = text
        self.position = position

    def pointer(self) -> str:
        """The text, with a line that holds a caret under the place of the fault.

        >>> print(ExpressionError("", "Age ? 3", 4).pointer())
        Age ? 3
            ^
        """
        if self.position is None:
            return self.text
        lines = self.text.split("\n")
        before = self.text[: self.position].split("\n")
        indent = re.sub(r"[^\t]", " ", before[-1])
        lines.insert(len(before), f"{indent}^")
        return "\n".join(lines)


class Refusal(Exception):
    """A fault found by code that does not hold the text. It leaves this package as an `ExpressionError`."""

    def __init__(self, cause: str, position: int | None, advice: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.position = position
        self.advice = advice

    def within(self, text: str) -> ExpressionError:
        if self.position is None:
            place = ""
        elif self.position >= len(text.rstrip()):
            place = " (at the end)"
        else:
            place = f" (at character {self.position + 1})"
        return ExpressionError(f"{self.cause}{place}. {self.advice}".strip(), text, self.position)
