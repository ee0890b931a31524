"""From a text to a checked expression."""

from functools import lru_cache

from pricing_core.expressions.errors import ExpressionError, Refusal
from pricing_core.expressions.kinds import as_kind
from pricing_core.expressions.tokens import read_tokens
from pricing_core.expressions.tree import Expression, Kind

_MOST_CHARACTERS = 50_000


def parse(text: str) -> Expression:
    """Read and check an expression.

    Raises
    ------
    ExpressionError
        If the text is not in the subset of SQL that a spec may use, or mixes kinds of value.

    Examples
    --------
    >>> expression = parse("DrivAge - LicenceYears")
    >>> expression.kind, expression.columns
    ('number', ('DrivAge', 'LicenceYears'))
    """
    return _parse(_require_text(text), "any")


def parse_condition(text: str) -> Expression:
    """Read and check an expression that must be true or false. A bare column is read as a yes/no flag.

    Raises
    ------
    ExpressionError
        As `parse` does, and if the expression gives a number, a text or a date.

    Examples
    --------
    >>> parse_condition("Year >= 2003 AND VehUsage <> 'Fleet'").columns
    ('Year', 'VehUsage')
    """
    return _parse(_require_text(text), "condition")


def as_condition(expression: Expression) -> Expression:
    """The expression as `parse_condition` reads it."""
    return expression if expression.kind == "condition" else parse_condition(expression.text)


def _require_text(text: object) -> str:
    if not isinstance(text, str):
        raise ExpressionError(f"An expression must be text, but this one is {text!r}.", str(text))
    if not text.strip():
        raise ExpressionError("The expression is empty.", text)
    if len(text) > _MOST_CHARACTERS:
        raise ExpressionError(f"The expression is longer than {_MOST_CHARACTERS:,} characters.", text)
    return text


@lru_cache(maxsize=1024)
def _parse(text: str, kind: Kind) -> Expression:
    # sqlglot is slow to import, and most specs hold no expression.
    from pricing_core.expressions.translating import tree_of

    try:
        return Expression(text, as_kind(tree_of(read_tokens(text)), kind))
    except Refusal as refusal:
        raise refusal.within(text) from None
    except RecursionError:
        message = "The expression has too many steps. Move a part of it into a derived column."
        raise ExpressionError(message, text) from None
