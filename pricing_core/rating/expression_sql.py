"""An expression as SQL that gives what Python gives, on DuckDB and PostgreSQL.

A column is read through its text, which is the one cast that every type allows. Within the SQL, a number is a double,
and a text is never empty but NULL.

NULLIF is not used. DuckDB expands it into two copies of its argument, so each level of nesting would double the work
without showing in the length of the SQL, which is how `_Writer._once` knows when to stop repeating a part.
"""

import itertools
from collections.abc import Callable
from functools import partial

from pricing_core.data.levels import ODD_SPACES, level_key
from pricing_core.expressions import Expression
from pricing_core.expressions.functions import LOWEST_COUNTS
from pricing_core.expressions.kinds import as_kind
from pricing_core.expressions.meaning import (
    FOLDED_LETTERS,
    ISO_DATE,
    LONGEST_TEXT,
    MONTH_STEPS,
    MOST_SLACK,
    NO_WORDS,
    PLAIN_NUMBER,
    ROUNDING_SLACK,
    TIME_STAMP,
    WHOLE_FLOATS,
    YES_WORDS,
)
from pricing_core.expressions.parsing import as_condition
from pricing_core.expressions.tree import Node

#: A guard repeats a part up to this long. A longer one is named in a subquery, or nesting would double it each time.
_LONGEST_REPEATED = 1000

_DOUBLE = "DOUBLE PRECISION"
_TYPES = {"number": _DOUBLE, "text": "VARCHAR", "date": "DATE", "condition": "BOOLEAN"}
_SIGNS = {"add": "+", "subtract": "-", "multiply": "*"}

_SPACE = rf"[\s{ODD_SPACES.strip(chr(9))}]"
_PADDED_WHOLE = "(-?(?:0|[1-9][0-9]*))[.]0+"
#: The cells that have a shorter spelling: blanks, whole numbers with idle zeros, and time stamps.
_RESPELLED = f"^{_SPACE}*(?:[(]missing[)]|{_PADDED_WHOLE})?{_SPACE}*$|{TIME_STAMP}"
_LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)"
_REAL_DATE = (
    "[0-9]{4}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
    f"|{_LEAP_YEAR}-02-29"
)
#: The logarithms of the largest float and of the smallest. PostgreSQL stops with an error beyond them.
_HIGHEST_LOG = "709.782712893384E0"
_LOWEST_LOG = "-745E0"


def expression_sql(expression: Expression, column: Callable[[str], str]) -> str:
    """SQL for an expression's value, which is NULL where it is missing.

    Parameters
    ----------
    expression
        From `parse` or `parse_condition`.
    column
        Gives the SQL that stands for a column's name: its quoted name, or the SQL of a derived column.
    """
    return _Writer(column).sql(expression.root)


def condition_sql(expression: Expression, column: Callable[[str], str]) -> str:
    """SQL that is true where a condition holds, and false where it does not or is unknown."""
    return f"COALESCE({expression_sql(as_condition(expression), column)}, FALSE)"


class _Writer:
    """Whatever it writes can stand as an operand without further brackets."""

    def __init__(self, column: Callable[[str], str]) -> None:
        self._column = column
        self._serial = itertools.count(1)
        self._steps: dict[str, Callable[[Node], str]] = {
            **dict.fromkeys((*_SIGNS, "divide"), lambda node: self._once(_finite, self._arithmetic(node))),
            "column": self._read,
            "literal": _literal,
            "round": lambda node: self._once(lambda number: _rounded(number, node.value), *self._arguments(node)),
            "least": self._extreme,
            "greatest": self._extreme,
            "case": self._case,
            "compare": self._compare,
            "same": self._in_texts,
            "in_texts": self._in_texts,
            "in_numbers": self._in_numbers,
            "like": self._like,
            "to_number": self._to_number,
            "to_text": self._to_text,
            "to_date": self._to_date,
        }

    def sql(self, node: Node) -> str:
        if node.operation in self._steps:
            return self._steps[node.operation](node)
        arguments = self._arguments(node)
        for index, lowest in LOWEST_COUNTS.get(node.operation, {}).items():
            arguments[index] = self._count(node.arguments[index], arguments[index], lowest)
        if node.operation in _GUARDED:
            return self._once(_GUARDED[node.operation], *arguments)
        sql = _PLAIN[node.operation](*arguments)
        return self._once(_unless_empty, sql) if node.operation in _MAY_GIVE_EMPTY else sql

    def _arguments(self, node: Node) -> list[str]:
        return [self.sql(argument) for argument in node.arguments]

    def _once(self, write: Callable[..., str], *parts: str) -> str:
        """What ``write`` makes of parts that it may repeat."""
        operands = []
        named = []
        for part in parts:
            if len(part) <= _LONGEST_REPEATED:
                operands.append(part)
            else:
                operands.append(f'"#{next(self._serial)}"')
                named.append(f"{part} AS {operands[-1]}")
        if not named:
            return write(*operands)
        # Without DISTINCT, PostgreSQL would copy each part back to the places that name it.
        return f'(SELECT {write(*operands)} FROM (SELECT DISTINCT {", ".join(named)}) AS "#")'

    def _cell(self, node: Node) -> str:
        return f"CAST({self._column(node.value)} AS VARCHAR)"

    def _cell_text(self, node: Node) -> str:
        return self._once(_spelled, self._column(node.value))

    def _respelled(self, text: str) -> str:
        return self._once(_unless_empty, rf"REGEXP_REPLACE({text}, '{_RESPELLED}', '\1\2')")

    def _read(self, node: Node) -> str:
        if node.kind == "text":
            return self._respelled(self._cell_text(node))
        if node.kind == "any":
            return self._once(_unless_blank, f"({self._column(node.value)})")
        readers = {"number": _cell_number, "date": _cell_date, "condition": _cell_flag}
        return self._once(readers[node.kind], f"LOWER(TRIM({self._cell(node)}))")

    def _arithmetic(self, node: Node) -> str:
        """An overflow survives these steps, unless it is a divisor. So one guard serves a whole run of them."""
        if node.operation == "divide":
            dividend, divisor = node.arguments
            return f"({self._arithmetic(dividend)} / {self._once(_unless_zero, self.sql(divisor))})"
        if node.operation in _SIGNS:
            left, right = node.arguments
            return f"({self._arithmetic(left)} {_SIGNS[node.operation]} {self._arithmetic(right)})"
        return self.sql(node)

    def _count(self, node: Node, number: str, lowest: int) -> str:
        if node.is_literal and node.value is not None:
            return str(int(min(node.value, LONGEST_TEXT)))
        return self._once(
            lambda n: f"CASE WHEN {n} >= {lowest} THEN CAST(FLOOR(LEAST({n}, {LONGEST_TEXT})) AS INTEGER) END", number
        )

    def _extreme(self, node: Node) -> str:
        """Databases skip a NULL among the arguments of LEAST and GREATEST."""
        function = node.operation.upper()

        def write(*values: str) -> str:
            absent = " OR ".join(f"{value} IS NULL" for value in values)
            if node.kind == "any":
                ranks = [_rank(value) for value in values]
                choices = " ".join(f"WHEN {rank} THEN {value}" for rank, value in zip(ranks, values, strict=True))
                extreme = f"CASE {function}({', '.join(ranks)}) {choices} END"
            else:
                extreme = f"{function}({', '.join(values)})"
            return f"CASE WHEN {absent} THEN NULL ELSE {extreme} END"

        return self._once(write, *self._arguments(node))

    def _case(self, node: Node) -> str:
        branches = " ".join(f"WHEN {self.sql(test)} THEN {self.sql(result)}" for test, result in node.branches)
        return f"CASE {branches} ELSE {self.sql(node.arguments[-1])} END"

    def _compare(self, node: Node) -> str:
        sides = self._arguments(node)
        if node.arguments[0].kind == "any":
            sides = [self._once(_rank, side) for side in sides]
        return f"({sides[0]} {node.value} {sides[1]})"

    def _key(self, node: Node) -> str:
        """A value as `level_key` reads it."""
        text = self._cell_text(node) if node.is_column else self.sql(as_kind(node, "text"))
        key = f"LOWER({_trimmed(text)})"
        for letter, folded in FOLDED_LETTERS.items():
            key = f"REPLACE({key}, '{letter}', '{folded}')"
        return self._respelled(key)

    def _in_texts(self, node: Node) -> str:
        subject, *choices = node.arguments
        keys = [_quoted(level_key(choice.value)) if choice.is_literal else self._key(choice) for choice in choices]
        return _among(self._key(subject), *keys)

    def _in_numbers(self, node: Node) -> str:
        def write(key: str, *numbers: str) -> str:
            # NaN stands for a text that is no number. In both databases it equals no number, and is not NULL.
            number = f"CASE WHEN {key} <> '' THEN COALESCE({_number_in(key)}, 'NaN') END"
            return _among(number, *numbers)

        subject, *choices = node.arguments
        return self._once(write, self._key(subject), *map(self.sql, choices))

    def _like(self, node: Node) -> str:
        pattern = level_key(node.value).replace("!", "!!")
        return f"({self._key(node.arguments[0])} LIKE {_quoted(pattern)} ESCAPE '!')"

    def _to_number(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "condition":
            return f"CAST(CAST({self.sql(source)} AS INTEGER) AS {_DOUBLE})"
        return self._once(_number_in, self._key(source))

    def _to_text(self, node: Node) -> str:
        source = node.arguments[0]
        value = self.sql(source)
        if source.kind == "number":
            value = f"({value} + 0E0)"  # adding zero turns -0.0 into 0.0
        return self._respelled(f"CAST({value} AS VARCHAR)")

    def _to_date(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "text":
            return self._once(_date_in, _trimmed(self.sql(source)))
        if source.is_column:
            return self._once(_cell_date_if_any, f"TRIM({self._cell(source)})")
        return self.sql(as_kind(source, "date"))


def _literal(node: Node) -> str:
    if node.value is None or node.value == "":
        return "NULL" if node.kind == "any" else f"CAST(NULL AS {_TYPES[node.kind]})"
    if node.kind == "number":
        return _double(node.value)
    if node.kind == "date":
        return f"DATE '{node.value.isoformat()}'"
    return _quoted(node.value) if node.kind == "text" else str(node.value).upper()


def _double(number: float) -> str:
    """PostgreSQL reads even a literal with an exponent as a decimal."""
    digits = repr(number).upper()
    return f"CAST({digits}{'' if 'E' in digits else 'E0'} AS {_DOUBLE})"


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _among(value: str, *choices: str) -> str:
    return f"({value} = {choices[0]})" if len(choices) == 1 else f"({value} IN ({', '.join(choices)}))"


def _trimmed(text: str) -> str:
    return f"TRIM(REGEXP_REPLACE({text}, '{_SPACE}+', ' ', 'g'))"


def _spelled(cell: str) -> str:
    """The text 1.10 is a code that keeps its zero, but a DECIMAL of 1.10 is the number 1.1."""
    text = f"CAST({cell} AS VARCHAR)"
    is_decimal = f"LEFT(CAST(PG_TYPEOF({cell}) AS VARCHAR), 7) IN ('decimal', 'numeric')"
    return rf"CASE WHEN {is_decimal} THEN REGEXP_REPLACE({text}, '([.][0-9]*[1-9])0+$', '\1') ELSE {text} END"


def _unless_empty(text: str) -> str:
    return f"CASE WHEN {text} <> '' THEN {text} END"


def _unless_blank(value: str) -> str:
    return f"CASE WHEN {_trimmed(f'CAST({value} AS VARCHAR)')} NOT IN ('', '(missing)') THEN {value} END"


def _cell_number(text: str) -> str:
    words = f"WHEN {text} = 'true' THEN '1' WHEN {text} = 'false' THEN '0'"
    return f"CAST(CASE {words} WHEN {text} NOT IN ('', 'nan') THEN {text} END AS {_DOUBLE})"


def _cell_flag(text: str) -> str:
    yes = _among(text, *map(_quoted, YES_WORDS))
    no = _among(text, *map(_quoted, NO_WORDS))
    return f"CASE WHEN {yes} THEN TRUE WHEN {no} THEN FALSE ELSE {_cell_number(text)} <> 0 END"


def _cell_date(text: str) -> str:
    """Any other way of writing a date stops the query, since the database would guess the order of day and month."""
    day = f"LEFT({text}, 10)"
    refusal = f"WHEN {text} <> '' THEN 'not written as year-month-day: ' || {text}"
    return f"CAST(CASE WHEN {day} SIMILAR TO '{ISO_DATE}' THEN {day} {refusal} END AS DATE)"


def _cell_date_if_any(text: str) -> str:
    """A cell without digits is no date, but one such as 31/12/2024 is a date that must not quietly go missing."""
    day = f"LEFT({text}, 10)"
    return (
        f"CASE WHEN {day} SIMILAR TO '{ISO_DATE}' THEN {_date_in(day)} "
        f"WHEN {text} NOT SIMILAR TO '[^1-9]*' THEN {_cell_date(text)} END"
    )


def _date_in(text: str) -> str:
    return f"CAST(CASE WHEN {text} SIMILAR TO '{_REAL_DATE}' THEN {text} END AS DATE)"


def _number_in(key: str) -> str:
    words = f"WHEN {key} = 'true' THEN '1' WHEN {key} = 'false' THEN '0'"
    return f"CAST(CASE WHEN {key} SIMILAR TO '{PLAIN_NUMBER}' THEN {key} {words} END AS {_DOUBLE})"


def _rank(value: str) -> str:
    """A number or a date of any type as a double. As text, 9 would come after 10."""
    text = f"LOWER(TRIM(CAST({value} AS VARCHAR)))"
    days = f"{_cell_date(text)} - DATE '1970-01-01'"
    return f"CASE WHEN LEFT({text}, 10) SIMILAR TO '{ISO_DATE}' THEN {days} ELSE {_cell_number(text)} END"


def _finite(number: str) -> str:
    """Both databases put NaN above infinity."""
    return f"CASE WHEN ABS({number}) < 'Infinity' THEN {number} END"


def _unless_zero(number: str) -> str:
    return f"CASE WHEN {number} <> 0 THEN {number} END"


def _positive(number: str) -> str:
    return f"CASE WHEN {number} > 0 THEN {number} END"


def _rounded(number: str, digits: int) -> str:
    scale = f"1E{abs(digits)}"
    scaled = f"ABS({number}) {'*' if digits >= 0 else '/'} {scale}"
    whole = f"FLOOR({scaled} + LEAST({scaled} * {ROUNDING_SLACK!r}, {MOST_SLACK!r}E0) + 0.5E0)"
    size = f"{whole} {'/' if digits >= 0 else '*'} {scale}"
    return f"CASE WHEN {scaled} < {WHOLE_FLOATS!r}E0 THEN SIGN({number}) * ({size}) ELSE {number} END"


def _remainder(dividend: str, divisor: str) -> str:
    left = f"ABS({dividend}) - ABS({divisor}) * FLOOR(ABS({dividend} / {_unless_zero(divisor)}))"
    return f"CASE WHEN ABS({left}) < 'Infinity' THEN SIGN({dividend}) * GREATEST({left}, 0) END"


def _power(base: str, exponent: str) -> str:
    size = f"{exponent} * LN(ABS({_unless_zero(base)}))"
    return (
        f"CASE WHEN {base} = 0 AND {exponent} < 0 OR {base} < 0 AND {exponent} <> FLOOR({exponent}) THEN NULL "
        f"WHEN {size} > {_HIGHEST_LOG} THEN NULL WHEN {size} < {_LOWEST_LOG} THEN 0 "
        f"WHEN {base} IS NOT NULL AND {exponent} IS NOT NULL THEN POWER({base}, {exponent}) END"
    )


def _part(unit: str, date: str) -> str:
    return f"CAST(EXTRACT({unit} FROM {date}) AS {_DOUBLE})"


def _months(date: str) -> str:
    return f"({_part('YEAR', date)} * 12 + {_part('MONTH', date)})"


def _year_starts(start: str, end: str) -> str:
    return f"({_part('YEAR', end)} - {_part('YEAR', start)})"


def _whole_periods(start: str, end: str, months: int) -> str:
    steps = f"({_months(end)} - {_months(start)}) * {MONTH_STEPS} + {_part('DAY', end)} - {_part('DAY', start)}"
    return f"TRUNC(({steps}) / {MONTH_STEPS * months})"


_MAY_GIVE_EMPTY = ("left", "right", "substring", "split_part", "trim", "replace", "concat")

#: The operations that write each argument once.
_PLAIN: dict[str, Callable[..., str]] = {
    "negate": "(0 - {})".format,
    "abs": "ABS({})".format,
    "floor": "FLOOR({})".format,
    "ceil": "CEIL({})".format,
    "coalesce": lambda *values: f"COALESCE({', '.join(values)})",
    "and": lambda *tests: f"({' AND '.join(tests)})",
    "or": lambda *tests: f"({' OR '.join(tests)})",
    "not": "(NOT {})".format,
    "is_null": "({} IS NULL)".format,
    "in_values": _among,
    "left": "LEFT({}, {})".format,
    "right": "RIGHT({}, {})".format,
    "substring": "SUBSTRING({} FROM {} FOR {})".format,
    "split_part": "SPLIT_PART({}, {}, {})".format,
    "upper": "UPPER({})".format,
    "lower": "LOWER({})".format,
    "trim": _trimmed,
    "length": "CAST(CHAR_LENGTH({}) AS DOUBLE PRECISION)".format,
    "replace": "REPLACE({}, COALESCE({}, ''), COALESCE({}, ''))".format,
    "join": lambda *texts: f"({' || '.join(texts)})",
    "concat": lambda *texts: "(" + " || ".join(f"COALESCE({text}, '')" for text in texts) + ")",
    "year": partial(_part, "YEAR"),
    "month": partial(_part, "MONTH"),
    "day": partial(_part, "DAY"),
    "days_between": "CAST({1} - {0} AS DOUBLE PRECISION)".format,
    "year_starts": _year_starts,
}

#: The operations that repeat an argument.
_GUARDED: dict[str, Callable[..., str]] = {
    "ln": lambda number: f"LN({_positive(number)})",
    "log10": lambda number: f"LOG10({_positive(number)})",
    "null_if": lambda value, unwanted: f"CASE WHEN {value} = {unwanted} THEN NULL ELSE {value} END",
    "remainder": _remainder,
    "power": _power,
    "sqrt": lambda number: f"SQRT(CASE WHEN {number} >= 0 THEN {number} END)",
    "exp": lambda x: f"CASE WHEN {x} < {_LOWEST_LOG} THEN 0 WHEN {x} <= {_HIGHEST_LOG} THEN EXP({x}) END",
    "month_starts": lambda start, end: f"({_months(end)} - {_months(start)})",
    "months_between": lambda start, end: _whole_periods(start, end, 1),
    "years_between": lambda start, end: _whole_periods(start, end, 12),
}
