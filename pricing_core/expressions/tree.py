"""An expression as a small tree in which every conversion is written out.

These are the operations that a back end must know. Unless a line says otherwise, a missing argument makes the result
missing.

column, literal
    ``value`` is the name or the constant. ``kind`` says how a column is read.
add, subtract, multiply, divide, remainder, power, negate, abs, floor, ceil, ln, log10, exp, sqrt, round
    On numbers. For round, ``value`` is the number of digits.
least, greatest, coalesce, case, null_if
    The result is one of the arguments. Those of case are condition, result, condition, result, ..., otherwise.
and, or, not, is_null
    SQL's logic of three values.
compare
    Two numbers, two dates or two values of kind "any". ``value`` is one of <, <=, > and >=.
in_values, in_numbers, in_texts
    Whether the first argument equals one of the others, which are all literals or else a single value. in_values
    takes numbers or dates. in_numbers takes a text, which is simply unequal if it is no number. in_texts matches
    as levels do.
same, like
    Whether two values of kind "any" are equal, and whether a text fits the pattern in ``value``.
to_number, to_text, to_date
    Casts. Their argument may be of kind "any".
left, right, substring, split_part, upper, lower, trim, length, replace, join, concat
    On texts. join is ``||``. concat, and the last two arguments of replace, read a missing text as empty.
year, month, day, days_between, months_between, years_between, month_starts, year_starts
    On dates. The last two count the starts of months or years that are passed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

Kind = Literal["number", "text", "date", "condition", "any"]

#: A column that is read in several ways must suit the most demanding of them, which comes first here.
_BY_DEMAND: tuple[Kind, ...] = ("date", "number", "condition", "text", "any")


@dataclass(frozen=True)
class Node:
    """One operation. ``position`` is where its text starts."""

    operation: str
    kind: Kind
    arguments: tuple["Node", ...] = ()
    value: Any = None
    position: int = field(default=0, compare=False)

    @property
    def is_literal(self) -> bool:
        return self.operation == "literal"

    @property
    def is_column(self) -> bool:
        return self.operation == "column"

    @cached_property
    def size(self) -> int:
        """The number of nodes, with a shared one counted each time that it is used."""
        return 1 + sum(argument.size for argument in self.arguments)

    @cached_property
    def depth(self) -> int:
        return 1 + max((argument.depth for argument in self.arguments), default=0)

    @property
    def branches(self) -> list[tuple["Node", "Node"]]:
        """Each condition of a case with its result."""
        return list(zip(self.arguments[:-1:2], self.arguments[1::2], strict=True))

    def outcomes(self) -> Iterator["Node"]:
        """The nodes whose value this one may hand on unchanged, or else itself."""
        if self.operation == "case":
            choices = (*self.arguments[1::2], self.arguments[-1])
        elif self.operation in ("coalesce", "least", "greatest"):
            choices = self.arguments
        else:
            yield self
            return
        for choice in choices:
            yield from choice.outcomes()

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()


@dataclass(frozen=True)
class Expression:
    """A checked expression. Make one with `parse` or `parse_condition`."""

    text: str
    root: Node = field(repr=False)

    @property
    def kind(self) -> Kind:
        """What the expression gives. It is "any" where only the data can tell, as for a bare column."""
        return self.root.kind

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The names that it reads, each once, in the order in which they are written."""
        read = [node for node in self.root.walk() if node.is_column]
        read.sort(key=lambda node: node.position)
        return tuple(dict.fromkeys(node.value for node in read))


def uses(expression: Expression) -> dict[str, Kind]:
    """How each column is read, and so which kind of input a form should ask for.

    >>> from pricing_core.expressions import parse
    >>> uses(parse("Fleet AND YEAR(Start) > Built AND Usage = 'Taxi' AND Note IS NULL"))
    {'Fleet': 'condition', 'Start': 'date', 'Built': 'number', 'Usage': 'text', 'Note': 'any'}
    """
    readings: dict[str, set[Kind]] = {name: set() for name in expression.columns}
    for node in expression.root.walk():
        if node.is_column:
            readings[node.value].add(node.kind)
        elif node.operation in ("to_number", "to_date") and node.arguments[0].kind == "any":
            for source in node.arguments[0].outcomes():
                if source.is_column:
                    readings[source.value].add(node.kind)
    return {name: min(kinds, key=_BY_DEMAND.index) for name, kinds in readings.items()}
