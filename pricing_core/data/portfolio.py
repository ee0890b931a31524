"""A checked and split portfolio: what every model is fitted to and judged on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.data.outcomes import Outcomes
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.data.split import PARTS, drawn_folds
from pricing_core.data.summed import row_counts
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES, counted


@dataclass(frozen=True)
class Response:
    """A target on each row, as ``total / weight``. A row that says nothing of it has weight zero.

    In a summed portfolio, ``count`` is the number of the file's rows in each. It is one wherever there is a total.
    """

    weight: Floats
    total: Floats
    count: Floats | None = None

    @property
    def rows(self) -> int:
        """The number of rows that have weight."""
        return int(np.count_nonzero(self.weight) if self.count is None else self.count[self.weight != 0].sum())

    @property
    def mean(self) -> float:
        weight = self.weight.sum()
        return float(self.total.sum() / weight) if weight else np.nan

    def best_multiple(self, rate: Floats, power: float) -> float:
        """The multiple of ``rate`` with the least deviance, where variance goes as the mean to ``power``."""
        return float(self.total @ rate ** (1 - power) / (self.weight @ rate ** (2 - power)))


@dataclass(frozen=True, eq=False)
class Sums:
    """What a summed portfolio carries beside its exposure and outcomes.

    ``evenness`` is the sum of a cell's squared exposures over the square of their sum. The cells were kept apart
    by ``fold``, one of ``fold_count`` drawn from ``seed``, and with ``by_exposure`` by each row's exposure.
    """

    evenness: Floats
    fold: Codes
    fold_count: int
    seed: int
    by_exposure: bool

    def take(self, chosen: Codes) -> Self:
        return replace(self, evenness=self.evenness.take(chosen), fold=self.fold.take(chosen))

    def folds(self, count: int, seed: int) -> Codes:
        if self.fold_count % count or seed != self.seed:
            raise DataError(
                f"This needs single rows to deal into {count:,} random sets, but the large file is summed into cells. "
                "Risk groups and five-fold cross-validation work if it is opened again with folds kept apart."
            )
        return np.asarray(self.fold % count)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """With ``sums``, its rows are the cells of a large file, and `row_count` is not its length.

    ``notices`` and ``reconciliation`` are those of the whole preparation, whichever rows have since been taken.
    """

    rows: Rows
    exposure: Floats
    outcomes: Outcomes
    perils: dict[str, Outcomes]
    base_rate: Floats | None
    policies: Codes | None
    parts: Codes
    notices: tuple[Notice, ...]
    sums: Sums | None = None
    reconciliation: Reconciliation = field(default_factory=Reconciliation)
    #: The peril whose claims these are, where they are one peril's among several.
    peril: str | None = None

    def __len__(self) -> int:
        return len(self.exposure)

    @cached_property
    def counts(self) -> Floats | None:
        return row_counts(self.rows)

    @property
    def row_count(self) -> int:
        return len(self) if self.counts is None else int(self.counts.sum())

    @property
    def mean_exposure(self) -> Floats:
        """Each row's exposure, or the average over a cell's rows."""
        # Rounded, so that the rounding in a sum parts no equals.
        return self.exposure if self.counts is None else np.round(self.exposure / self.counts, 10)

    @property
    def row_exposure(self) -> Floats:
        """`mean_exposure`, where every row of a cell has that very exposure."""
        if self.sums is not None and not self.sums.by_exposure:
            raise DataError(
                "This needs each row's own exposure, as a negative binomial does, but the large file was summed "
                "without it. Open the file again, and keep each exposure apart."
            )
        return self.mean_exposure

    @property
    def claims(self) -> Floats | None:
        return self.outcomes.claims

    @property
    def amount(self) -> Floats | None:
        return self.outcomes.amount

    @property
    def capped_amount(self) -> float:
        """What the large-loss cap removed from the whole portfolio, whichever rows these are."""
        return self.outcomes.capped_amount

    def for_peril(self, name: str | None) -> Self:
        """The rows that hold one peril's cover, with its claims. None gives them all."""
        if name is None:
            return self
        outcomes = self.perils[name]
        own = replace(self, outcomes=replace(outcomes, covered=None), perils={}, peril=name)
        return own if outcomes.covered is None else own.take(np.flatnonzero(outcomes.covered))

    def exposed_to(self, name: str | None) -> Self:
        """As `for_peril`, but a row without the cover keeps its place, with no exposure."""
        if name is None:
            return self
        outcomes = self.perils[name]
        exposure = self.exposure if outcomes.covered is None else self.exposure * outcomes.covered
        return replace(self, exposure=exposure, outcomes=replace(outcomes, covered=None), perils={}, peril=name)

    def take(self, chosen: Codes) -> Self:
        arrays = ("exposure", "base_rate", "policies", "parts", "sums")
        taken = {name: held.take(chosen) for name in arrays if (held := getattr(self, name)) is not None}
        perils = {name: outcomes.take(chosen) for name, outcomes in self.perils.items()}
        return replace(self, rows=self.rows.take(chosen), outcomes=self.outcomes.take(chosen), perils=perils, **taken)

    def part(self, name: str) -> Self:
        """The ``train``, ``test`` or ``holdout`` rows."""
        if name not in PARTS:
            raise DataError(f"The part must be train, test or holdout, but it is '{name}'.")
        chosen = self.parts == PARTS.index(name)
        return self if chosen.all() else self.take(np.flatnonzero(chosen))

    @cached_property
    def train(self) -> Self:
        return self.part("train")

    @property
    def part_names(self) -> tuple[str, ...]:
        """The parts that hold any rows."""
        return tuple(name for index, name in enumerate(PARTS) if (self.parts == index).any())

    @property
    def judged(self) -> str:
        """The part that a model is judged on unless one is named. It is never the holdout."""
        return "test" if "test" in self.part_names else "train"

    def response(self, target: Target) -> Response:
        if target == "frequency" and self.claims is not None:
            return Response(self.exposure, self.claims, self.counts)
        if target == "risk_premium" and self.amount is not None:
            return Response(self.exposure, self.amount, self.counts)
        if target == "severity" and self.claims is not None and self.amount is not None:
            costed = self.claims * (self.amount > 0) if self.outcomes.costed is None else self.outcomes.costed
            return Response(costed, self.amount * (costed > 0))
        raise DataError(f"{TARGET_NAMES[target]} needs a claim count or amount column that the data lacks.")

    def response_to_fit(self, target: Target) -> Response:
        """The response, checked to hold something that a model can learn from."""
        response = self.response(target)
        if not response.total.any():
            lacking = "claims" if target == "frequency" else "claims with an amount"
            raise DataError(f"The training rows hold no {lacking}, so there is nothing to fit.")
        return response

    def offset_rate(self, target: Target) -> Floats | None:
        """Base rates are rates per unit of exposure, so they have no part in severity."""
        return None if target == "severity" else self.base_rate

    @property
    def unit_count(self) -> int:
        """The number of policies, or of rows where there are no policy numbers."""
        return self.row_count if self.policies is None else int(np.count_nonzero(np.bincount(self.policies)))

    def folds(self, count: int, seed: int) -> Codes:
        """A fold from 0 to ``count - 1`` for each row. A policy's rows share one."""
        require_enough_for_folds(size := self.unit_count, count)
        if self.sums is not None:
            return self.sums.folds(count, seed)
        folds = drawn_folds(size, count, seed)
        if self.policies is None:
            return folds
        return folds[np.cumsum(np.bincount(self.policies) > 0)[self.policies] - 1]

    def totals(self) -> pd.DataFrame:
        """Rows, exposure, claims, cost and their ratios, for each part and for all."""
        parts = {name: self.part(name) for name in self.part_names} | {"all": self}
        return pd.DataFrame([{"part": name, **part._totals()} for name, part in parts.items()])

    @cached_property
    def fingerprint(self) -> tuple[float, ...]:
        """Sums by which the training rows are known again, whether they are single or in cells."""
        train = self.train
        held = [values for own in (train.outcomes, *train.perils.values()) for values in (own.claims, own.amount)]
        held += [train.exposure[own.covered] for own in train.perils.values() if own.covered is not None]
        return tuple(float(values.sum()) for values in (train.exposure, *held) if values is not None)

    def _totals(self) -> dict[str, float]:
        totals = {"rows": self.row_count, "exposure": float(self.exposure.sum())}
        if self.claims is not None:
            totals |= {"claims": float(self.claims.sum()), "frequency": self.response("frequency").mean}
        if self.amount is not None:
            totals["amount"] = float(self.amount.sum())
            if self.claims is not None:
                totals["severity"] = self.response("severity").mean
            totals["risk_premium"] = self.response("risk_premium").mean
        return totals


def require_enough_for_folds(size: int, count: int) -> None:
    if size < count:
        raise DataError(f"{count} folds need at least {count} training rows or policies, but there are {size}.")


def nothing_to_train_on(rows: int, notices: tuple[Notice, ...]) -> DataError:
    largest_first = sorted(notices, key=lambda notice: -(notice.rows or 0))
    reasons = " ".join(map(str, largest_first)) or "The split puts every row in test or holdout."
    return DataError(f"Of {counted(rows, 'row')}, none is left to train on. {reasons}")
