"""A table as it was read, and the same with roles and a split."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio, prepare
from pricing_core.data.reading import ReadOptions, TableFile, read_bytes
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec, SplitSpec


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table as it was read. ``digest`` changes whenever its content could have."""

    name: str
    table: TableFile
    digest: str

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.table.frame)

    @classmethod
    def of(cls, name: str, table: TableFile, *sources: object) -> Self:
        digest = hashlib.sha256()
        for source in sources:
            digest.update(source if isinstance(source, bytes) else repr(source).encode())
        return cls(name, table, digest.hexdigest())

    @classmethod
    def read(cls, raw: bytes, name: str, options: ReadOptions) -> Self:
        return cls.of(name, read_bytes(raw, name, options), raw, options)

    def changed(self, frame: pd.DataFrame, notices: Iterable[Notice]) -> Self:
        """The same file with columns added or altered. ``notices`` say how, and join its log."""
        table = replace(self.table, frame=frame, notices=(*self.table.notices, *notices))
        return self.of(self.name, table, list(frame.columns), pd.util.hash_pandas_object(frame).to_numpy().tobytes())


@dataclass(frozen=True, eq=False)
class Setup:
    """A dataset with roles and a split that have been shown to work."""

    dataset: Dataset
    data: DataSpec
    split: SplitSpec
    portfolio: Portfolio

    @classmethod
    def of(cls, dataset: Dataset, data: DataSpec, split: SplitSpec) -> Self:
        return cls(dataset, data, split, prepare(dataset.rows, data, split))

    @property
    def key(self) -> Hashable:
        return (self.dataset.digest, self.data, self.split)
