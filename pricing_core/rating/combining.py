"""Multiplying rating tables, so that a plan has one table for each factor wherever it can."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pricing_core.arrays import Codes
from pricing_core.data.levels import MISSING, level_key, natural_order
from pricing_core.data.respelling import spelled_like
from pricing_core.factors.curves import Factor, Reader
from pricing_core.factors.learning import band_labels
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.tables import RateTable
from pricing_core.wording import listed

_STRICTEST_FIRST = ("refer", "highest", "average", "base")
_WHOLE_BAND = re.compile(r"-?\d+( to -?\d+)?")


def multiplied(tables: Iterable[RateTable]) -> tuple[float, tuple[RateTable, ...]]:
    """A constant and tables with the same product. Each base level is at one, and an idle table is left out."""
    merged: list[RateTable] = []
    for table in filter(_has_effect, tables):
        for index, earlier in enumerate(merged):
            if (product := _product(earlier, table)) is not None:
                merged[index] = product
                break
        else:
            merged.append(table)
    constant = 1.0
    kept: list[RateTable] = []
    for table in merged:
        constant *= table.at_base
        rebased = table.with_relativities(np.array(table.relativities) / table.at_base)
        rebased = rebased.charging_other(table.unseen_relativity / table.at_base)
        if _has_effect(rebased):
            number = 1 + sum(other.factor.name == table.factor.name for other in kept)
            kept.append(rebased.model_copy(update={"number": number}))
    return constant, tuple(kept)


def _has_effect(table: RateTable) -> bool:
    return set(table.relativities) != {1} or table.unseen_relativity != 1 or table.rule == "refer"


def _product(first: RateTable, second: RateTable) -> RateTable | None:
    """One table that prices as the two do, also a value that either lacks. None if their shapes cannot be joined."""
    a, b = first.factor, second.factor
    common: Category | Bands
    if _shape(first) == _shape(second) and first.step == second.step:
        product = first.with_relativities(np.multiply(first.relativities, second.relativities))
    else:
        if isinstance(a, Category) and isinstance(b, Category) and a.column == b.column:
            common, in_first, in_second = common_categories(a, b)
        elif isinstance(a, Bands) and isinstance(b, Bands) and a.column == b.column:
            common, in_first, in_second = common_bands(a, b)
        else:
            return None
        if "refer" in (first.rule, second.rule) and (np.append(in_first, in_second) < 0).any():
            return None  # one table could not say that a level which it lists is referred
        # The place -1, of a level that a table lacks, finds its relativity for such a level.
        ours = np.append(first.relativities, first.unseen_relativity)[in_first]
        theirs = np.append(second.relativities, second.unseen_relativity)[in_second]
        product = RateTable(factor=common, relativities=tuple(ours * theirs))
    for ours_reader, theirs_reader in zip(first.readers, second.readers, strict=True):
        rule = min(ours_reader.unseen, theirs_reader.unseen, key=_STRICTEST_FIRST.index)
        product = product.with_rule(ours_reader.column, rule)
    return product.charging_other(first.unseen_relativity * second.unseen_relativity)


def _shape(table: RateTable) -> Factor:
    """The table's factor, without what does not decide which entry a value takes."""

    def bare(reader: Reader) -> Reader:
        no_range = {"low": None, "high": None} if isinstance(reader, Bands) else {}
        return reader.model_copy(update={"unseen": "base", **no_range})

    return table.with_readers(bare).factor


def common_categories(first: Category, second: Category) -> tuple[Category, Codes, Codes]:
    """Values that share a level in both share one here. Also gives each new level's place in the two, or -1."""
    every = (*spelled_like(second.values, first.values), *first.values)
    values = sorted({level_key(value): value for value in every}.values(), key=natural_order)
    groups: dict[tuple[int, int], list[str]] = defaultdict(list)
    for value, ours, theirs in zip(values, first.levels_of(values), second.levels_of(values), strict=True):
        groups[int(ours), int(theirs)].append(value)

    def label(pair: tuple[int, int]) -> str:
        for table, level in zip((first, second), pair, strict=True):
            if level >= 0 and set(map(level_key, table.members[level])) == set(map(level_key, groups[pair])):
                return table.labels[level]
        return listed(groups[pair], 4)

    pairs = sorted(groups, key=lambda pair: (pair[0] < 0, pair))
    labels = [label(pair) for pair in pairs]
    labels = [
        name if labels.count(name) == 1 else listed(groups[pair], 4) for name, pair in zip(labels, pairs, strict=True)
    ]
    members = tuple(tuple(groups[pair]) for pair in pairs)
    in_first, in_second = np.array(pairs).T
    base = _base(in_first == first.base, in_second == second.base)
    return Category(column=first.column, labels=tuple(labels), members=members, base=base), in_first, in_second


def common_bands(first: Bands, second: Bands) -> tuple[Bands, Codes, Codes]:
    """Bands with the edges of both. Also gives each new level's place in the two, or -1."""
    edges = np.union1d(first.edges, second.edges)
    whole = any(_WHOLE_BAND.fullmatch(label) for label in first.labels + second.labels)
    labels = band_labels(edges, np.array([0.0 if whole else 0.5]))
    has_missing = first.has_missing or second.has_missing
    places = []
    for table in (first, second):
        empty = [table.band_count if table.has_missing else -1] * has_missing
        places.append(np.array([0, *np.searchsorted(table.edges, edges, side="right"), *empty]))
    bands = Bands(
        column=first.column,
        labels=(*labels, *[MISSING] * has_missing),
        edges=tuple(edges),
        base=_base(places[0] == first.base, places[1] == second.base),
        low=min((table.low for table in (first, second) if table.low is not None), default=None),
        high=max((table.high for table in (first, second) if table.high is not None), default=None),
    )
    return bands, places[0], places[1]


def _base(in_first_base: np.ndarray, in_second_base: np.ndarray) -> int:
    return int((2 * in_first_base + in_second_base).argmax())
