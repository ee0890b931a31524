"""Numbers and text in the SQL that sqlglot is given, and the shapes of text that a plan's SQL tests for.

That SQL is sqlglot's own dialect, with two additions for what it cannot translate. A function whose name starts with
an underscore is the database's own, and is written without it. `own` passes on a piece of the database's own syntax.
"""

from dataclasses import dataclass

from pricing_core.expressions.meaning import ISO_DATE, PLAIN_NUMBER


def sql_number(value: float) -> str:
    """With an exponent, a literal is a double. Without one it is a decimal, whose products overflow."""
    text = repr(float(value)).upper()
    text += "" if "E" in text else "E0"
    return f"({text})" if text.startswith("-") else text


def sql_literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def own(template: str, *arguments: str) -> str:
    """The template as it stands, with the translation of an argument in the place of each ``{}``."""
    return f"_OWN({', '.join([sql_literal(template), *arguments])})"


@dataclass(frozen=True)
class Shape:
    """A whole text fits ``regex``. Or, where there are none, it fits the pattern ``like`` and none of ``unlike``.

    In a pattern, ``*`` is any run of characters and ``?`` is one.
    """

    regex: str
    like: str
    unlike: tuple[str, ...] = ()


_WHOLE = "-?(0|[1-9][0-9]*)"
_NO_DECIMAL = ("*[^-0-9.]*", "?*-*", "*.*.*", "0[0-9]*", "-0[0-9]*")
_NO_NUMBER = ("*[^-+0-9.e]*", "*.*.*", "*e*[e.]*", "*[^e][-+]*", "*[-+e]", "e*", "[-+.]e*", "[-+].e*")
_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"

DIGITS = Shape("[0-9]+", "[0-9]*", ("*[^0-9]*",))
DECIMAL = Shape(f"{_WHOLE}[.][0-9]+", "*[0-9].[0-9]*", _NO_DECIMAL)
PADDED_WHOLE = Shape(f"{_WHOLE}[.]0+", "*[0-9].0*", (*_NO_DECIMAL, "*.*[1-9]*"))
#: In lower case, as a cast in an expression reads it.
SHORT_NUMBER = Shape(PLAIN_NUMBER, "*[0-9]*", (*_NO_NUMBER, "*e*[0-9][0-9][0-9]"))
#: In lower case, as a database may write it.
NUMBER = Shape(PLAIN_NUMBER.replace("{1,2}", "+"), "*[0-9]*", _NO_NUMBER)
DATE = Shape(ISO_DATE, _DAY)
STARTS_WITH_DATE = Shape(f"{ISO_DATE}.*", f"{_DAY}*")
TIME_STAMP = Shape(
    f"{ISO_DATE} [0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}[0-9.:+-]*",
    f"{_DAY} [0-9][0-9]:[0-9][0-9]:[0-9][0-9]*",
    (f"{'?' * 19}*[^-+0-9.:]*",),
)
MIDNIGHT = Shape(f"{ISO_DATE} 00:00:00([.]0+)?([+-][0-9:]+)?", f"{_DAY} 00:00:00*", ("*.*[1-9]*", *TIME_STAMP.unlike))
#: A cell without a digit from 1 to 9 is no date in any order.
WITHOUT_DIGITS = Shape("[^1-9]*", "*", ("*[1-9]*",))
