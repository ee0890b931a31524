"""A rating plan: a base rate times relativity tables for each peril, and the loadings that make a premium of it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, TypeAdapter, model_validator

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.atomic import write_atomically
from pricing_core.data.columns import Origin, Rows
from pricing_core.data.levels import level_key
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import UNSEEN, Bands, Category
from pricing_core.factors.unseen import lacked_by_any
from pricing_core.model import Model, Opener, base_rates, refuse_unseen, usable
from pricing_core.notices import Frozen, Notice, distinct, warn
from pricing_core.prepare.conditions import columns_read, cover_column, holding
from pricing_core.prepare.row_steps import raw_columns, ready_to_price
from pricing_core.rating.checks import check_texts
from pricing_core.rating.origin import PlanOrigin, origin_from_log
from pricing_core.rating.stored_edges import with_edges_kept_apart
from pricing_core.rating.tables import Positive, RateTable
from pricing_core.spec import PrepareSpec, Table
from pricing_core.spec.prepare import Condition
from pricing_core.storage.archive import Archive, unpacked
from pricing_core.wording import suggestion

PLAN_FORMAT = 3
#: The name of the only section of a plan without perils.
ALL = "All"

PlanTarget = Literal["frequency", "risk_premium"]


class Section(Frozen):
    """One peril. ``base_rate`` names a column that multiplies ``base``.

    Only a risk that meets ``cover`` is charged for it. ``large_losses`` is its own loading, as a share of its rate.
    """

    name: str
    base: Positive
    tables: tuple[RateTable, ...]
    base_rate: str | None = None
    cover: Condition | None = None
    large_losses: float = Field(default=0.0, ge=0)

    def table(self, name: str) -> RateTable:
        for table in self.tables:
            if level_key(table.name) == level_key(name):
                return table
        raise SpecError(f"The plan has no table '{name}'. {suggestion(name, (table.name for table in self.tables))}")

    def with_table(self, new: RateTable) -> Self:
        return self.model_copy(update={"tables": tuple(new if t.name == new.name else t for t in self.tables)})

    def covered(self, rows: Rows) -> tuple[Codes, list[Notice]]:
        """The places of the rows that hold its cover, among rows that `Plan.ready` has prepared."""
        if self.cover is None:
            return np.arange(len(rows)), []
        held, undecided = holding(rows, self.cover, None if rows.origin is None else rows.origin.steps.date_order)
        return np.flatnonzero(held), [undecided] if undecided.rows else []

    def rates(self, rows: Rows) -> tuple[Floats, list[Notice]]:
        """The rates of rows that `Plan.ready` has prepared. A row without the cover has a rate of zero."""
        if self.cover is None:
            return self._from_tables(rows)
        held, notices = self.covered(rows)
        rates = np.zeros(len(rows))
        if len(held):
            rates[held], found = self._from_tables(rows.take(held))
            notices += found
        return rates, notices

    def _from_tables(self, rows: Rows) -> tuple[Floats, list[Notice]]:
        rate, notices = np.full(len(rows), self.base), list[Notice]()
        with np.errstate(over="ignore", invalid="ignore"):
            for table in self.tables:
                placed = table.place(rows)
                rate *= table.of(placed)
                notices += placed.notices
        return usable(rate if self.base_rate is None else rate * base_rates(rows, self.base_rate), rows), notices


class Loadings(Table):
    """``large_losses`` is a share of the risk premium. Expenses, commission and profit are shares of the premium."""

    _called: ClassVar[str] = "the loadings"

    large_losses: float = Field(default=0.0, ge=0)
    fixed_expenses: float = Field(default=0.0, ge=0)
    expenses: float = Field(default=0.0, ge=0, lt=1)
    commission: float = Field(default=0.0, ge=0, lt=1)
    profit: float = Field(default=0.0, gt=-1, lt=1)
    minimum_premium: float = Field(default=0.0, ge=0)

    @property
    def kept_share(self) -> float:
        return 1 - self.expenses - self.commission - self.profit

    def steps(self, risk_premium: Any) -> dict[str, Any]:
        """The running premium after each loading. The last is the office premium."""
        loaded = risk_premium * (1 + self.large_losses)
        gross = (loaded + self.fixed_expenses) / self.kept_share
        return {
            "Large losses": loaded,
            "Fixed expenses": loaded + self.fixed_expenses,
            "Expenses, commission and profit": gross,
            "Minimum premium": np.maximum(gross, self.minimum_premium),
        }

    def office_premium(self, risk_premium: Any) -> Any:
        return self.steps(risk_premium)["Minimum premium"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kept_share < 1e-6:
            raise ValueError("expenses, commission and profit must together be under 100% of the premium")
        return self


class Change(Frozen):
    """One line of a plan's log. ``time`` is in UTC."""

    time: str = Field(default_factory=lambda: datetime.now(UTC).strftime("%Y-%m-%d %H:%M"))
    action: str
    peril: str = ""
    factor: str = ""
    level: str = ""
    before: float | None = None
    after: float | None = None
    reason: str = ""


_SECTIONS, _CHANGES = TypeAdapter(tuple[Section, ...]), TypeAdapter(tuple[Change, ...])


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """``modelled`` is the plan before any change, and ``models`` are those that it came from.

    ``steps`` are the derived columns, look-up tables and new names that take a raw risk to what the tables read.
    """

    target: PlanTarget
    sections: tuple[Section, ...]
    modelled: tuple[Section, ...]
    loadings: Loadings = field(default_factory=Loadings)
    changes: tuple[Change, ...] = ()
    models: dict[str, Model] = field(default_factory=dict)
    steps: PrepareSpec = field(default_factory=PrepareSpec)
    origin: PlanOrigin = field(default_factory=PlanOrigin)

    def __repr__(self) -> str:
        return f"<rating plan of {self.target} on {', '.join(self.columns) or 'no factors'}>"

    @property
    def columns(self) -> list[str]:
        """What a raw risk must state to be priced."""
        return raw_columns(self.steps, [*self.rated_columns, *columns_read(self.covers)])

    @property
    def covers(self) -> list[str]:
        """Each different condition for a cover."""
        return list(dict.fromkeys(section.cover for section in self.sections if section.cover))

    @property
    def may_lack_cover(self) -> bool:
        """Whether a risk can be without every one of the perils."""
        return all(section.cover for section in self.sections)

    @property
    def rated_columns(self) -> list[str]:
        """What the tables read, and any base rate. The steps may make some of them."""
        names = [name for section in self.sections for table in section.tables for name in table.factor.columns]
        return list(dict.fromkeys(names + [section.base_rate for section in self.sections if section.base_rate]))

    @property
    def readers(self) -> dict[str, list[Category | Bands | Curve]]:
        """For each column of a table, all the levels, bands and curves that read it."""
        found: dict[str, list[Category | Bands | Curve]] = {}
        for reader in (reader for section in self.sections for table in section.tables for reader in table.readers):
            found.setdefault(reader.column, []).append(reader)
        return found

    def section(self, peril: str | None = None) -> Section:
        names = [section.name for section in self.sections]
        if peril is None and len(names) == 1:
            return self.sections[0]
        if peril not in names:
            raise SpecError(f"Name one of the plan's perils. {suggestion(peril or '', names)}")
        return self.sections[names.index(peril)]

    def changed(self, sections: list[Section], changes: list[Change]) -> Self:
        by_name = {section.name: section for section in sections}
        kept = tuple(by_name.get(section.name, section) for section in self.sections)
        return replace(self, sections=kept, changes=(*self.changes, *changes))

    def price(self, data: pd.DataFrame, *, strict: bool = False) -> pd.DataFrame:
        """Each row's rate and office premium, per unit of exposure.

        A level that the plan lacks is priced by its table's rule, with a warning; ``strict`` refuses it. Where the rule
        is to refer, the row's prices are empty.
        """
        rows = Rows(data)
        prices, notices = self.priced(rows)
        if strict:
            refuse_unseen(notices)
        warn(notices)
        table = pd.DataFrame(prices, index=data.index)
        if any(notice.code == UNSEEN for notice in notices):
            table.iloc[self.referred(rows)] = np.nan
        return table

    def referred(self, rows: Rows) -> Mask:
        """The rows that get no price, because a table of a cover that they hold lacks their value and refers it."""
        found = np.zeros(len(rows), dtype=bool)
        for section in self.sections:
            readers = [reader for table in section.tables for reader in table.readers if reader.unseen == "refer"]
            if readers:
                rows = self.ready(rows)[0]
                held = section.covered(rows)[0]
                found[held] |= lacked_by_any(readers, rows.take(held))
        return found

    def checks(self, data: pd.DataFrame) -> pd.Series:
        """For each row, what an underwriter should check: values that a table lacks, or that are out of its range.

        The text is empty for a row with nothing to check.
        """
        rows = self.ready(Rows(data))[0]
        read = [(section.covered(rows)[0], section.tables) for section in self.sections]
        return pd.Series(check_texts(rows, read), index=data.index, name="check", dtype="str")

    def ready(self, rows: Rows) -> tuple[Rows, tuple[Notice, ...]]:
        """The rows with the columns that the tables and the covers read."""
        covers = [cover for cover in self.covers if cover_column(cover) not in rows.frame.columns]
        ready, notices = ready_to_price(rows, self.steps, [*self.rated_columns, *columns_read(covers)])
        return ready if ready.origin is not None else replace(ready, origin=Origin(self.steps)), notices

    def priced(self, rows: Rows) -> tuple[dict[str, Floats], tuple[Notice, ...]]:
        """The last column is what is charged. A row that is `referred` is priced here as at the base level."""
        rows, of_preparing = self.ready(rows)
        each = {section.name: section.rates(rows) for section in self.sections}
        prices = {f"{self.target}_{name}": rate for name, (rate, _) in each.items() if len(each) > 1}
        prices[self.target] = np.sum([rate for rate, _ in each.values()], axis=0)
        if self.target == "risk_premium":
            prices["office_premium"] = self.loading_steps(prices)["Minimum premium"]
        return prices, distinct([*of_preparing, *(notice for _, notices in each.values() for notice in notices)])

    def loading_steps(self, prices: Mapping[str, Any]) -> dict[str, Any]:
        """The running premium after each loading, from the rates that `priced` gives. No cover means no premium."""
        loaded = [section for section in self.sections if section.large_losses]
        column = {own.name: f"{self.target}_{own.name}" if len(self.sections) > 1 else self.target for own in loaded}
        of_perils = sum(prices[column[section.name]] * section.large_losses for section in loaded)
        steps = self.loadings.steps(prices[self.target] + of_perils)
        if not self.may_lack_cover:
            return steps
        return {title: premium * (prices[self.target] > 0) for title, premium in steps.items()}

    def charged(self, rows: Rows) -> Floats:
        return list(self.priced(rows)[0].values())[-1]

    def relativities(self) -> pd.DataFrame:
        """A row for each entry of each table, beside what the model gave it."""
        records = [
            (
                section.name,
                table.name,
                label,
                table.relativities[entry],
                first.relativities[entry],
                entry in table.fixed,
            )
            for section, modelled in zip(self.sections, self.modelled, strict=True)
            for table, first in zip(section.tables, modelled.tables, strict=True)
            for entry, label in enumerate(table.labels)
        ]
        return pd.DataFrame(records, columns=["peril", "factor", "level", "relativity", "modelled", "fixed"])

    def log(self) -> pd.DataFrame:
        table = pd.DataFrame([dict(change) for change in self.changes], columns=list(Change.model_fields))
        return table.astype({"before": float, "after": float})

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_bytes())

    def to_bytes(self) -> bytes:
        manifest = {
            "target": self.target,
            "sections": _SECTIONS.dump_python(self.sections, mode="json"),
            "modelled": _SECTIONS.dump_python(self.modelled, mode="json"),
            "loadings": self.loadings.model_dump(mode="json"),
            "changes": _CHANGES.dump_python(self.changes, mode="json"),
            "models": list(self.models),
            "steps": self.steps.model_dump(mode="json", exclude_defaults=True),
            "origin": self.origin.model_dump(mode="json"),
        }
        files = {f"model_{index}": model.to_bytes() for index, model in enumerate(self.models.values())}
        return Archive(manifest, files=files).pack("plan", PLAN_FORMAT)

    @classmethod
    def _from_bytes(cls, raw: bytes, name: str, open_: Opener) -> Self:
        with unpacked(raw, name, "plan", PLAN_FORMAT) as archive:
            held = archive.manifest
            plan = cls(
                TypeAdapter(PlanTarget).validate_python(held["target"]),
                _SECTIONS.validate_python(held["sections"]),
                _SECTIONS.validate_python(held["modelled"]),
                Loadings.build(held["loadings"]),
                _CHANGES.validate_python(held["changes"]),
                {title: open_(archive.files[f"model_{index}"]) for index, title in enumerate(held["models"])},
                PrepareSpec.build(held.get("steps", {})),
                PlanOrigin.model_validate(held["origin"]) if "origin" in held else origin_from_log(held["changes"]),
            )
            plan.relativities()  # fails here if the two sets of tables do not match
            return plan if held["version"] >= 3 else plan._with_edges_kept_apart()

    def _with_edges_kept_apart(self) -> Self:
        def mended(section: Section) -> Section:
            tables = tuple(with_edges_kept_apart(table, self.models.values()) for table in section.tables)
            return section.model_copy(update={"tables": tables})

        return replace(self, sections=tuple(map(mended, self.sections)), modelled=tuple(map(mended, self.modelled)))
