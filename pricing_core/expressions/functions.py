"""The functions that an expression may call, and the arguments that each takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from pricing_core.expressions.comparisons import equals, ordered_kind
from pricing_core.expressions.errors import Refusal
from pricing_core.expressions.kinds import as_kind, shared_kind
from pricing_core.expressions.meaning import LONGEST_TEXT
from pricing_core.expressions.tree import Kind, Node
from pricing_core.wording import counted

_MOST_ARGUMENTS = 250
_MOST_DIGITS = 15


@dataclass(frozen=True)
class _Plain:
    """A function whose arguments and result have fixed kinds."""

    takes: tuple[Kind, ...]
    gives: Kind


@dataclass(frozen=True)
class _Special:
    build: Callable[[Sequence[Node]], Node]
    fewest: int
    most: int


def call(name: str, arguments: Sequence[Node], position: int) -> Node:
    """The node for a call of a function that `require_function` has accepted."""
    function = _FUNCTIONS[_OTHER_NAMES.get(name, name)]
    if isinstance(function, _Special):
        _require_count(name, len(arguments), function.fewest, function.most, position)
        node = function.build(arguments)
    else:
        _require_count(name, len(arguments), len(function.takes), len(function.takes), position)
        node = _plain(_OTHER_NAMES.get(name, name).lower(), function, arguments)
    return replace(node, position=position)


def require_function(name: str, position: int) -> None:
    if name in _FUNCTIONS or name in _OTHER_NAMES or name == "CAST":
        return
    if name in ("SUM", "AVG", "MEAN", "COUNT", "MEDIAN", "MIN", "MAX", "STDDEV", "VARIANCE", "RANK", "ROW_NUMBER"):
        advice = "LEAST and GREATEST compare values within a row." if name in ("MIN", "MAX") else ""
        raise Refusal(f"{name} works across rows, but an expression sees one row at a time", position, advice)
    if name == "LOG":
        raise Refusal("LOG has another base in each database", position, "Write LN for base e, or LOG10.")
    if name in ("NOW", "TODAY", "GETDATE", "CURRENT_DATE"):
        raise Refusal(f"{name} would change prices from day to day", position, "Use a date column or a fixed date.")
    nearest = get_close_matches(name, [*_FUNCTIONS, *_OTHER_NAMES, "CAST"], n=1)
    advice = f"Did you mean {nearest[0]}?" if nearest else f"Choose from CAST, {', '.join(sorted(_FUNCTIONS))}."
    raise Refusal(f"There is no function {name}", position, advice)


def case(branches: Sequence[tuple[Node, Node]], otherwise: Node | None) -> Node:
    position = branches[0][0].position
    if otherwise is None:
        otherwise = Node("literal", "any", position=position)
    kind = shared_kind([*(result for _, result in branches), otherwise])
    arguments = []
    for test, result in branches:
        arguments += [as_kind(test, "condition"), as_kind(result, kind)]
    return Node("case", kind, (*arguments, as_kind(otherwise, kind)), position=position)


def _require_count(name: str, count: int, fewest: int, most: int, position: int) -> None:
    if fewest <= count <= most:
        return
    wanted = counted(most, "argument")
    if fewest < most:
        wanted = f"{fewest} {'or' if most == fewest + 1 else 'to'} {wanted}"
    raise Refusal(f"{name} takes {wanted}, but has {count}", position)


def _plain(operation: str, function: _Plain, arguments: Sequence[Node]) -> Node:
    converted = tuple(as_kind(argument, kind) for argument, kind in zip(arguments, function.takes, strict=True))
    for index, lowest in LOWEST_COUNTS.get(operation, {}).items():
        count = converted[index]
        if count.is_literal and count.value is not None and count.value < lowest:
            raise Refusal(f"{operation.upper()} needs a number of {lowest} or more here", count.position)
    return Node(operation, function.gives, converted)


def _if(arguments: Sequence[Node]) -> Node:
    otherwise = arguments[2] if len(arguments) == 3 else None
    return case([(arguments[0], arguments[1])], otherwise)


def _choice(operation: str, kind: Kind, arguments: Sequence[Node]) -> Node:
    return Node(operation, kind, tuple(as_kind(argument, kind) for argument in arguments))


def _null_if(arguments: Sequence[Node]) -> Node:
    value, unwanted = arguments
    if unwanted.is_literal and unwanted.value in (None, ""):
        return _choice("coalesce", value.kind, [value])
    kinds = {value.kind, unwanted.kind}
    for kind in ("number", "date"):
        if kinds in ({kind}, {kind, "any"}):
            return _choice("null_if", kind, arguments)
    return case([(equals(value, [unwanted]), Node("literal", "any"))], value)


def _round(arguments: Sequence[Node]) -> Node:
    digits = 0
    if len(arguments) == 2:
        given = arguments[1]
        if not given.is_literal or given.kind != "number" or given.value not in range(-_MOST_DIGITS, _MOST_DIGITS + 1):
            raise Refusal(
                f"The digits of ROUND must be a whole number from -{_MOST_DIGITS} to {_MOST_DIGITS}", given.position
            )
        digits = int(given.value)
    return Node("round", "number", (as_kind(arguments[0], "number"),), digits)


def _substring(arguments: Sequence[Node]) -> Node:
    if len(arguments) == 2:
        arguments = [*arguments, Node("literal", "number", value=float(LONGEST_TEXT))]
    return _plain("substring", _Plain(("text", "number", "number"), "text"), arguments)


def _unit(node: Node) -> str:
    """Databases differ on whether the unit has quotes. Without them it has been taken for a column."""
    unit = str(node.value).lower().removesuffix("s")
    if node.arguments or unit not in ("day", "month", "year"):
        raise Refusal("The unit must come first, and be 'day', 'month' or 'year'", node.position)
    return unit


def _extract(arguments: Sequence[Node]) -> Node:
    return _plain(_unit(arguments[0]), _OF_DATE, arguments[1:])


def _date_diff(arguments: Sequence[Node]) -> Node:
    operations = {"day": "days_between", "month": "month_starts", "year": "year_starts"}
    return _plain(operations[_unit(arguments[0])], _OF_DATES, arguments[1:])


#: For each text function, the least that its numbers may be, by their place among the arguments.
LOWEST_COUNTS = {"left": {1: 0}, "right": {1: 0}, "substring": {1: 1, 2: 0}, "split_part": {2: 1}}

_OF_NUMBER = _Plain(("number",), "number")
_OF_TEXT = _Plain(("text",), "text")
_OF_DATE = _Plain(("date",), "number")
_OF_DATES = _Plain(("date", "date"), "number")

_FUNCTIONS: dict[str, _Plain | _Special] = {
    **dict.fromkeys(("ABS", "FLOOR", "CEIL", "LN", "LOG10", "EXP", "SQRT"), _OF_NUMBER),
    **dict.fromkeys(("UPPER", "LOWER", "TRIM"), _OF_TEXT),
    **dict.fromkeys(("YEAR", "MONTH", "DAY"), _OF_DATE),
    **dict.fromkeys(("DAYS_BETWEEN", "MONTHS_BETWEEN", "YEARS_BETWEEN"), _OF_DATES),
    "POWER": _Plain(("number", "number"), "number"),
    "LEFT": _Plain(("text", "number"), "text"),
    "RIGHT": _Plain(("text", "number"), "text"),
    "SPLIT_PART": _Plain(("text", "text", "number"), "text"),
    "REPLACE": _Plain(("text", "text", "text"), "text"),
    "LENGTH": _Plain(("text",), "number"),
    "IF": _Special(_if, 2, 3),
    "NULLIF": _Special(_null_if, 2, 2),
    "ROUND": _Special(_round, 1, 2),
    "SUBSTRING": _Special(_substring, 2, 3),
    "EXTRACT": _Special(_extract, 2, 2),
    "DATE_DIFF": _Special(_date_diff, 3, 3),
    "COALESCE": _Special(lambda nodes: _choice("coalesce", shared_kind(nodes), nodes), 2, _MOST_ARGUMENTS),
    "LEAST": _Special(lambda nodes: _choice("least", ordered_kind(nodes), nodes), 2, _MOST_ARGUMENTS),
    "GREATEST": _Special(lambda nodes: _choice("greatest", ordered_kind(nodes), nodes), 2, _MOST_ARGUMENTS),
    "CONCAT": _Special(lambda nodes: _choice("concat", "text", nodes), 1, _MOST_ARGUMENTS),
}
_OTHER_NAMES = {
    "CEILING": "CEIL",
    "DATEDIFF": "DATE_DIFF",
    "IFNULL": "COALESCE",
    "POW": "POWER",
    "SUBSTR": "SUBSTRING",
}
