"""The values that one SQL expression works out on its way, and the finished text that sqlglot writes of them.

A writer names every value that it may use twice. One that is short, or is used once, is put back in its place. The
others are worked out once, in layers that each read only earlier ones, in whichever way the database allows inside an
expression. So the SQL grows in step with the plan, and no CASE or bracket lies deeper than a database can take.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from pricing_core.errors import SpecError
from pricing_core.rating.sql_dialects.base import Dialect

if TYPE_CHECKING:
    from sqlglot import exp

Type = Literal["number", "text"]

#: No database takes this character in a query, so it can mark the place of a value.
_MARK = "\0"
_PLACE = re.compile(f"{_MARK}([0-9]+){_MARK}")
_REFERENCE = re.compile(r":v[0-9]+")
_REFERENCE_OUTSIDE_QUOTES = re.compile("""'[^']*'|"[^"]*"|:v([0-9]+)""")
_SHORT = 48
_LONGEST_REMEMBERED = 2000
#: SQL Server allows ten CASEs one inside another, and a writer's own SQL has at most four.
_DEEPEST_PUT_BACK = 6
#: Up to this size, a database that prefers it is given plain SQL that repeats itself.
_LONGEST_REPEATED = 200_000
#: MySQL joins at most 61 tables.
_MOST_JSON_LAYERS = 60
_ORDER = "/* Select the key of each risk beside this: a database may return the rows in another order. */"


@dataclass
class _Value:
    """``sql`` is in the database's dialect, with a marked number for each other value that it reads."""

    sql: str
    type: Type
    title: str
    depth: int
    is_column: bool = False
    is_kept: bool = False
    layer: int = 0
    reads: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.reads = _places_in(self.sql)


class Scope:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self._values: list[_Value] = []
        self._places: dict[str, int] = {}
        self._prefix = "pw"

    def column(self, name: str) -> str:
        """What stands for a column of the table."""
        while name.casefold().startswith(self._prefix):  # no name of ours may hide it
            self._prefix += "w"
        reference = self.text(self.dialect.column(name))
        self._value(reference).is_column = True
        return reference

    def number(self, sql: str, title: str = "") -> str:
        """What stands for a number. It can be an operand anywhere, any number of times."""
        return self.name(sql, "number", title)

    def text(self, sql: str, title: str = "") -> str:
        return self.name(sql, "text", title)

    def name(self, sql: str, type_: Type, title: str = "") -> str:
        if _REFERENCE.fullmatch(sql):
            self._value(sql).title = self._value(sql).title or title
            return sql
        if sql not in self._places:
            written, depth = _translated(sql, self.dialect)
            self._places[sql] = len(self._values)
            self._values.append(_Value(written, type_, title, depth))
        return f":v{self._places[sql]}"

    def kept(self, reference: str) -> str:
        """The same value, for a place where a database may work it out again for each WHEN."""
        self._value(reference).is_kept = True
        return reference

    def finished(self, sql: str) -> str:
        """The whole expression that gives this value."""
        body = _translated(sql, self.dialect, is_body=True)[0]
        is_plain = self.dialect.prefers_repeating and self._size_in_full(body) <= _LONGEST_REPEATED
        named = self._put_back(body, everything=is_plain or self.dialect.naming == "repeat")
        body = self._filled(body, named)
        layers = _Layers(self.dialect, self._prefix, {place: self._values[place] for place in named})
        return layers.around(body) if named else body

    def _value(self, reference: str) -> _Value:
        return self._values[int(reference.removeprefix(":v"))]

    def _size_in_full(self, body: str) -> int:
        sizes: list[int] = []
        for value in self._values:
            sizes.append(len(value.sql) + sum(sizes[place] for place in value.reads))
        return len(body) + sum(sizes[place] for place in _places_in(body))

    def _put_back(self, body: str, *, everything: bool) -> set[int]:
        """Write values into those that read them, and give the places of the ones that still need a name."""
        uses = Counter(_places_in(body))
        for place in reversed(range(len(self._values))):
            if uses[place]:
                uses.update(self._values[place].reads)
        named: set[int] = set()
        for place in sorted(+uses):
            value = self._values[place]
            value.depth += max((self._values[read].depth for read in value.reads if read not in named), default=0)
            value.sql = self._filled(value.sql, named)
            value.reads = _places_in(value.sql)
            is_once = uses[place] == 1 and not value.is_kept
            fits = value.depth <= _DEEPEST_PUT_BACK and (is_once or len(value.sql) <= _SHORT)
            if not (everything or fits or value.is_column):
                named.add(place)
                value.layer = 1 + max((self._values[read].layer for read in value.reads), default=0)
        return named

    def _filled(self, sql: str, named: set[int]) -> str:
        return _PLACE.sub(lambda found: found[0] if int(found[1]) in named else self._values[int(found[1])].sql, sql)


class _Layers:
    """Writes the values that have a name, around the SQL that reads them."""

    def __init__(self, dialect: Dialect, prefix: str, values: dict[int, _Value]) -> None:
        self._dialect = dialect
        self._prefix = prefix
        self._values = dict(sorted(values.items()))
        self._names = {}
        for count, (place, value) in enumerate(self._values.items(), start=1):
            words = re.findall("[a-z0-9]+", value.title.lower())
            self._names[place] = "_".join([f"{prefix}{count}", *words])[:30]
        deepest = max((value.layer for value in values.values()), default=0)
        self._layers = [
            [place for place, value in self._values.items() if value.layer == layer] for layer in range(1, deepest + 1)
        ]

    def around(self, body: str) -> str:
        ways = {
            "with": self._with,
            "apply": self._apply,
            "nested": self._nested,
            "json": self._json,
            "lambda": self._lambda,
        }
        return ways[self._dialect.naming](body)

    def _read(self, sql: str, reference: Callable[[int], str] | None = None) -> str:
        reference = reference or self._names.__getitem__
        return _PLACE.sub(lambda found: reference(int(found[1])), sql)

    def _selected(self, layer: list[int]) -> str:
        return ",\n  ".join(f"{self._read(self._values[place].sql)} AS {self._names[place]}" for place in layer)

    def _table(self, number: int) -> str:
        return f"{self._prefix}_step{number}"

    def _with(self, body: str) -> str:
        """Without DISTINCT, a database would copy each value's SQL back to the places that name it."""
        queries = []
        for number, layer in enumerate(self._layers, start=1):
            earlier = ", * FROM " + self._table(number - 1) if number > 1 else ""
            queries.append(f"{self._table(number)} AS (SELECT DISTINCT\n  {self._selected(layer)}{earlier})")
        listed = ",\n".join(queries)
        return f"({_ORDER}\nWITH {listed}\nSELECT {self._read(body)}\nFROM {self._table(len(queries))})"

    def _apply(self, body: str) -> str:
        source = " FROM DUAL" if self._dialect.writer == "oracle" else ""
        tables = [
            f"(SELECT\n  {self._selected(layer)}{source}) {self._table(number)}"
            for number, layer in enumerate(self._layers, start=1)
        ]
        joined = "\nCROSS APPLY ".join(tables)
        return f"({_ORDER}\nSELECT {self._read(body)}\nFROM {joined})"

    def _nested(self, body: str) -> str:
        query = f"SELECT\n  {self._selected(self._layers[0])}"
        for layer in self._layers[1:]:
            query = f"SELECT *,\n  {self._selected(layer)}\nFROM ({query})"
        return f"({_ORDER}\nSELECT {self._read(body)}\nFROM ({query}))"

    def _json(self, body: str) -> str:
        """In MariaDB, JSON_TABLE is the only table of a subquery that can read the row outside it.

        RAND keeps MariaDB from reusing the result of an earlier row that the column's collation takes to be equal.
        """
        if len(self._layers) > _MOST_JSON_LAYERS:
            raise SpecError(
                f"The plan's derived columns build on each other too deeply for {self._dialect.title}, which joins "
                "at most 61 tables. Work some of them out in the table, and take them out of the plan."
            )
        types = {"number": "DOUBLE", "text": "TEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin"}
        tables = []
        for number, layer in enumerate(self._layers, start=1):
            values = ",\n  ".join(self._read(self._values[place].sql) for place in layer)
            columns = ",\n  ".join(
                f"{self._names[place]} {types[self._values[place].type]} PATH '$[{index}]'"
                for index, place in enumerate(layer)
            )
            tables.append(f"JSON_TABLE(JSON_ARRAY(\n  {values}), '$' COLUMNS(\n  {columns})) AS {self._table(number)}")
        joined = ",\n".join(tables)
        return f"({_ORDER}\nSELECT {self._read(body)}\nFROM {joined}\nWHERE RAND() >= 0)"

    def _lambda(self, body: str) -> str:
        """A list of one record goes through each layer in turn, and keeps the values that are still to be read."""
        record = f"{self._prefix}_risk"
        syntax = _LAMBDAS[self._dialect.writer]

        def reference(place: int) -> str:
            cast = "DOUBLE" if self._values[place].type == "number" else "VARCHAR"
            return syntax.field.format(record=record, name=self._names[place], type=cast)

        last_read = {read: value.layer for value in sorted(self._values.values(), key=_layer) for read in value.reads}
        last_read |= dict.fromkeys(_places_in(body), len(self._layers) + 1)
        records = ""
        for number, layer in enumerate(self._layers, start=1):
            fields = {place: self._read(self._values[place].sql, reference) for place in layer}
            for place, value in self._values.items():
                if value.layer < number < last_read[place]:
                    fields[place] = reference(place)
            listed = ",\n  ".join(syntax.entry.format(self._names[place], sql) for place, sql in fields.items())
            made = syntax.record.format(f"\n  {listed}")
            records = syntax.each.format(records, record, made) if records else syntax.listed.format(made)
        return syntax.first.format(syntax.each.format(records, record, "\n" + self._read(body, reference)))


@dataclass(frozen=True)
class _Lambdas:
    """How a database writes a record, a list of one, a function of each member, and the first member."""

    entry: str
    record: str
    field: str
    listed: str
    each: str
    first: str


_LAMBDAS = {
    "duckdb": _Lambdas("'{}': {}", "{{{}}}", "{record}.{name}", "[{}]", "LIST_TRANSFORM({}, LAMBDA {}: {})", "{}[1]"),
    "spark": _Lambdas(
        "'{}', {}", "NAMED_STRUCT({})", "{record}.{name}", "ARRAY({})", "TRANSFORM({}, {} -> {})", "{}[0]"
    ),
    "snowflake": _Lambdas(
        "'{}', {}",
        "OBJECT_CONSTRUCT({})",
        "CAST(GET({record}, '{name}') AS {type})",
        "ARRAY_CONSTRUCT({})",
        "TRANSFORM({}, {} -> {})",
        "CAST(STRIP_NULL_VALUE(GET({}, 0)) AS DOUBLE)",
    ),
}


def _layer(value: _Value) -> int:
    return value.layer


def _places_in(sql: str) -> list[int]:
    return [int(place) for place in _PLACE.findall(sql)]


def _translated(sql: str, dialect: Dialect, *, is_body: bool = False) -> tuple[str, int]:
    """The SQL in the database's dialect, fit to be an operand, and how deep its brackets and CASEs go."""
    if _MARK in sql:
        raise SpecError("A name or a level of the plan holds the character NUL, which SQL cannot. Remove it.")
    # Most pieces differ from an earlier one only in the values that they read, so those are numbered afresh.
    places: dict[str, int] = {}
    pattern = _REFERENCE_OUTSIDE_QUOTES.sub(
        lambda found: found[0] if found[1] is None else f":v{places.setdefault(found[1], len(places))}", sql
    )
    translate = _by_sqlglot if len(pattern) <= _LONGEST_REMEMBERED else _by_sqlglot.__wrapped__
    written, depth = translate(pattern, dialect.writer, is_body=is_body)
    own = list(places)
    return _PLACE.sub(lambda found: f"{_MARK}{own[int(found[1])]}{_MARK}", written), depth


@lru_cache(maxsize=2000)
def _by_sqlglot(sql: str, writer: str, *, is_body: bool) -> tuple[str, int]:
    # sqlglot is slow to import, and most uses of a plan do not need it.
    import sqlglot
    from sqlglot import exp

    tree = sqlglot.parse_one(f"({sql})")
    assert isinstance(tree, exp.Paren)
    target = sqlglot.Dialect.get_or_raise(writer)
    flat = target.generator(unsupported_level=sqlglot.ErrorLevel.RAISE)
    depth = _depth(tree.this)
    for node in reversed(list(tree.find_all(exp.Placeholder, exp.Anonymous))):
        if isinstance(node, exp.Placeholder):
            node.replace(exp.var(f"{_MARK}{node.name.removeprefix('v')}{_MARK}"))
        elif node.name == "_OWN":
            template, *arguments = node.expressions
            written = [flat.generate(argument, copy=False) for argument in arguments]
            node.replace(exp.var(template.name.format(*written) if written else template.name))
        else:
            node.set("this", node.name.removeprefix("_"))
    is_long = is_body or any(len(case.args["ifs"]) > 3 for case in tree.find_all(exp.Case))
    lines = target.generator(unsupported_level=sqlglot.ErrorLevel.RAISE, pretty=True, max_text_width=120)
    is_operand = not isinstance(tree.this, exp.Binary | exp.Unary | exp.Predicate) or isinstance(tree.this, exp.Paren)
    return (lines if is_long else flat).generate(tree.this if is_operand else tree, copy=False), depth


def _depth(tree: "exp.Expression") -> int:
    from sqlglot import exp

    deepest = 0
    waiting = [(tree, 0)]
    while waiting:
        node, depth = waiting.pop()
        depth += isinstance(node, exp.Func | exp.Paren) and not isinstance(node, exp.If | exp.Connector)
        deepest = max(deepest, depth)
        waiting += [(child, depth) for child in node.iter_expressions()]
    return deepest
