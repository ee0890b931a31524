"""SQL that finds a cell's level among many, reading the cell once and without trying the levels one by one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from pricing_core.data.levels import MISSING, without_zeros
from pricing_core.data.respelling import respelled, zeros_matter
from pricing_core.rating.export_steps import other_spellings
from pricing_core.rating.letters import spellings
from pricing_core.rating.sql_cells import Cells, Value
from pricing_core.rating.sql_text import own

#: Up to this many choices are one plain CASE.
_FEW = 100
_LONGEST_AFFIX = 4


def by_level(
    cells: Cells, value: Value, results: Mapping[str, str], otherwise: str, *, are_constants: bool = True
) -> str:
    """The result for the label that a value matches, as `Category.levels_of` matches it."""
    results = {**results, **{other: results[label] for other, label in other_spellings(list(results)).items()}}
    labels = list(results)
    as_written = zeros_matter(labels)
    key = cells.key(value, labels, any_zeros=not as_written, noise=True)
    if as_written:
        bare = [without_zeros(label) for label in labels if without_zeros(label) not in results]
        key = for_numbers(cells, value, key, respelled(bare, labels, numbers=bare))
    folding = cells.folding(labels)
    by_key = {folding.key(label if as_written else without_zeros(label)): results[label] for label in labels}
    if MISSING in results:
        key = cells.scope.text(f"COALESCE({key}, '{MISSING}')")
        by_key[""] = results[MISSING]
    return by_key_among(cells, key, by_key, otherwise, are_constants=are_constants)


def for_numbers(cells: Cells, value: Value, key: str, codes: Mapping[str, str]) -> str:
    """The key, or where the value is a number, the code that it stands for. The number 7 may be the code 007."""
    if not codes or (value.kind != "number" and value.is_number is None):
        return key
    literals = {number: cells.dialect.key_literal(code) for number, code in codes.items()}
    code = f"COALESCE({cells.scope.text(by_key_among(cells, key, literals, 'NULL'))}, {key})"
    return cells.scope.text(
        code if value.kind == "number" else f"CASE WHEN {value.is_number} THEN {code} ELSE {key} END"
    )


def by_key_among(
    cells: Cells, key: str, results: Mapping[str, str], otherwise: str, *, are_constants: bool = True
) -> str:
    dialect = cells.dialect
    results = {spelling: result for text, result in results.items() for spelling in spellings(text)}
    results = {text: result for text, result in results.items() if result != otherwise}
    if not results:
        return otherwise
    key = cells.scope.kept(key)

    def case(texts: Sequence[str]) -> str:
        branches = " ".join(f"WHEN {dialect.key_literal(text)} THEN {results[text]}" for text in texts)
        return f"CASE {key} {branches} ELSE {otherwise} END"

    if len(results) <= _FEW:
        return case(list(results))
    if dialect.prefers_arrays and are_constants:
        place = f"_ARRAY_POSITION(ARRAY({', '.join(map(dialect.key_literal, results))}), {key})"
        return _member([*results.values(), otherwise], f"COALESCE({place}, {len(results) + 1})")
    affix, groups = _grouped(cells, key, list(results))
    branches = " ".join(f"WHEN {text} THEN {case(texts)}" for text, texts in groups.items())
    return f"CASE {cells.scope.kept(cells.scope.text(affix))} {branches} ELSE {otherwise} END"


def by_place(cells: Cells, place: str, results: Sequence[str]) -> str:
    """The constant at a place, counted from one, and NULL if the place is."""
    place = cells.scope.kept(place)

    def case(start: int) -> str:
        numbered = enumerate(results[start : start + _FEW], start=start + 1)
        return f"CASE {place} {' '.join(f'WHEN {number} THEN {result}' for number, result in numbered)} END"

    if len(results) <= _FEW:
        return case(0)
    if cells.dialect.prefers_arrays:
        return _member(results, place)
    branches = (f"WHEN {place} <= {start + _FEW} THEN {case(start)}" for start in range(0, len(results), _FEW))
    return f"CASE {' '.join(branches)} END"


def _member(results: Sequence[str], place: str) -> str:
    return own("({})[{}]", f"ARRAY({', '.join(results)})", place)


def _grouped(cells: Cells, key: str, texts: list[str]) -> tuple[str, dict[str, list[str]]]:
    """The SQL for a few characters of the key, and the texts under the literal of theirs.

    Of the ways to choose those characters, it takes the one that leaves fewest comparisons. Only equality is used,
    since databases sort text in different ways. A last space is dropped, since some of them would ignore it.
    """
    dialect = cells.dialect
    ways = []
    for count in range(1, _LONGEST_AFFIX + 1):
        start = f"CASE WHEN LENGTH({key}) > {count} THEN LENGTH({key}) - {count - 1} ELSE 1 END"
        for first, part in (("1", slice(count)), (start, slice(-count, None))):
            groups = defaultdict(list)
            for text in texts:
                groups[dialect.part_of_key(text, part)].append(text)
            comparisons = len(groups) + sum(len(group) ** 2 for group in groups.values()) / len(texts)
            ways.append((comparisons, f"_RTRIM(SUBSTRING({key}, {first}, {count}))", groups))
    _, affix, groups = min(ways, key=lambda way: way[0])
    return affix, groups
