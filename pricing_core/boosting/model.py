"""Boosted trees held as plain arrays, so that they are stored without a pickle.

A tree has at most 32 leaves. For each level of each factor, a 32-bit mask marks the leaves that a row with that
level can still reach. Joining a row's masks leaves one bit in each tree, which is its leaf.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.factors.curves import Reader
from pricing_core.factors.tables import Table
from pricing_core.model import Model, Opener, Priced, with_product
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import Spec, Target
from pricing_core.storage.archive import Archive

MOST_LEAVES = 32
_CELLS_AT_ONCE = 1 << 17


class Description(Frozen):
    tables: tuple[Table, ...]


@dataclass(frozen=True, eq=False)
class Forest:
    """``masks`` has a row for each level of each factor in turn, and a column for each tree."""

    masks: Codes
    leaves: Floats
    intercept: float

    def log_rates(self, codes: Codes) -> Floats:
        """``codes`` are rows of ``masks``, with a column for each factor."""
        trees = len(self.leaves)
        eta, step = np.empty(len(codes)), _CELLS_AT_ONCE // trees + 1
        first_leaf, values = np.arange(trees) * MOST_LEAVES, self.leaves.ravel()
        for start in range(0, len(codes), step):
            first, *others = codes[start : start + step].T
            reached = self.masks[first]
            for levels in others:
                reached &= self.masks[levels]
            eta[start : start + step] = values.take(np.bitwise_count(reached - 1) + first_leaf).sum(axis=1)
        return eta + self.intercept

    def over(self, other: "Forest") -> "Forest":
        """The forest whose rates are this one's divided by the other's. Both must be on the same factors."""
        masks = np.hstack([self.masks, other.masks])
        return Forest(masks, np.vstack([self.leaves, -other.leaves]), self.intercept - other.intercept)


@dataclass(frozen=True, eq=False, repr=False)
class BoostingModel(Model):
    about: Description
    forests: dict[Target, Forest]

    @property
    def targets(self) -> tuple[Target, ...]:
        return self.spec.outputs

    def _readers(self) -> list[Reader]:
        return list(self.about.tables)

    def _price(self, rows: Rows) -> Priced:
        codes, notices = stacked_codes(self.about.tables, rows)
        rates = {target: np.exp(forest.log_rates(codes)) for target, forest in self.forests.items()}
        return Priced(with_product(rates), notices)

    def _archive(self) -> Archive:
        intercepts = {target: forest.intercept for target, forest in self.forests.items()}
        archive = Archive({"boosting": self.about.model_dump(mode="json"), "intercepts": intercepts})
        for target, forest in self.forests.items():
            archive.arrays |= {f"{target}/masks": forest.masks, f"{target}/leaves": forest.leaves}
        return archive

    @classmethod
    def _restore(cls, spec: Spec, notices: tuple[Notice, ...], archive: Archive, _: Opener) -> Self:
        about, forests = Description.model_validate(archive.manifest["boosting"]), {}
        for target in spec.targets:
            masks, leaves = archive.arrays[f"{target}/masks"], archive.arrays[f"{target}/leaves"]
            if masks.shape != (sum(len(table.labels) for table in about.tables), leaves.size // MOST_LEAVES):
                raise ValueError("its trees do not match its factors")
            forests[target] = Forest(masks, leaves, float(archive.manifest["intercepts"][target]))
        return cls(spec, notices, about, forests)


def first_rows(tables: tuple[Table, ...]) -> Codes:
    """Where each factor's levels start among the masks."""
    return np.cumsum([0, *(len(table.labels) for table in tables[:-1])], dtype=np.int32)


def stacked_codes(tables: tuple[Table, ...], rows: Rows) -> tuple[Codes, tuple[Notice, ...]]:
    assigned = [table.assign(rows) for table in tables]
    codes = np.column_stack([levels for levels, _ in assigned]) + first_rows(tables)
    return codes, tuple(notice for _, notices in assigned for notice in notices)
