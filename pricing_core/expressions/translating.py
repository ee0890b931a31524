"""From sqlglot's tree to our own. A node that is not named here is refused."""

import math
from dataclasses import replace
from typing import Any

import sqlglot
from sqlglot import exp

from pricing_core.expressions.comparisons import condition, equals, like, ordered
from pricing_core.expressions.errors import Refusal
from pricing_core.expressions.functions import call, case
from pricing_core.expressions.kinds import as_kind, cast, is_quoted_date, refuse_empty_text
from pricing_core.expressions.tokens import Token, stand_in_sql
from pricing_core.expressions.tree import Kind, Node

_MOST_DEPTH = 100
_MOST_NODES = 20_000

_ARITHMETIC = {exp.Add: "add", exp.Sub: "subtract", exp.Mul: "multiply", exp.Div: "divide", exp.Mod: "remainder"}
_ORDERS = {exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_CONNECTIVES = {exp.And: "and", exp.Or: "or"}
_CASTS: dict[str, Kind] = {"INT": "number", "DOUBLE": "number", "TEXT": "text", "DATE": "date"}


def tree_of(tokens: list[Token]) -> Node:
    _require_keywords(tokens)
    try:
        parsed = sqlglot.parse_one(stand_in_sql(tokens))
    except sqlglot.ParseError as error:
        if isinstance(error.__context__, RecursionError):
            raise error.__context__ from None
        line = error.errors[0].get("line") if error.errors else None
        position = tokens[line - 1].position if line else None
        raise Refusal("A part of the expression is missing or out of order", position) from None
    return _Translator(tokens).node(parsed)


def _require_keywords(tokens: list[Token]) -> None:
    """Name the word of a CASE that is out of order, which sqlglot does not."""
    follows = {"WHEN": ("CASE", "THEN"), "THEN": ("WHEN",), "ELSE": ("THEN",), "END": ("THEN", "ELSE")}
    last_words: list[str] = []
    for token in tokens:
        if token.role != "syntax":
            continue
        if token.text in follows and last_words.pop() not in follows[token.text]:
            raise Refusal(f"{token.text} cannot stand here", token.position, "Write CASE WHEN ... THEN ... END.")
        if token.text in ("CASE", "WHEN", "THEN", "ELSE"):
            last_words.append(token.text)


class _Translator:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens

    def node(self, parsed: Any) -> Node:
        node = self._translate(parsed)
        if parsed.args.get("negate"):
            node = condition("not", node)
        if node.depth > _MOST_DEPTH or node.size > _MOST_NODES:
            raise Refusal("The expression has too many steps", node.position, "Move a part into a derived column.")
        return node

    def _translate(self, parsed: Any) -> Node:
        shape = type(parsed)
        if shape is exp.Column:
            return _single_value(self._token(parsed))
        if shape is exp.Anonymous:
            return self._call(parsed)
        if shape in _ARITHMETIC:
            return _arithmetic(_ARITHMETIC[shape], self.node(parsed.this), self.node(parsed.expression))
        if shape is exp.Neg:
            return _negated(self.node(parsed.this))
        if shape in _CONNECTIVES:
            parts = [as_kind(part, "condition") for part in self._chain(parsed)]
            return condition(_CONNECTIVES[shape], *parts)
        if shape is exp.Not:
            return condition("not", as_kind(self.node(parsed.this), "condition"))
        if shape is exp.DPipe:
            return _joined(self._chain(parsed))
        if shape is exp.Case:
            return self._case(parsed)
        if shape is exp.Cast:
            return self._cast(parsed)
        return self._comparison(parsed)

    def _comparison(self, parsed: Any) -> Node:
        shape = type(parsed)
        if shape in _ORDERS:
            return ordered(_ORDERS[shape], self._side(parsed.this), self._side(parsed.expression))
        if shape in (exp.EQ, exp.NEQ):
            test = equals(self._side(parsed.this), [self._side(parsed.expression)])
            return test if shape is exp.EQ else condition("not", test)
        if shape is exp.In:
            return equals(self._side(parsed.this), [self.node(choice) for choice in parsed.expressions])
        if shape is exp.Between:
            subject = self._side(parsed.this)
            above = ordered(">=", subject, self._side(parsed.args["low"]))
            below = ordered("<=", subject, self._side(parsed.args["high"]))
            return condition("and", above, below)
        if shape is exp.Like:
            return like(self._side(parsed.this), self._side(parsed.expression))
        if shape is exp.Is:
            return self._is(parsed)
        raise Refusal("This part of SQL cannot be used in an expression", self._position(parsed))

    def _side(self, parsed: Any) -> Node:
        """Databases group a chain such as ``a = b IS NULL`` in different ways."""
        if isinstance(parsed, exp.Predicate | exp.Not | exp.Paren):
            raise Refusal(
                "Comparisons cannot be chained", self._position(parsed), "Join them with AND, or add brackets."
            )
        return self.node(parsed)

    def _token(self, parsed: Any) -> Token:
        return self._tokens[int(parsed.name.removeprefix("t"))]

    def _position(self, parsed: Any) -> int | None:
        return min((self._token(part).position for part in parsed.find_all(exp.Column, exp.Anonymous)), default=None)

    def _chain(self, parsed: Any) -> list[Node]:
        """The operands of a run of one operator. A loop, since a long run would be too deep to recurse into."""
        shape = type(parsed)
        parts = []
        while type(parsed) is shape:
            parts.append(parsed.expression)
            parsed = parsed.this
        parts.append(parsed)
        return [self.node(part) for part in reversed(parts)]

    def _call(self, parsed: Any) -> Node:
        token = self._token(parsed)
        arguments = [self.node(argument) for argument in parsed.expressions]
        if token.role == "group":
            return arguments[0]
        return call(token.text, arguments, token.position)

    def _case(self, parsed: Any) -> Node:
        subject = self.node(parsed.this) if parsed.this else None
        branches = []
        for branch in parsed.args["ifs"]:
            test = self.node(branch.this)
            if subject is not None:
                test = equals(subject, [test])
            branches.append((test, self.node(branch.args["true"])))
        default = parsed.args.get("default")
        return case(branches, self.node(default) if default else None)

    def _cast(self, parsed: Any) -> Node:
        target = parsed.to.this.name
        node = cast(self.node(parsed.this), _CASTS[target])
        if target == "INT":
            return Node("round", "number", (node,), 0, node.position)
        return node

    def _is(self, parsed: Any) -> Node:
        subject = self._side(parsed.this)
        if isinstance(parsed.expression, exp.Null):
            return condition("is_null", subject)
        if not isinstance(parsed.expression, exp.Boolean):
            raise Refusal("A part of the expression is missing or out of order", subject.position)
        test = as_kind(subject, "condition")
        if not parsed.expression.this:
            test = condition("not", test)
        return condition("coalesce", test, Node("literal", "condition", value=False, position=subject.position))


def _single_value(token: Token) -> Node:
    if token.role == "name":
        return Node("column", "any", value=token.text, position=token.position)
    if token.role == "number":
        if math.isinf(float(token.text)):
            raise Refusal("This number is too large", token.position)
        return Node("literal", "number", value=float(token.text), position=token.position)
    if token.role == "constant":
        if token.text == "NULL":
            return Node("literal", "any", position=token.position)
        return Node("literal", "condition", value=token.text == "TRUE", position=token.position)
    text = Node("literal", "text", value=token.text, position=token.position)
    return as_kind(text, "date") if token.role == "date" else text


def _arithmetic(operation: str, left: Node, right: Node) -> Node:
    has_date = any(side.kind == "date" or is_quoted_date(side) for side in (left, right))
    if operation == "subtract" and has_date and "number" not in (left.kind, right.kind):
        return call("DAYS_BETWEEN", [right, left], left.position)
    return Node(operation, "number", (as_kind(left, "number"), as_kind(right, "number")), position=left.position)


def _negated(node: Node) -> Node:
    number = as_kind(node, "number")
    if number.is_literal and number.value is not None:
        return replace(number, value=0.0 - number.value)
    return Node("negate", "number", (number,), position=node.position)


def _joined(parts: list[Node]) -> Node:
    for part in parts:
        refuse_empty_text(part, "Use CONCAT, which skips missing values.")
    return Node("join", "text", tuple(as_kind(part, "text") for part in parts), position=parts[0].position)
