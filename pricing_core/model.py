"""What every fitted model can do, whatever its kind."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, ratio
from pricing_core.atomic import write_atomically
from pricing_core.data.columns import Rows
from pricing_core.data.reconciliation import Reconciliation, Step
from pricing_core.data.respelling import AMBIGUOUS
from pricing_core.errors import DataError, SpecError
from pricing_core.factors.tables import UNSEEN
from pricing_core.messages import Row
from pricing_core.notices import Notice, distinct, warn
from pricing_core.prepare.conditions import holding
from pricing_core.prepare.risks import as_risks
from pricing_core.spec import TARGETS, Spec, Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import suggestion

MODEL_FORMAT = 2

#: Opens a model that is stored inside another.
Opener = Callable[[bytes], "Model"]


@dataclass(frozen=True)
class Priced:
    rates: dict[Target, Floats]
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model(ABC):
    """A fitted model. ``notices`` is the log of what was found in its data and its fit.

    ``trained_on`` is its portfolio's fingerprint, where that is known, and ``account`` the steps of its reconciliation.
    """

    spec: Spec
    notices: tuple[Notice, ...]
    trained_on: tuple[float, ...] = field(default=(), kw_only=True)
    account: tuple[Step, ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        return f"<{self.spec.model.kind} model of {', '.join(self.targets)}>"

    @property
    @abstractmethod
    def targets(self) -> tuple[Target, ...]:
        """The columns that `predict` returns."""

    @property
    def perils(self) -> tuple[str, ...]:
        """The perils that are modelled apart. `predict` gives their total."""
        return self.spec.perils

    def for_peril(self, name: str) -> "Model":
        """The model of one peril alone."""
        if name not in self.perils:
            choices = suggestion(name, self.perils) if self.perils else "It was not fitted by peril."
            raise SpecError(f"This model has no peril '{name}'. {choices}")
        return self._peril(name)

    def reconciliation(self) -> pd.DataFrame:
        """Rows, exposure, claims and amount at each step from the files to the rows that this model was fitted to."""
        return Reconciliation(self.account).table()

    def predict(self, data: pd.DataFrame, *, strict: bool = False, detail: bool = False) -> pd.DataFrame:
        """Price each row. Frequency and risk premium are per unit of exposure, and include any base rate.

        A raw row will do: the spec's derived columns, look-ups and new names are applied, its control factors are held
        at their base, and a row is charged only for the covers that it holds.

        A level that training never saw is priced at the base level, with a warning; ``strict`` refuses it.
        ``detail`` adds each peril's rates, and the spread of an ensemble's members.
        """
        prices, notices = price_table(self, Rows(data), detail=detail)
        if strict:
            refuse_unseen(notices)
        warn(notices)
        return prices

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_bytes())

    def to_bytes(self) -> bytes:
        """The content of the model's file."""
        archive = self._archive()
        archive.texts["spec"] = self.spec.to_toml()
        archive.manifest["notices"] = [notice.model_dump(mode="json") for notice in self.notices]
        archive.manifest["trained_on"] = self.trained_on
        archive.manifest["account"] = [step.model_dump(mode="json") for step in self.account]
        return archive.pack("model", MODEL_FORMAT)

    def _peril(self, name: str) -> "Model":
        raise NotImplementedError

    def _details(self, rows: Rows) -> dict[str, Floats]:
        each = {name: price(self._peril(name), rows).rates for name in self.perils}
        return {f"{target}_{name}": rate for name, rates in each.items() for target, rate in rates.items()}

    @abstractmethod
    def _price(self, rows: Rows) -> Priced:
        """Rates before any base rate."""

    @abstractmethod
    def _archive(self) -> Archive:
        """What this kind of model stores beside its spec and log."""


def with_product(rates: dict[Target, Floats]) -> dict[Target, Floats]:
    """Frequency and severity, where both are modelled, give the risk premium."""
    return rates | {"risk_premium": rates["frequency"] * rates["severity"]} if len(rates) == 2 else rates


def summed_over_perils(perils: list[dict[Target, Floats]]) -> dict[Target, Floats]:
    """Rates add. Severity is the average over all claims, so each peril counts by its frequency."""
    total = {target: np.sum([rates[target] for rates in perils], axis=0) for target in perils[0]}
    if "severity" in total:
        costs = np.sum([rates["frequency"] * rates["severity"] for rates in perils], axis=0)
        total["severity"] = ratio(costs, total["frequency"], 0.0)
    return total


def within_cover(spec: Spec, rows: Rows, pricing: Callable[[Rows], Priced]) -> Priced:
    """Price the rows that hold the spec's cover, if it has one. The others' rates are zero."""
    if spec.data.cover is None:
        return _all_usable(pricing(rows), rows)
    held, undecided = holding(rows, spec.data.cover, spec.row_steps.date_order)
    rates = {target: np.zeros(len(rows)) for target in spec.outputs}
    notices = [undecided] if undecided.rows else []
    if held.any():
        covered = rows.take(np.flatnonzero(held))
        priced = _all_usable(pricing(covered), covered)
        notices += priced.notices
        for target, rate in priced.rates.items():
            rates[target][held] = rate
    return Priced(rates, tuple(notices))


def _all_usable(priced: Priced, rows: Rows) -> Priced:
    return Priced({target: usable(rate, rows) for target, rate in priced.rates.items()}, priced.notices)


def price(model: Model, rows: Rows) -> Priced:
    """The model's rates for these rows, with what should be said of them. Never NaN or infinite."""
    rows, of_preparing = as_risks(rows, model.spec)
    with np.errstate(over="ignore", invalid="ignore"):
        # A model of several perils applies each one's cover itself.
        priced = model._price(rows) if model.perils else within_cover(model.spec, rows, model._price)
    rates = {target: priced.rates[target] for target in TARGETS if target in priced.rates}
    if (column := model.spec.data.base_rate) is not None and set(rates) != {"severity"}:
        base_rate = base_rates(rows, column)
        rates = {target: rate if target == "severity" else rate * base_rate for target, rate in rates.items()}
    rates = {target: usable(rate, rows, may_be_zero=bool(model.spec.data.covers)) for target, rate in rates.items()}
    return Priced(rates, distinct([*of_preparing, *priced.notices]))


def price_table(model: Model, rows: Rows, *, detail: bool) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """What `Model.predict` returns for a whole table, and what it warns of."""
    priced, details = price(model, rows), model._details(rows) if detail else {}
    return pd.DataFrame(priced.rates, index=rows.frame.index).assign(**details), priced.notices


def base_rates(rows: Rows, column: str) -> Floats:
    base_rate = rows.floats(column)
    if (wrong := ~(base_rate > 0)).any():
        row = Row(rows.positions(wrong)[0] + 1)
        raise DataError(f"Base rate '{column}' is empty, zero or negative in row ", row, ".", column=column)
    return base_rate


def usable(rate: Floats, rows: Rows, *, may_be_zero: bool = False) -> Floats:
    """The rates, checked. Only a row that lacks a cover may be charged nothing."""
    if (wrong := ~(np.isfinite(rate) & ((rate >= 0) if may_be_zero else (rate > 0)))).any():
        raise DataError(
            "Row ",
            Row(rows.positions(wrong)[0] + 1),
            " is so far outside the training data that it has no usable price. Check its values, or cap the factor.",
        )
    return rate


def refuse_unseen(notices: tuple[Notice, ...]) -> None:
    if unseen := [notice for notice in notices if notice.code in (UNSEEN, AMBIGUOUS)]:
        found = " ".join(str(notice.model_copy(update={"treatment": ""})).strip() for notice in unseen)
        raise DataError(f"{found} Strict scoring refuses such rows.")
