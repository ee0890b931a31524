"""Which kind of value may stand where, and the conversions between kinds."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pricing_core.expressions.errors import Refusal
from pricing_core.expressions.meaning import ISO_DATE, iso_date, plain_number
from pricing_core.expressions.tree import Kind, Node

KIND_NAMES: dict[Kind, str] = {
    "number": "a number",
    "text": "text",
    "date": "a date",
    "condition": "a condition",
    "any": "a value",
}

_ADVICE: dict[tuple[Kind, Kind], str] = {
    ("text", "number"): "Text that holds a number is read with CAST(... AS DOUBLE).",
    ("text", "date"): "A date is written as '2024-12-31', and other text is read with CAST(... AS DATE).",
    ("number", "date"): "A date is written in single quotes, as '2024-12-31'.",
    ("date", "number"): "Use YEAR(...), or DAYS_BETWEEN(earlier, later).",
    ("number", "condition"): "Compare it with something, as in ... > 0.",
    ("text", "condition"): "Compare it with something, as in ... = 'Yes'.",
    ("date", "condition"): "Compare it with something, as in ... >= '2024-01-01'.",
}


def as_kind(node: Node, kind: Kind) -> Node:
    """The node as a value of this kind. A column of kind "any" learns here how it is to be read."""
    if kind in (node.kind, "any"):
        return node
    if node.kind == "any":
        if kind in ("text", "condition") and node.operation in ("least", "greatest"):
            return _converted(node, kind)
        return _handed_down(node, kind)
    if node.kind == "text" and kind in ("number", "date"):
        if node.is_literal:
            return _read_literal(node, kind)
        if node.operation in ("case", "coalesce") and all(outcome.is_literal for outcome in node.outcomes()):
            return _handed_down(node, kind)
    return _converted(node, kind)


def cast(node: Node, kind: Kind) -> Node:
    """As `as_kind`, but a value that cannot be converted is missing where it would have been refused."""
    if node.kind in ("text", "any") and kind != "text" and not node.is_literal:
        return Node(f"to_{kind}", kind, (node,), position=node.position)
    return as_kind(node, kind)


def shared_kind(nodes: Sequence[Node]) -> Kind:
    """The one kind of several values that stand in for each other, as the results of a CASE do."""
    known = [node for node in nodes if node.kind != "any"]
    if not known:
        return "any"
    others = [node for node in known if not is_quoted_date(node)]
    if not others or all(node.kind == "date" for node in others):
        return "date"
    first = others[0]
    for node in known:
        if node.kind != first.kind:
            raise Refusal(
                f"This is {KIND_NAMES[node.kind]}, but another choice is {KIND_NAMES[first.kind]}",
                node.position,
                "Make them all of one kind.",
            )
    return first.kind


def is_quoted_date(node: Node) -> bool:
    return node.is_literal and isinstance(node.value, str) and bool(re.fullmatch(ISO_DATE, node.value.strip()))


def refuse_empty_text(node: Node, advice: str) -> None:
    """Other SQL tells '' from NULL, so an idiom such as COALESCE(x, '') <> 'a' would quietly mean something else."""
    for outcome in node.outcomes():
        if outcome.is_literal and outcome.value == "":
            raise Refusal("Empty text is missing, and would make the result missing", outcome.position, advice)


def _handed_down(node: Node, kind: Kind) -> Node:
    arguments = list(node.arguments)
    for index, argument in enumerate(node.arguments):
        is_condition = node.operation == "case" and index % 2 == 0 and index < len(arguments) - 1
        if not is_condition:
            arguments[index] = as_kind(argument, kind)
    return replace(node, kind=kind, arguments=tuple(arguments))


def _read_literal(node: Node, kind: Kind) -> Node:
    if not node.value:
        return replace(node, kind=kind, value=None)
    value = plain_number(node.value) if kind == "number" else iso_date(node.value)
    if value is None:
        advice = "A date is written as '2024-12-31'." if kind == "date" else "A column's name takes no single quotes."
        raise Refusal(f"'{node.value}' is not {KIND_NAMES[kind]}", node.position, advice)
    return replace(node, kind=kind, value=value)


def _converted(node: Node, kind: Kind) -> Node:
    if kind == "text" or (node.kind == "condition" and kind == "number"):
        return Node(f"to_{kind}", kind, (node,), position=node.position)
    raise Refusal(
        f"This is {KIND_NAMES[node.kind]}, where {KIND_NAMES[kind]} is needed",
        node.position,
        _ADVICE.get((node.kind, kind), ""),
    )
