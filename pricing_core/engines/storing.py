"""A large file as a project keeps it: by its path and its cells."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from pricing_core.data.columns import Origin
from pricing_core.data.outcomes import SUMMED
from pricing_core.data.portfolio import Portfolio, Sums
from pricing_core.data.reconciliation import FILES, Reconciliation, Step
from pricing_core.data.summed import Cut, SummedRows
from pricing_core.engines.engine import Engine
from pricing_core.engines.grain import Grain
from pricing_core.engines.settling import settle_file
from pricing_core.engines.source import Source, fingerprint
from pricing_core.engines.summing import assembled, split_for, sum_file
from pricing_core.errors import DataError
from pricing_core.notices import Frozen, Notice
from pricing_core.prepare.accounting import closed, totals_of
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.spec import DataSpec, Spec, SplitSpec
from pricing_core.storage.archive import Archive, unpacked
from pricing_core.wording import quoted

CELLS_FORMAT = 2


class _About(Frozen):
    path: str
    fingerprint: str
    data: DataSpec
    split: SplitSpec
    cuts: dict[str, Cut]
    spellings: dict[str, tuple[tuple[str, ...], ...]]
    hidden: tuple[str, ...]
    capped: tuple[float, ...]
    fold_count: int
    seed: int
    by_exposure: bool
    notices: tuple[Notice, ...]
    account: tuple[Step, ...] = ()


@dataclass(frozen=True, eq=False)
class SummedFile:
    """The cells hold for these roles and this split alone."""

    path: Path
    fingerprint: str
    data: DataSpec
    split: SplitSpec
    portfolio: Portfolio

    @classmethod
    def of(cls, engine: Engine, source: Source, data: DataSpec, split: SplitSpec, grain: Grain) -> Self:
        """Cells for models that are yet to be chosen."""
        settled = settle_file(engine, source, Spec(data=data, split=split), OtherTables(), list(grain.uses))
        portfolio = sum_file(engine, split_for(engine, settled, grain), split, grain)
        if _fingerprint(source.path) != source.fingerprint:
            raise DataError(f"'{source.path.name}' has changed since it was opened. Open it again.")
        if banded := [name for name, use in grain.uses.items() if use.is_banded]:
            problem = f"The file is summed by bands of {quoted(banded, 20)}"
            treatment = "Models can join those bands, but not divide them, so other quantiles are the nearest of them."
            notice = Notice(code="summed_in_bands", problem=problem, treatment=treatment, warning=False)
            portfolio = replace(portfolio, notices=(*portfolio.notices, notice))
        return cls(source.path, source.fingerprint, data, split, portfolio)

    def trouble(self) -> Notice | None:
        """What has become of the file since it was summed, if anything has."""
        if (now := _fingerprint(self.path)) == self.fingerprint:
            return None
        problem = f"'{self.path}' {'is no longer there' if now is None else 'has changed since it was summed'}"
        treatment = "Results are those of the cells as they were saved. Open the file again to bring them up to date."
        return Notice(code="file_changed", problem=problem, treatment=treatment)

    def to_bytes(self) -> bytes:
        portfolio, rows, sums = self.portfolio, self.portfolio.rows, self.portfolio.sums
        assert isinstance(rows, SummedRows) and sums is not None
        outcomes = [portfolio.outcomes, *portfolio.perils.values()]
        about = _About(
            path=str(self.path),
            fingerprint=self.fingerprint,
            data=self.data,
            split=self.split,
            cuts=rows.cuts,
            spellings=rows.spellings,
            hidden=tuple(sorted(rows.hidden)),
            capped=tuple(own.capped_amount for own in outcomes),
            fold_count=sums.fold_count,
            seed=sums.seed,
            by_exposure=sums.by_exposure,
            notices=portfolio.notices,
            account=portfolio.reconciliation.steps,
        )
        columns = {"first": rows.first, "counts": rows.counts, "exposure": portfolio.exposure, "parts": portfolio.parts}
        columns |= {"evenness": sums.evenness, "fold": sums.fold}
        for index, own in enumerate(outcomes):
            columns |= {f"{name}_{index}": held for name in SUMMED if (held := getattr(own, name)) is not None}
        tables = {"factors": rows.frame, "sums": pd.DataFrame(columns, copy=False)}
        return Archive({"about": about.model_dump(mode="json")}, tables=tables).pack("cells", CELLS_FORMAT)

    @classmethod
    def from_bytes(cls, raw: bytes, name: str) -> Self:
        with unpacked(raw, name, "cells", CELLS_FORMAT) as archive:
            about = _About.model_validate(archive.manifest["about"])
            held = {column: values.to_numpy() for column, values in archive.tables["sums"].items()}
            rows = SummedRows(
                archive.tables["factors"],
                origin=Origin(),
                first=held["first"],
                counts=held["counts"],
                cuts=about.cuts,
                spellings=about.spellings,
                hidden=frozenset(about.hidden),
                base_rate=about.data.base_rate,
            )
            sums = Sums(held["evenness"], held["fold"], about.fold_count, about.seed, about.by_exposure)
            portfolio = assembled(rows, held, about.data, about.capped, about.notices, sums)
            if about.account:
                portfolio = replace(portfolio, reconciliation=Reconciliation(about.account))
            else:  # version 1 kept no account of what came before the cells
                start = Step.model_validate({"code": FILES, "title": "The cells as saved", **totals_of(portfolio)})
                portfolio = closed(portfolio, Reconciliation((start,)))
            return cls(Path(about.path), about.fingerprint, about.data, about.split, portfolio)


def _fingerprint(path: Path) -> str | None:
    try:
        return fingerprint(path)
    except (DataError, OSError):
        return None
