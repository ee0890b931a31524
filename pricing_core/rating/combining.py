"""Multiplying rating tables, so that a plan has one table for each factor wherever it can."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pricing_core.arrays import Codes
from pricing_core.data.levels import MISSING, level_key, natural_order
from pricing_core.data.respelling import spelled_like
from pricing_core.factors.learning import band_labels
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.tables import RateTable
from pricing_core.wording import listed

_WHOLE_BAND = re.compile(r"-?\d+( to -?\d+)?")


def multiplied(tables: Iterable[RateTable]) -> tuple[float, tuple[RateTable, ...]]:
    """A constant and tables with the same product. Each base level is at one, and a table of ones is left out."""
    merged: list[RateTable] = []
    for table in (table for table in tables if set(table.relativities) != {1}):
        for index, earlier in enumerate(merged):
            if (product := _product(earlier, table)) is not None:
                merged[index] = product
                break
        else:
            merged.append(table)
    constant, kept = 1.0, list[RateTable]()
    for table in merged:
        at_base = 1.0 if table.base is None else table.relativities[table.base]
        constant, relativities = constant * at_base, np.array(table.relativities) / at_base
        if (relativities != 1).any():
            number = 1 + sum(other.factor.name == table.factor.name for other in kept)
            kept.append(table.with_relativities(relativities).model_copy(update={"number": number}))
    return constant, tuple(kept)


def _product(first: RateTable, second: RateTable) -> RateTable | None:
    ours, theirs = np.array(first.relativities), np.array(second.relativities)
    if first.factor == second.factor and first.step == second.step:
        return first.with_relativities(ours * theirs)
    a, b = first.factor, second.factor
    common: Category | Bands
    if isinstance(a, Category) and isinstance(b, Category) and a.column == b.column:
        common, in_first, in_second = common_categories(a, b)
    elif isinstance(a, Bands) and isinstance(b, Bands) and a.column == b.column:
        common, in_first, in_second = common_bands(a, b)
    else:
        return None
    return RateTable(factor=common, relativities=tuple(ours[in_first] * theirs[in_second]))


def common_categories(first: Category, second: Category) -> tuple[Category, Codes, Codes]:
    """Values that share a level in both share one here. Also gives each new level's place in the two."""
    every = (*spelled_like(second.values, first.values), *first.values)
    values = sorted({level_key(value): value for value in every}.values(), key=natural_order)
    groups: dict[tuple[int, int], list[str]] = defaultdict(list)
    for value, ours, theirs in zip(values, first.levels_of(values), second.levels_of(values), strict=True):
        groups[first.base if ours < 0 else int(ours), second.base if theirs < 0 else int(theirs)].append(value)

    def label(pair: tuple[int, int]) -> str:
        for table, level in zip((first, second), pair, strict=True):
            if set(map(level_key, table.members[level])) == set(map(level_key, groups[pair])):
                return table.labels[level]
        return listed(groups[pair], 4)

    pairs = sorted(groups)
    labels = [label(pair) for pair in pairs]
    labels = [
        name if labels.count(name) == 1 else listed(groups[pair], 4) for name, pair in zip(labels, pairs, strict=True)
    ]
    members = tuple(tuple(groups[pair]) for pair in pairs)
    in_first, in_second = np.array(pairs).T
    base = _base(in_first == first.base, in_second == second.base)
    return Category(column=first.column, labels=tuple(labels), members=members, base=base), in_first, in_second


def common_bands(first: Bands, second: Bands) -> tuple[Bands, Codes, Codes]:
    edges = np.union1d(first.edges, second.edges)
    whole = any(_WHOLE_BAND.fullmatch(label) for label in first.labels + second.labels)
    labels, places = band_labels(edges, np.array([0.0 if whole else 0.5])), []
    has_missing = first.has_missing or second.has_missing
    for table in (first, second):
        places.append(
            np.array([0, *np.searchsorted(table.edges, edges, side="right"), *[table.empty_level] * has_missing])
        )
    base = _base(places[0] == first.base, places[1] == second.base)
    bands = Bands(column=first.column, labels=(*labels, *[MISSING] * has_missing), edges=tuple(edges), base=base)
    return bands, places[0], places[1]


def _base(in_first_base: np.ndarray, in_second_base: np.ndarray) -> int:
    return int((2 * in_first_base + in_second_base).argmax())
