"""An expression as SQL that gives what Python gives, in the forms of value that `sql_cells` describes.

Databases disagree on 1/0, LN(0), rounding, remainders and a NULL among the arguments of LEAST, so each of those is
written out. No operation fails, which lets `Scope` work a value out before the CASE that needs it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pricing_core.data.levels import MISSING, level_label
from pricing_core.errors import SpecError
from pricing_core.expressions import Expression
from pricing_core.expressions.functions import LOWEST_COUNTS
from pricing_core.expressions.kinds import as_kind
from pricing_core.expressions.meaning import LONGEST_TEXT, MONTH_STEPS, MOST_SLACK, ROUNDING_SLACK, WHOLE_FLOATS
from pricing_core.expressions.parsing import as_condition
from pricing_core.expressions.tree import Node
from pricing_core.rating import sql_text
from pricing_core.rating.letters import spellings
from pricing_core.rating.sql_cells import Cells, Value, leap_days
from pricing_core.rating.sql_text import sql_number

#: The logarithms of the largest float and of the smallest. Some databases stop with an error beyond them.
_HIGHEST_LOG = "709.782712893384E0"
_LOWEST_LOG = "-745E0"
#: Without SPLIT_PART, each part before the one that is wanted takes a step.
_MOST_PARTS = 20


class ExpressionSql:
    """``column`` gives the value that a name stands for. ``labels`` are texts that a result may be matched with."""

    def __init__(self, cells: Cells, column: Callable[[str], Value], labels: Sequence[str] = ()) -> None:
        self._cells = cells
        self._scope = cells.scope
        self._dialect = cells.dialect
        self._column = column
        self._labels = labels
        #: The operations that give a predicate. Each is a function of its node.
        self._tests: dict[str, Callable[[Node], str]] = {
            "and": lambda node: f"({' AND '.join(map(self._test, node.arguments))})",
            "or": lambda node: f"({' OR '.join(map(self._test, node.arguments))})",
            "not": lambda node: f"(NOT {self._test(node.arguments[0])})",
            "is_null": lambda node: f"({self._sql(node.arguments[0])} IS NULL)",
            "compare": self._compare,
            "in_values": lambda node: cells.among(self._sql(node.arguments[0]), map(self._choice, node.arguments[1:])),
            "same": self._in_texts,
            "in_texts": self._in_texts,
            "like": self._like,
        }
        #: The other operations that are functions of their node.
        self._of_nodes: dict[str, Callable[[Node], str]] = {
            "column": lambda node: cells.read(column(node.value), node.kind),
            "literal": self._literal,
            "round": self._rounded,
            "least": self._extreme,
            "greatest": self._extreme,
            "case": self._case,
            "in_numbers": self._in_numbers,
            "split_part": self._split_part,
            "to_number": self._to_number,
            "to_text": lambda node: cells.text(self._value(node.arguments[0])),
            "to_date": self._to_date,
        }
        self._of_arguments = _OF_NUMBERS | self._of_numbers() | self._of_texts() | self._of_dates()

    def value(self, expression: Expression) -> Value:
        return self._value(expression.root)

    def holds(self, expression: Expression) -> str:
        """A predicate that is true where a condition holds, and false where it does not or is unknown."""
        flag = self._scope.number(f"CASE WHEN {self._test(as_condition(expression).root)} THEN 1 ELSE 0 END", "cover")
        return f"({flag} = 1)"

    def _value(self, node: Node) -> Value:
        if node.is_column and node.kind == "any":
            return self._column(node.value)
        if node.kind != "any":
            return Value(self._sql(node), node.kind)
        # Which of its columns is handed on may change from row to row, but they are of one type.
        sources = [self._column(own.value) for own in node.outcomes() if own.is_column]
        tests = ["1 = 1" if own.kind == "number" else own.is_number for own in sources]
        is_number = " OR ".join(dict.fromkeys(filter(None, tests)))
        return Value(self._sql(node), "any", f"({is_number})" if is_number else None)

    def _sql(self, node: Node) -> str:
        if node.operation in self._tests:
            test = self._test(node)
            sql = f"CASE WHEN {test} THEN 1 WHEN NOT {test} THEN 0 END"
        elif node.operation in self._of_nodes:
            sql = self._of_nodes[node.operation](node)
        else:
            sql = self._of_arguments[node.operation](*self._arguments(node))
        return self._scope.name(sql, "text" if node.kind in ("text", "any") else "number")

    def _test(self, node: Node) -> str:
        return self._tests[node.operation](node) if node.operation in self._tests else f"({self._sql(node)} = 1)"

    def _arguments(self, node: Node) -> list[str]:
        arguments = [self._sql(argument) for argument in node.arguments]
        for index, lowest in LOWEST_COUNTS.get(node.operation, {}).items():
            arguments[index] = self._count(node.arguments[index], arguments[index], lowest)
        return arguments

    def _count(self, node: Node, number: str, lowest: int) -> str:
        if node.is_literal and node.value is not None:
            return str(int(min(node.value, LONGEST_TEXT)))
        count = f"CASE WHEN {number} > {LONGEST_TEXT} THEN {LONGEST_TEXT} WHEN {number} >= {lowest} THEN {number} END"
        return f"CAST({self._scope.number(f'FLOOR({count})')} AS INT)"

    def _literal(self, node: Node) -> str:
        is_text = node.kind in ("text", "any")
        if node.value is None or node.value == "":
            return self._dialect.whole_text("NULL") if is_text else self._dialect.double("NULL")
        if is_text:
            return self._dialect.exact(self._dialect.literal(node.value))
        return str(int(node.value)) if node.kind == "condition" else self._dialect.double(self._choice(node))

    def _choice(self, node: Node) -> str:
        """A number or a date to compare with. A constant needs no cast there."""
        if not node.is_literal or node.value is None:
            return self._sql(node)
        return sql_number(int(node.value.isoformat().replace("-", "")) if node.kind == "date" else node.value)

    def _case(self, node: Node) -> str:
        branches = " ".join(f"WHEN {self._test(test)} THEN {self._sql(result)}" for test, result in node.branches)
        return f"CASE {branches} ELSE {self._sql(node.arguments[-1])} END"

    def _rank(self, node: Node) -> str:
        return self._cells.rank(self._value(node)) if node.kind == "any" else self._sql(node)

    def _compare(self, node: Node) -> str:
        left, right = map(self._rank, node.arguments)
        return f"({left} {node.value} {right})"

    def _extreme(self, node: Node) -> str:
        """NULL if any argument is."""
        keeps, yields = ("<=", ">") if node.operation == "least" else (">=", "<")
        first, *others = node.arguments
        value = self._sql(first)
        rank = self._rank(first)
        for other in others:
            own = self._rank(other)
            choice = f"CASE WHEN {rank} {keeps} {own} THEN {{}} WHEN {rank} {yields} {own} THEN {{}} END".format
            rank = self._scope.number(choice(rank, own))
            value = self._scope.text(choice(value, self._sql(other))) if node.kind == "any" else rank
        return value

    def _key(self, node: Node, labels: Sequence[str] | None) -> str:
        """A value as `level_key` reads it, and NULL if it is missing."""
        source = self._value(replace(node, kind="any") if node.is_column else node)
        key = self._cells.key(Value(self._cells.text(source), "any", source.is_number), labels)
        return self._scope.text(f"CASE WHEN {key} <> '{MISSING}' THEN {key} END")

    def _in_texts(self, node: Node) -> str:
        subject, *choices = node.arguments
        if not choices[0].is_literal:
            return f"({self._key(subject, None)} = {self._key(choices[0], None)})"
        labels = [level_label(choice.value) for choice in choices]
        keys = map(self._cells.folding(labels).key, labels)
        literals = [self._dialect.key_literal(spelling) for key in keys for spelling in spellings(key)]
        return self._cells.among(self._key(subject, labels), literals)

    def _in_numbers(self, node: Node) -> str:
        """A text that is no number is unequal to every number."""
        subject, *choices = node.arguments
        key = self._key(subject, ["0"])
        numbers = [self._choice(choice) for choice in choices]
        is_known = f"{key} IS NOT NULL" if choices[0].is_literal else f"{key} IS NOT NULL AND {numbers[0]} IS NOT NULL"
        return f"CASE WHEN {self._cells.among(self._cells.number_in(key), numbers)} THEN 1 WHEN {is_known} THEN 0 END"

    def _like(self, node: Node) -> str:
        pattern = level_label(node.value)
        # An underscore stands for one letter, with its accent if it has one.
        labels = [pattern, "0", *self._labels, "ss"] if "_" in pattern else [pattern, "0", "ss"]
        return self._dialect.like(self._key(node.arguments[0], labels), self._cells.folding(labels).key(pattern))

    def _to_number(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "condition":
            return self._dialect.double(self._sql(source))
        return self._cells.number_in(self._key(source, ["0"]))

    def _to_date(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "text":
            return self._cells.day_in(self._cells.spaced(self._sql(source)), sql_text.DATE)
        if source.is_column:
            return self._cells.date_if_any(self._column(source.value))
        return self._sql(as_kind(source, "date"))

    def _of_numbers(self) -> dict[str, Callable[..., str]]:
        def finite(sql: str) -> str:
            number = self._scope.number(sql)
            return f"CASE WHEN ABS({number}) <= {self._dialect.largest_number} THEN {number} END"

        def remainder(dividend: str, divisor: str) -> str:
            times = self._scope.number(f"ABS({dividend} / {_unless_zero(divisor)})")
            left = self._scope.number(
                f"ABS({dividend}) - ABS({divisor}) * {self._scope.number(_whole('FLOOR', times))}"
            )
            return finite(f"SIGN({dividend}) * CASE WHEN {left} < 0 THEN 0E0 ELSE {left} END")

        def power(base: str, exponent: str) -> str:
            size = self._scope.number(f"{exponent} * LN(ABS({_unless_zero(base)}))")
            is_root = f"{exponent} <> {self._scope.number(_whole('FLOOR', exponent))}"
            return (
                f"CASE WHEN {base} = 0 AND {exponent} < 0 OR {base} < 0 AND {is_root} THEN NULL "
                f"WHEN {size} > {_HIGHEST_LOG} THEN NULL WHEN {size} < {_LOWEST_LOG} THEN 0E0 "
                f"WHEN {base} IS NOT NULL AND {exponent} IS NOT NULL THEN POWER({base}, {exponent}) END"
            )

        return {
            "add": lambda left, right: finite(f"{left} + {right}"),
            "subtract": lambda left, right: finite(f"{left} - {right}"),
            "multiply": lambda left, right: finite(f"{left} * {right}"),
            "divide": lambda left, right: finite(f"{left} / {_unless_zero(right)}"),
            "remainder": remainder,
            "power": power,
            "log10": lambda number: self._dialect.log10.format(_positive(number)),
        }

    def _rounded(self, node: Node) -> str:
        number = self._sql(node.arguments[0])
        scale = f"1E{abs(node.value)}"
        up, down = ("*", "/") if node.value >= 0 else ("/", "*")
        scaled = self._scope.number(f"ABS({number}) {up} {scale}")
        slack = f"{scaled} * {sql_number(ROUNDING_SLACK)}"
        most = sql_number(MOST_SLACK)
        whole = f"FLOOR({scaled} + CASE WHEN {slack} < {most} THEN {slack} ELSE {most} END + 0.5E0)"
        has_fraction = f"{scaled} < {sql_number(WHOLE_FLOATS)}"
        return f"CASE WHEN {has_fraction} THEN SIGN({number}) * ({whole} {down} {scale}) ELSE {number} END"

    def _of_texts(self) -> dict[str, Callable[..., str]]:
        dialect = self._dialect

        def right(text: str, count: str) -> str:
            length = dialect.length(text)
            start = f"CASE WHEN {length} > {count} THEN {length} - {count} + 1 ELSE 1 END"
            return f"SUBSTRING({text}, {start}, {count})"

        def recased(function: str, text: str) -> str:
            """Where the database knows only A to Z, the plan's own letters are replaced one by one."""
            change = str.upper if function == "UPPER" else str.lower
            letters = set("".join(label + label.swapcase() for label in self._labels))
            changed = sorted(letter for letter in letters if not letter.isascii() and change(letter) != letter)
            pairs = [(old, change(old)) for old in changed if not dialect.lowers_every_letter or len(change(old)) > 1]
            return f"{function}({dialect.replaced(text, pairs, self._scope.text)})"

        def join(*texts: str) -> str:
            are_present = " AND ".join(f"{text} IS NOT NULL" for text in texts)
            return f"CASE WHEN {are_present} THEN {' || '.join(texts)} END"

        def replace_(text: str, old: str, new: str) -> str:
            return f"CASE WHEN {old} IS NULL THEN {text} ELSE REPLACE({text}, {old}, COALESCE({new}, '')) END"

        def unless_empty(write: Callable[..., str]) -> Callable[..., str]:
            return lambda *arguments: self._cells.unless_empty(write(*arguments))

        return {
            "left": unless_empty("SUBSTRING({}, 1, {})".format),
            "right": unless_empty(right),
            "substring": unless_empty("SUBSTRING({}, {}, {})".format),
            "trim": unless_empty(self._cells.spaced),
            "replace": unless_empty(replace_),
            "concat": unless_empty(lambda *texts: " || ".join(f"COALESCE({text}, '')" for text in texts)),
            "upper": lambda text: recased("UPPER", text),
            "lower": lambda text: recased("LOWER", text),
            "length": lambda text: dialect.double(dialect.length(text)),
            "join": join,
        }

    def _split_part(self, node: Node) -> str:
        text, separator, place = self._arguments(node)
        dialect = self._dialect
        if dialect.split_part is not None:
            return self._cells.unless_empty(dialect.split_part.format(text=text, separator=separator, place=place))
        if not place.isdigit() or int(place) > _MOST_PARTS:
            raise SpecError(
                f"{dialect.title} has no SPLIT_PART, so its place must be a fixed number of at most {_MOST_PARTS}. "
                "Write the derived column with such a number, or with SUBSTRING."
            )
        for _ in range(int(place) - 1):
            found = f"STR_POSITION({text}, {separator})"
            rest = f"SUBSTRING({text}, {found} + {dialect.length(separator)}, {LONGEST_TEXT})"
            text = self._scope.text(f"CASE WHEN {found} > 0 THEN {rest} END")
        found = f"STR_POSITION({text}, {separator})"
        return self._cells.unless_empty(
            f"CASE WHEN {found} > 0 THEN SUBSTRING({text}, 1, {found} - 1) WHEN {found} = 0 THEN {text} END"
        )

    def _of_dates(self) -> dict[str, Callable[..., str]]:
        parts = self._cells.parts_of

        def months(date: str) -> str:
            year, month, _ = parts(date)
            return self._scope.number(f"{year} * 12 + {month}")

        def days(date: str) -> str:
            """Counted in years that start in March, so that a leap day comes last."""
            since_march = self._scope.number(f"{months(date)} - 3")
            year = self._scope.number(f"FLOOR({since_march} / 12E0)")
            before_month = f"FLOOR((153 * ({since_march} - {year} * 12) + 2) / 5E0)"
            return self._scope.number(f"{year} * 365 + {leap_days(year)} + {before_month} + {parts(date)[2]}")

        def whole_periods(start: str, end: str, length: int) -> str:
            steps = f"({months(end)} - {months(start)}) * {MONTH_STEPS} + {parts(end)[2]} - {parts(start)[2]}"
            steps = self._scope.number(steps)
            return f"SIGN({steps}) * FLOOR(ABS({steps}) / {sql_number(MONTH_STEPS * length)}) + 0E0"

        return {
            "year": lambda date: parts(date)[0],
            "month": lambda date: parts(date)[1],
            "day": lambda date: parts(date)[2],
            "days_between": lambda start, end: f"{days(end)} - {days(start)}",
            "year_starts": lambda start, end: f"{parts(end)[0]} - {parts(start)[0]}",
            "month_starts": lambda start, end: f"{months(end)} - {months(start)}",
            "months_between": lambda start, end: whole_periods(start, end, 1),
            "years_between": lambda start, end: whole_periods(start, end, 12),
        }


def _unless_zero(number: str) -> str:
    return f"CASE WHEN {number} <> 0 THEN {number} END"


def _positive(number: str) -> str:
    return f"CASE WHEN {number} > 0 THEN {number} END"


def _whole(function: str, number: str) -> str:
    """Spark's FLOOR and CEIL give an integer, which cannot hold the largest numbers."""
    return f"CASE WHEN ABS({number}) < {sql_number(WHOLE_FLOATS)} THEN {function}({number}) ELSE {number} END"


#: The operations that are written alike for every database.
_OF_NUMBERS: dict[str, Callable[..., str]] = {
    "negate": "0 - {}".format,
    "abs": "ABS({})".format,
    "floor": lambda number: _whole("FLOOR", number),
    "ceil": lambda number: _whole("CEIL", number),
    "ln": lambda number: f"LN({_positive(number)})",
    "sqrt": lambda number: f"SQRT(CASE WHEN {number} >= 0 THEN {number} END)",
    "exp": lambda x: f"CASE WHEN {x} < {_LOWEST_LOG} THEN 0E0 WHEN {x} <= {_HIGHEST_LOG} THEN EXP({x}) END",
    "coalesce": lambda *values: f"COALESCE({', '.join(values)})",
    "null_if": lambda value, unwanted: f"CASE WHEN {value} = {unwanted} THEN NULL ELSE {value} END",
}
