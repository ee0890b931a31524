"""The files as they were read with what is done to them, and the same with roles and a split."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.engines.storing import SummedFile
from pricing_core.errors import DataError
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.notices import Notice
from pricing_core.prepare.pipeline import joined_rows, outline, prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.spec import DataSpec, PrepareSpec, Spec, SplitSpec


def frame_digest(frame: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
    return hashlib.sha256(repr(list(frame.columns)).encode() + rows).hexdigest()


@dataclass(frozen=True, eq=False)
class WaitingFile:
    """An upload that is not yet part of the portfolio. ``holds`` is "claims" or "lookup", if the user has said."""

    name: str
    raw: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    holds: str | None = None

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.raw)
        digest.update(self.name.encode())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table as it was read. ``source`` changes whenever its content could have.

    A portfolio also has its ``claims`` file, if it has one, and the steps that ``prepare`` it. The table itself
    stays as it was read, so any step can be changed or taken back.

    A large file is ``summed``. Its ``rows`` are then cells, and its ``table`` holds only a few rows to look at.
    """

    name: str
    table: TableFile
    source: str
    summed: SummedFile | None = None
    claims: "Dataset | None" = None
    prepare: PrepareSpec = field(default_factory=PrepareSpec)

    @cached_property
    def digest(self) -> str:
        """Changes whenever the prepared rows could have."""
        if self.claims is None and self.prepare == PrepareSpec():
            return self.source
        parts = (self.source, self.claims and self.claims.source, self.prepare.model_dump_json(exclude_defaults=True))
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @property
    def is_summed(self) -> bool:
        return self.summed is not None

    @cached_property
    def raw(self) -> Rows:
        return Rows(self.table.logged)

    @property
    def others(self) -> OtherTables:
        return OtherTables(None if self.claims is None else self.claims.raw.frame)

    @cached_property
    def rows(self) -> Rows:
        """Every column that a role can name. Those of a claims file are filled only in a `Setup`'s rows."""
        return outline(self.prepare, self.raw, self.others) if self.summed is None else self.summed.portfolio.rows

    @property
    def columns(self) -> list[str]:
        return list(self.table.frame.columns if self.is_summed else self.rows.frame.columns)

    @classmethod
    def of(cls, name: str, table: TableFile, *sources: object) -> Self:
        digest = hashlib.sha256()
        for source in sources:
            digest.update(source if isinstance(source, bytes) else repr(source).encode())
        return cls(name, table, digest.hexdigest())

    def resembles(self, other: "Dataset") -> bool:
        """Whether the other file has nearly all of this one's columns, as a later extract of the same book would."""
        own = set(self.table.frame.columns)
        return len(own.intersection(other.table.frame.columns)) > 0.75 * len(own)

    def changed(self, frame: pd.DataFrame, notices: Iterable[Notice]) -> Self:
        """The same file with columns added or altered. ``notices`` say how, and join its log."""
        self._require_single_rows()
        table = replace(self.table, frame=frame, notices=(*self.table.notices, *notices))
        return replace(self, table=table, source=frame_digest(frame))

    def prepared_by(self, steps: PrepareSpec, claims: "Dataset | None" = None) -> Self:
        """The same file under other steps. It keeps its claims file while that is joined, or takes other ``claims``."""
        if steps == self.prepare and claims is None:
            return self
        self._require_single_rows()
        return replace(self, prepare=steps, claims=None if steps.claims is None else claims or self.claims)

    def _require_single_rows(self) -> None:
        if self.is_summed:
            raise DataError(
                "A large file is already summed into cells, so it cannot be joined, filtered or added to here. "
                "Put those steps in a spec, and run 'pricing fit' on the file."
            )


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
            spec = Spec.build({"prepare": dataset.prepare, "data": data, "split": split})
            prepared = prepare(spec, dataset.raw, dataset.others)
            return cls(dataset.prepared_by(prepared.spec.prepare), data, split, prepared.portfolio)
        if (data.without_premiums(), split) != (file.data.without_premiums(), file.split):
            raise DataError(
                "The large file was summed with other roles or another split. Open it again to change them."
            )
        return cls(dataset, data, split, file.portfolio)

    @property
    def key(self) -> Hashable:
        """All that a fit depends on."""
        return (self.dataset.digest, self.data.without_premiums(), self.split)

    @cached_property
    def rows(self) -> Rows:
        """Every row of the file, usable or not, with its claims and its derived columns."""
        return replace(self.portfolio.rows, subset=None, _own={})

    def with_claims_as_columns(self) -> Dataset:
        """The dataset as one table, with the claims that were joined and the log of that, for work on its columns."""
        dataset = self.dataset
        if dataset.claims is None:
            return dataset
        settled, rows = joined_rows(self.spec(), dataset.raw, dataset.others)
        frame = rows.frame
        if settled.repeated is not None and dataset.prepare.repeats == "drop":
            frame = frame[~settled.repeated].reset_index(drop=True)  # with its claims, a row no longer equals its copy
        return dataset.changed(frame, settled.notices).prepared_by(dataset.prepare.with_(claims=None))

    def spec(self, **parts: object) -> Spec:
        """A spec for this data, with these factors and this model."""
        return Spec.build({"prepare": self.dataset.prepare, "data": self.data, "split": self.split, **parts})
