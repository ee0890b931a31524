"""The walk through an expression's tree, from its columns up."""

from collections.abc import Callable

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError
from pricing_core.expressions.kinds import as_kind
from pricing_core.expressions.tree import Kind, Node
from pricing_core.prepare.evaluating import texts
from pricing_core.prepare.evaluating.arithmetic import ON_FLOATS, rounded
from pricing_core.prepare.evaluating.reading import Columns
from pricing_core.prepare.evaluating.values import Texts, Value, computed, derived, given, picked

_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


class Evaluator:
    """Every branch is computed on every row. A failure counts only on the rows whose result it reaches."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._steps: dict[str, Callable[[Node], Value]] = {
            "column": lambda node: columns.read(node.value, node.kind),
            "literal": self._literal,
            "round": self._round,
            "case": self._case,
            "coalesce": self._coalesce,
            "null_if": self._null_if,
            "and": self._connective,
            "or": self._connective,
            "is_null": self._is_null,
            "compare": self._compare,
            "same": self._same,
            "in_values": self._in_values,
            "in_numbers": self._in_numbers,
            "in_texts": self._in_texts,
            "like": self._like,
            "length": self._length,
            "to_number": self._to_number,
            "to_text": self._to_text,
            "to_date": self._to_date,
        }

    def value(self, node: Node) -> Value:
        """The value of a node whose kind is known."""
        if node.operation in self._steps:
            return self._steps[node.operation](node)
        arguments = self._arguments(node)
        if node.operation in texts.ON_TEXTS:
            return texts.text_function(node.operation, arguments)
        return computed(ON_FLOATS[node.operation](*(argument.data for argument in arguments)), arguments)

    def settled(self, node: Node) -> Node:
        """A node of kind "any", with the kind that its columns give it."""
        if node.kind != "any":
            return node
        if _needs_order(node):
            return as_kind(node, self._ordered_kind(node))
        kinds = {self._columns.stored_kind(name) for name in _sources(node)} - {"any"}
        if "date" in kinds:
            return as_kind(node, "date")
        if kinds == {"number", "condition"}:
            return as_kind(node, "number")
        return as_kind(node, kinds.pop() if len(kinds) == 1 else "text")

    def _ordered_kind(self, *nodes: Node) -> Kind:
        has_dates = any(self._columns.holds_dates(name) for node in nodes for name in _sources(node))
        return "date" if has_dates else "number"

    def _arguments(self, node: Node) -> list[Value]:
        return [self.value(argument) for argument in node.arguments]

    def _literal(self, node: Node) -> Value:
        count = len(self._columns)
        if node.kind == "text":
            return given(Texts(np.zeros(count, dtype=np.intp), [node.value or ""]))
        return given(np.full(count, _as_float(node)))

    def _round(self, node: Node) -> Value:
        number = self.value(node.arguments[0])
        return computed(rounded(number.data, node.value), [number])

    def _case(self, node: Node) -> Value:
        """Worked from the last branch back, so that a long CASE holds only one branch in memory at a time."""
        result = self.value(node.arguments[-1])
        for test, outcome in reversed(node.branches):
            truth = self.value(test)
            own = self.value(outcome)
            taken = truth.data == 1
            data = picked([result.data, own.data], taken)
            failed = np.where(taken, own.failed, result.failed | (truth.failed & result.missing))
            result = Value(data, failed)
        return result

    def _coalesce(self, node: Node) -> Value:
        result = self.value(node.arguments[0])
        for argument in node.arguments[1:]:
            fallback = self.value(argument)
            result = derived(picked([result.data, fallback.data], result.missing), [result, fallback])
        return result

    def _null_if(self, node: Node) -> Value:
        value, unwanted = self._arguments(node)
        return derived(np.where(value.data == unwanted.data, np.nan, value.data), [value])

    def _connective(self, node: Node) -> Value:
        deciding = 1.0 if node.operation == "or" else 0.0
        result = self.value(node.arguments[0])
        for argument in node.arguments[1:]:
            other = self.value(argument)
            decided = (result.data == deciding) | (other.data == deciding)
            otherwise = np.where(result.missing | other.missing, np.nan, 1 - deciding)
            result = derived(np.where(decided, deciding, otherwise), [result, other])
        return result

    def _is_null(self, node: Node) -> Value:
        return given(self.value(self.settled(node.arguments[0])).missing.astype(float))

    def _compare(self, node: Node) -> Value:
        kind = node.arguments[0].kind
        if kind == "any":
            kind = self._ordered_kind(*node.arguments)
        left, right = (self.value(as_kind(side, kind)) for side in node.arguments)
        return computed(_ORDERS[node.value](left.data, right.data), [left, right])

    def _same(self, node: Node) -> Value:
        kinds = {self.settled(side).kind for side in node.arguments}
        if "date" in kinds or kinds == {"number"}:
            kind: Kind = "date" if "date" in kinds else "number"
            left, right = (self.value(as_kind(side, kind)) for side in node.arguments)
            return computed(left.data == right.data, [left, right])
        left, right = (self.value(as_kind(side, "text")) for side in node.arguments)
        return derived(texts.same_keys(left.data, right.data), [left, right])

    def _among(self, numbers: Floats, subject: Value, choices: tuple[Node, ...]) -> Value:
        if choices[0].is_literal:
            return computed(np.isin(numbers, [_as_float(choice) for choice in choices]), [subject])
        other = self.value(choices[0])
        return computed(numbers == other.data, [subject, other])

    def _in_values(self, node: Node) -> Value:
        subject = self.value(node.arguments[0])
        return self._among(subject.data, subject, node.arguments[1:])

    def _in_numbers(self, node: Node) -> Value:
        self._refuse_dates(node.arguments[0], "a number")
        subject = self.value(self.settled(node.arguments[0]))
        if not isinstance(subject.data, Texts):
            return self._among(subject.data, subject, node.arguments[1:])
        keys = Value(subject.data.keys, subject.failed)
        return self._among(texts.amounts_in(subject.data), keys, node.arguments[1:])

    def _in_texts(self, node: Node) -> Value:
        subject = self.value(node.arguments[0])
        choices = node.arguments[1:]
        if not choices[0].is_literal:
            other = self.value(choices[0])
            return derived(texts.same_keys(subject.data, other.data), [subject, other])
        self._refuse_dates(node.arguments[0], f"'{choices[0].value}'")
        wanted = {level_key(choice.value) for choice in choices}
        return derived(subject.data.keys.each(lambda key: key in wanted if key else np.nan), [subject])

    def _refuse_dates(self, subject: Node, other: str) -> None:
        """The comparison would be false on every row, without a word."""
        if subject.is_column and self._columns.stored_kind(subject.value) == "date":
            raise DataError(
                f"Column '{subject.value}' holds dates, but the expression compares it with {other}. "
                "Write a date as '2024-12-31', or use YEAR(...)."
            )

    def _like(self, node: Node) -> Value:
        subject = self.value(node.arguments[0])
        pattern = level_key(node.value)
        return derived(subject.data.keys.each(lambda key: texts.fits(key, pattern) if key else np.nan), [subject])

    def _length(self, node: Node) -> Value:
        text = self.value(node.arguments[0])
        return computed(text.data.each(len), [text])

    def _to_text(self, node: Node) -> Value:
        source = self.settled(node.arguments[0])
        value = self.value(source)
        return value if source.kind == "text" else Value(texts.written(value.data, source.kind), value.failed)

    def _to_number(self, node: Node) -> Value:
        source = self.settled(node.arguments[0])
        if source.kind == "date":
            source = as_kind(node.arguments[0], "number")  # reading it then says what is wrong
        value = self.value(source)
        if source.kind != "text":
            return value
        return computed(value.data.keys.each(texts.number_in), [value])

    def _to_date(self, node: Node) -> Value:
        source = node.arguments[0]
        if source.is_column and source.kind == "any":
            return self._columns.cast_to_dates(source.value)
        if source.kind == "any":
            return self.value(as_kind(source, "date"))
        text = self.value(source)
        return computed(text.data.each(texts.day_in), [text])


def _sources(node: Node) -> list[str]:
    """The columns whose values a node of kind "any" may hand on."""
    return [outcome.value for outcome in node.outcomes() if outcome.is_column]


def _needs_order(node: Node) -> bool:
    """Whether a node of kind "any" may hand on the least or the greatest of some columns."""
    if node.operation in ("least", "greatest"):
        return True
    return any(_needs_order(argument) for argument in node.arguments if argument.kind == "any")


def _as_float(literal: Node) -> float:
    if literal.value is None:
        return np.nan
    return texts.day_in(literal.value.isoformat()) if literal.kind == "date" else float(literal.value)
