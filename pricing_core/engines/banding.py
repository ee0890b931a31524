"""Where to cut each number before summing, so that the bands learned from the cells are those of the rows.

Quantiles are exact. A first pass sums exposure in narrow buckets, and a second opens the few that hold an edge.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.arrays import Codes, Floats, paired, sum_by
from pricing_core.data.noise import band_of
from pricing_core.engines.checking import Rules
from pricing_core.engines.engine import TABLE, Engine, Task, shares_of
from pricing_core.engines.grain import Grain, Use
from pricing_core.engines.pieces import Batch
from pricing_core.engines.splitting import FIRST_FOLD, SplitFile
from pricing_core.errors import DataError
from pricing_core.factors.learning import quantile_edges
from pricing_core.glm.auto import MOST_STEPS
from pricing_core.spec import DataSpec

#: A bucket holds the floats that share all but these bits, and so spans about one part in four thousand.
_LOW_BITS = 40
#: With so few buckets, it matters how many values there are, so all are opened.
_FEW_BUCKETS = 250
_MOST_ENTRIES = 10_000_000

_SQL = f"""
SELECT place, cover, bucket, opened, fold, MIN(number) AS low, MAX(number) AS high, SUM(exposure) AS exposure
FROM {TABLE} GROUP BY place, cover, bucket, opened, fold LIMIT {_MOST_ENTRIES}
"""


class _Profile(Task):
    """The training rows' exposure at each value, in each of ``folds``. ``opened`` lists buckets for each column.

    A peril learns its bands from the rows that hold its cover. So cover 0 is every row, and the data's covers follow.
    """

    rules: Rules
    folds: int
    opened: dict[str, tuple[int, ...]]

    @property
    def table_schema(self) -> pa.Schema:
        whole = dict.fromkeys(("place", "cover", "bucket", "fold"), pa.int64())
        return pa.schema(whole | dict.fromkeys(("opened", "number", "exposure"), pa.float64()))

    def run(self, batch: Batch) -> dict[str, Any]:
        trains = np.flatnonzero(batch.marks >= FIRST_FOLD)
        checked, fold = self.rules.check(batch), (batch.marks[trains] - FIRST_FOLD) % self.folds
        of_every_row = checked.exposure[trains]
        by_cover = [of_every_row, *(of_every_row * checked.covers[own][trains] for own in self.rules.data.covers)]
        tables = []
        for (place, (name, opened)), (cover, exposure) in product(enumerate(self.opened.items()), enumerate(by_cover)):
            column = batch.rows.numbers(name)
            sums = sum_by(paired(column.codes[trains], fold, self.folds), exposure, len(column.values) * self.folds)
            entries = np.flatnonzero(sums)
            entries = entries[~np.isnan(column.values[entries // self.folds])]
            number = column.values[entries // self.folds] + 0.0  # which turns -0.0 into 0.0
            bucket = number.view(np.int64) >> _LOW_BITS
            exact = np.where(np.isin(bucket, opened), number, 0.0)
            whose = (np.full(len(entries), place), np.full(len(entries), cover))
            tables.append((*whose, bucket, entries % self.folds, exact, number, sums[entries]))
        return dict(zip(self.table_schema.names, map(np.concatenate, zip(*tables, strict=True)), strict=True))


def edges_to_cut(engine: Engine, file: SplitFile, grain: Grain) -> dict[str, Floats]:
    """The edges of each column that can be summed in bands."""
    banded = {name: use for name, use in grain.uses.items() if use.is_banded}
    if _has_pool_of_covers(file.rules.data):
        banded = {name: use for name, use in banded.items() if not use.quantiles}
    learned = {name: use for name, use in banded.items() if use.quantiles}
    profiles = _profiles(engine, file, grain.validation, dict.fromkeys(learned, ()))
    opened = {name: buckets for name, use in learned.items() if (buckets := _to_open(profiles[name], use))}
    profiles |= _profiles(engine, file, grain.validation, opened)
    edges = {}
    for name, use in banded.items():
        if not (use.steps and len(profiles[name][0]) <= MOST_STEPS):
            edges[name] = _edges(profiles.get(name, []), use)
    return edges


def _has_pool_of_covers(data: DataSpec) -> bool:
    """Such a pool weighs each row by its perils' frequencies, which are not yet known, so each value must be kept."""
    covers = {peril.name: peril.cover for peril in data.perils}
    return any(len({covers[member] for member in data.pool_of(name)}) > 1 for name in covers)


def starts_of(edges: Floats) -> Floats:
    """The value that stands for each band: its first, and for the lowest band, one below the rest."""
    return np.append(min(edges[0] - 1, np.nextafter(edges[0], -np.inf)) if len(edges) else 0.0, edges)


def _profiles(
    engine: Engine, file: SplitFile, folds: int, opened: dict[str, tuple[int, ...]]
) -> dict[str, list[pd.DataFrame]]:
    """For each column, a table of its rising values on all the training rows, then by cover and outside each fold."""
    if not opened:
        return {}
    engine.begin("finding the bands")
    columns = tuple(dict.fromkeys([*file.rules.columns(file.source.layout), *opened]))
    task = _Profile(layout=file.source.layout, columns=columns, rules=file.rules, folds=folds, opened=opened)
    batches = [batch.to_pandas() for batch in engine.query(task, shares_of(file.source.pieces, file.marks), _SQL)]
    if not batches:
        return {name: [pd.DataFrame(columns=["bucket", "low", "high", "exposure"], dtype=float)] for name in opened}
    if len(table := pd.concat(batches)) >= _MOST_ENTRIES:
        name = list(opened)[table["place"].mode()[0]]
        raise DataError(
            f"The values of '{name}' are too many and too close to find quantiles of. "
            "Type where its bands start ('edges' in the spec)."
        )
    profiles = {}
    for place, name in enumerate(opened):
        own = table[table["place"] == place]
        by_cover = [own[own["cover"] == cover] for cover in range(1 + len(file.rules.data.covers))]
        outside = range(folds * (folds > 1))
        subsets = [*by_cover, *(held[held["fold"] != fold] for held in by_cover for fold in outside)]
        profiles[name] = [
            subset.groupby(["bucket", "opened"], as_index=False)
            .agg({"low": "min", "high": "max", "exposure": "sum"})
            .sort_values("low", ignore_index=True)
            for subset in subsets
        ]
    return profiles


def _to_open(profiles: list[pd.DataFrame], use: Use) -> tuple[int, ...]:
    """The buckets of several values in which, or beside which, some quantile falls."""
    buckets = set[int]()
    for profile in profiles:
        near: Codes = np.arange(len(profile))
        if len(profile) > _FEW_BUCKETS:
            wanted = np.concatenate([np.arange(1, count) / count for count in use.quantiles])
            crossing = np.searchsorted(profile["exposure"].cumsum() / profile["exposure"].sum(), wanted)
            near = (crossing[:, None] + [-1, 0, 1]).ravel().clip(0, len(profile) - 1)
        chosen = profile.iloc[near]
        buckets.update(chosen["bucket"][chosen["low"] < chosen["high"]].tolist())
    return tuple(sorted(buckets))


def _edges(profiles: list[pd.DataFrame], use: Use) -> Floats:
    """Every edge that will be learned. Where ties would lead the cells to other quantiles, more are added."""
    cases = [(p["low"].to_numpy(), p["exposure"].to_numpy(), count) for p in profiles for count in use.quantiles]
    edges = np.unique(np.concatenate([list(use.edges), *(quantile_edges(*case) for case in cases)]))
    fineness = 1
    while wrong := [case for case in cases if not _learns_the_same(edges, *case)]:
        fineness *= 2
        finer = (quantile_edges(values, weights, count * fineness) for values, weights, count in wrong)
        edges = np.unique(np.concatenate([edges, *finer]))
    return edges


def _learns_the_same(edges: Floats, values: Floats, weights: Floats, count: int) -> bool:
    summed = sum_by(band_of(edges, values), weights, len(edges) + 1)
    from_cells = quantile_edges(starts_of(edges)[summed > 0], summed[summed > 0], count)
    return np.array_equal(from_cells, quantile_edges(values, weights, count))
