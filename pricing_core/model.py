"""What every fitted model can do, whatever its kind."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask, ratio
from pricing_core.atomic import write_atomically
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Reconciliation, Step
from pricing_core.data.respelling import AMBIGUOUS
from pricing_core.errors import DataError, SpecError
from pricing_core.factors.curves import Reader
from pricing_core.factors.tables import UNSEEN
from pricing_core.factors.unseen import (
    UnseenPrice,
    lacked_by_any,
    multiples_by_rule,
    one_row_for_each_value,
    readers_that_decide,
    relativities_by_trial,
    treatment_of,
    with_treatment,
)
from pricing_core.messages import Row
from pricing_core.notices import Notice, distinct, warn
from pricing_core.prepare.conditions import holding
from pricing_core.prepare.risks import as_risks
from pricing_core.spec import TARGETS, Spec, Target, UnseenRule
from pricing_core.storage.archive import Archive
from pricing_core.wording import suggestion

MODEL_FORMAT = 3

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
    ``unseen`` has each factor whose unseen levels are not priced at its base level. ``data_columns`` are the names
    of its data's columns, as the data spelled them.
    """

    spec: Spec
    notices: tuple[Notice, ...]
    trained_on: tuple[float, ...] = field(default=(), kw_only=True)
    account: tuple[Step, ...] = field(default=(), kw_only=True)
    unseen: tuple[UnseenPrice, ...] = field(default=(), kw_only=True)
    data_columns: tuple[str, ...] = field(default=(), kw_only=True)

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

        A level that training never saw is priced by its factor's rule, with a warning; ``strict`` refuses it. Where the
        rule is to refer, the row's prices are empty.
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
        archive.manifest["unseen"] = [unseen.model_dump(mode="json") for unseen in self.unseen]
        archive.manifest["data_columns"] = self.data_columns
        return archive.pack("model", MODEL_FORMAT)

    def _peril(self, name: str) -> "Model":
        raise NotImplementedError

    def _details(self, rows: Rows) -> dict[str, Floats]:
        each = {name: price(self._peril(name), rows).rates for name in self.perils}
        return {f"{target}_{name}": rate for name, rates in each.items() for target, rate in rates.items()}

    def _readers_of(self, column: str) -> list[Reader]:
        return [reader for reader in self._readers() if reader.column == column]

    def _finished(self, train: Portfolio) -> Self:
        """The last step of every fit: note the data's columns, and what each rule charges for an unseen level."""
        prices = []
        for column, rule in self.spec.unseen_rules.items():
            if self._readers_of(column):
                multiples = {} if rule == "refer" else self._unseen_multiples(column, rule, train)
                prices.append(UnseenPrice(column=column, rule=rule, multiples=multiples))
        return replace(self, unseen=tuple(prices), data_columns=tuple(map(str, train.rows.frame.columns)))

    def _unseen_multiples(self, column: str, rule: UnseenRule, train: Portfolio) -> dict[Target, float]:
        readers = readers_that_decide(self._readers_of(column))
        weights = train.response("severity").weight if self.targets == ("severity",) else train.exposure
        places, weights = one_row_for_each_value(train, readers[0], weights)
        relativities, weights = self._relativities_at(column, train.rows, places, weights)
        return multiples_by_rule(rule, relativities, weights, nearest=self._has_risk_groups(column))

    def _has_risk_groups(self, column: str) -> bool:
        """If so, the average level is the group nearest to the average."""
        return False

    def _relativities_at(
        self, column: str, train: Rows, places: Codes, weights: Floats
    ) -> tuple[dict[Target, Floats], Floats]:
        """The rate with the value that each of these rows has in the column, over that with an unseen value."""
        readers = self._readers_of(column)
        return relativities_by_trial(lambda rows: self._price(rows).rates, readers, train, places, weights)

    def _price_by_rules(self, rows: Rows) -> Priced:
        """Rates before any base rate. A level that is to be referred is left at the base level, as judging needs."""
        priced = self._price(rows)
        rates = priced.rates
        notices = priced.notices
        lacking = {notice.column for notice in notices if notice.code == UNSEEN}
        for unseen in self.unseen:
            if unseen.column in lacking:
                lacked = lacked_by_any(readers_that_decide(self._readers_of(unseen.column)), rows)
                rates = {t: np.where(lacked, rate * unseen.multiples.get(t, 1.0), rate) for t, rate in rates.items()}
                notices = with_treatment(notices, unseen.column, treatment_of(unseen.rule))
        return Priced(rates, notices)

    @abstractmethod
    def _readers(self) -> list[Reader]:
        """The levels, bands and curves through which it reads a risk."""

    @abstractmethod
    def _price(self, rows: Rows) -> Priced:
        """Rates before any base rate, with a level that training never saw at the base level."""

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
        pricing = model._price_by_rules
        # A model of several perils applies each one's cover itself.
        priced = pricing(rows) if model.perils else within_cover(model.spec, rows, pricing)
    rates = {target: priced.rates[target] for target in TARGETS if target in priced.rates}
    if (column := model.spec.data.base_rate) is not None and set(rates) != {"severity"}:
        base_rate = base_rates(rows, column)
        rates = {target: rate if target == "severity" else rate * base_rate for target, rate in rates.items()}
    rates = {target: usable(rate, rows, may_be_zero=bool(model.spec.data.covers)) for target, rate in rates.items()}
    return Priced(rates, distinct([*of_preparing, *priced.notices]))


def price_table(model: Model, rows: Rows, *, detail: bool) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """What `Model.predict` returns for a whole table, and what it warns of."""
    priced = price(model, rows)
    details = model._details(rows) if detail else {}
    table = pd.DataFrame(priced.rates, index=rows.frame.index).assign(**details)
    if any(notice.code == UNSEEN for notice in priced.notices):
        table.iloc[referred(model, rows)] = np.nan
    return table, priced.notices


def referred(model: Model, rows: Rows) -> Mask:
    """The rows that get no price, because they hold a level that training never saw and its rule is to refer."""
    found = np.zeros(len(rows), dtype=bool)
    for own in [model._peril(name) for name in model.perils] or [model]:
        columns = [unseen.column for unseen in own.unseen if unseen.rule == "refer"]
        if columns:
            ready = as_risks(rows, model.spec)[0]
            held = np.arange(len(rows))
            if own.spec.data.cover is not None:
                held = held[holding(ready, own.spec.data.cover, own.spec.row_steps.date_order)[0]]
            readers = [reader for column in columns for reader in own._readers_of(column)]
            found[held] |= lacked_by_any(readers, ready.take(held))
    return found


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
