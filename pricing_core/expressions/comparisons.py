"""Comparisons, and what each means for each pair of kinds."""

import re
from collections.abc import Sequence

from pricing_core.expressions.errors import Refusal
from pricing_core.expressions.kinds import as_kind, is_quoted_date, refuse_empty_text
from pricing_core.expressions.meaning import TIME_STAMP, plain_number
from pricing_core.expressions.tree import Kind, Node

_TEST_FOR_MISSING = "Test for a missing value with IS NULL or IS NOT NULL."


def condition(operation: str, *arguments: Node, value: str | None = None) -> Node:
    position = min(argument.position for argument in arguments)
    return Node(operation, "condition", arguments, value, position)


def equals(subject: Node, choices: Sequence[Node]) -> Node:
    """Whether the subject equals one of the choices. Literals of one kind are tested together."""
    tests = []
    lists: dict[tuple[str, Node], list[Node]] = {}
    for choice in choices:
        test = _equality(subject, choice)
        left, right = test.arguments
        if right.is_literal:
            lists.setdefault((test.operation, left), []).append(right)
        else:
            tests.append(test)
    for (operation, left), literals in lists.items():
        tests.append(condition(operation, left, *literals))
    return tests[0] if len(tests) == 1 else condition("or", *tests)


def ordered(sign: str, left: Node, right: Node) -> Node:
    for side in (left, right):
        _refuse_missing(side)
    kind = ordered_kind([left, right])
    return condition("compare", as_kind(left, kind), as_kind(right, kind), value=sign)


def ordered_kind(nodes: Sequence[Node]) -> Kind:
    """Only numbers and dates have an order, since each database sorts text in its own way."""
    if any(node.kind == "date" or is_quoted_date(node) for node in nodes):
        return "date"
    for node in nodes:
        if node.kind == "condition":
            raise Refusal("A condition has no order", node.position, "Join two comparisons with AND, or use BETWEEN.")
        if node.kind == "text" and not (node.is_literal and plain_number(node.value) is not None):
            raise Refusal(
                "Only numbers and dates have an order, and this is text",
                node.position,
                "List texts with IN, write a date as '2024-12-31', or read a number with CAST(... AS DOUBLE).",
            )
    return "any" if all(node.kind == "any" for node in nodes) else "number"


def like(subject: Node, pattern: Node) -> Node:
    if not pattern.is_literal or pattern.kind != "text":
        raise Refusal("LIKE needs a pattern in single quotes, such as 'B%'", pattern.position)
    for side in (subject, pattern):
        _refuse_missing(side)
    return condition("like", as_kind(subject, "text"), value=pattern.value)


def _equality(left: Node, right: Node) -> Node:
    for side in (left, right):
        _refuse_missing(side)
        if side.is_literal and re.match(TIME_STAMP, str(side.value)):
            raise Refusal("Dates have no time of day in an expression", side.position, "Write it as '2024-12-31'.")
    if left.is_literal and not right.is_literal:
        left, right = right, left
    kinds = {left.kind, right.kind}
    if kinds == {"any"}:
        return condition("same", left, right)
    if "date" in kinds or (left.kind == "any" and is_quoted_date(right)):
        return condition("in_values", as_kind(left, "date"), as_kind(right, "date"))
    if "condition" in kinds and "number" not in kinds:
        left = as_kind(left, "condition")
        right = as_kind(right, "condition")
    if "condition" in kinds or (left.kind == "number" and (right.kind == "number" or right.is_literal)):
        return condition("in_values", as_kind(left, "number"), as_kind(right, "number"))
    if left.kind == "number":
        return condition("in_numbers", right, left)
    if right.kind == "number":
        return condition("in_numbers", left, right)
    return condition("in_texts", as_kind(left, "text"), as_kind(right, "text"))


def _refuse_missing(node: Node) -> None:
    """A comparison with a missing value is never true, which is never what its writer meant."""
    if node.is_literal and (node.value is None or str(node.value).strip().lower() in ("", "(missing)")):
        raise Refusal("A comparison with a missing or empty value is never true", node.position, _TEST_FOR_MISSING)
    refuse_empty_text(node, _TEST_FOR_MISSING)
