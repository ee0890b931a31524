"""A table as it was read, and the same with roles and a split."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio, prepare
from pricing_core.engines.storing import SummedFile
from pricing_core.errors import DataError
from pricing_core.files.reading import TableFile
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec, SplitSpec


def frame_digest(frame: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
    return hashlib.sha256(repr(list(frame.columns)).encode() + rows).hexdigest()


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table as it was read. ``digest`` changes whenever its content could have.

    A large file is ``summed``. Its ``rows`` are then cells, and its ``table`` holds only a few rows to look at.
    """

    name: str
    table: TableFile
    digest: str
    summed: SummedFile | None = None

    @property
    def is_summed(self) -> bool:
        return self.summed is not None

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.table.frame) if self.summed is None else self.summed.portfolio.rows

    @classmethod
    def of(cls, name: str, table: TableFile, *sources: object) -> Self:
        digest = hashlib.sha256()
        for source in sources:
            digest.update(source if isinstance(source, bytes) else repr(source).encode())
        return cls(name, table, digest.hexdigest())

    def changed(self, frame: pd.DataFrame, notices: Iterable[Notice]) -> Self:
        """The same file with columns added or altered. ``notices`` say how, and join its log."""
        if self.is_summed:
            raise DataError("Columns cannot be added to a large file here. Add them to the file, and open it again.")
        table = replace(self.table, frame=frame, notices=(*self.table.notices, *notices))
        return self.of(self.name, table, frame_digest(frame))


@dataclass(frozen=True, eq=False)
class Setup:
    """A dataset with roles and a split that have been shown to work."""

    dataset: Dataset
    data: DataSpec
    split: SplitSpec
    portfolio: Portfolio

    @classmethod
    def of(cls, dataset: Dataset, data: DataSpec, split: SplitSpec) -> Self:
        if (file := dataset.summed) is None:
            return cls(dataset, data, split, prepare(dataset.rows, data, split))
        if (data, split) != (file.data, file.split):
            raise DataError(
                "The large file was summed with other roles or another split. Open it again to change them."
            )
        return cls(dataset, data, split, file.portfolio)

    @property
    def key(self) -> Hashable:
        return (self.dataset.digest, self.data, self.split)
