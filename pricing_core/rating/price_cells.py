"""The workbook's steps from a base rate to the price, and the Loadings sheet that they read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.factors.unseen import lacked_by_any
from pricing_core.model import base_rates
from pricing_core.rating.cells import Cell, CellValue
from pricing_core.rating.formulas import REFER, Formulas, write_line
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.step_formulas import StepFormulas
from pricing_core.rating.tables import RateTable
from pricing_core.wording import TARGET_NAMES

_LOADINGS = {
    "large_losses": "Large losses, as a share of the risk premium",
    "fixed_expenses": "Fixed expenses",
    "expenses": "Expenses, as a share of the premium",
    "commission": "Commission, as a share of the premium",
    "profit": "Profit, as a share of the premium",
    "minimum_premium": "Minimum premium",
}
_OFFICE = "MAX(({rate}*(1+Loadings!$B$2)+Loadings!$B$3)/(1-SUM(Loadings!$B$4:$B$6)),Loadings!$B$7)"
#: The row of the first peril's own loading, counted from zero. A gap and a title come after the shared loadings.
_FIRST_PERIL = len(_LOADINGS) + 3


def write_loadings(sheet: Any, plan: Plan, looks: dict[str, Any]) -> None:
    write_line(sheet, 0, ["Loading", "Value"], looks["head"])
    sheet.set_column(0, 0, 46)
    for row, (name, title) in enumerate(_LOADINGS.items(), start=1):
        sheet.write_string(row, 0, title)
        sheet.write_number(row, 1, getattr(plan.loadings, name), looks["share" if "share" in title else "number"])
    if _has_own_loadings(plan):
        write_line(sheet, _FIRST_PERIL - 1, ["A peril's own large losses, as a share of its rate", ""], looks["head"])
        for row, section in enumerate(plan.sections, start=_FIRST_PERIL):
            sheet.write_string(row, 0, section.name)
            sheet.write_number(row, 1, section.large_losses, looks["share"])
    if plan.target == "frequency":
        sheet.hide()


def _has_own_loadings(plan: Plan) -> bool:
    return any(section.large_losses for section in plan.sections)


@dataclass(frozen=True)
class PriceLine:
    """One step, with its value for every risk. Viewers that do not calculate show these values."""

    title: str
    values: list[CellValue]
    look: str


class PriceCells:
    """``lines`` are the steps for risks that `Plan.ready` has prepared, and `formulas` gives one formula for each."""

    def __init__(self, plan: Plan, risks: Rows, tables: Formulas, steps: StepFormulas | None) -> None:
        self._plan = plan
        self._tables = tables
        self._steps = steps
        prices = plan.priced(risks)[0]
        referred = plan.referred(risks)
        self.lines = [line for section in plan.sections for line in self._section_lines(section, risks)]
        self.lines.append(PriceLine(TARGET_NAMES[plan.target], _shown(prices[plan.target], referred), "total"))
        if _has_own_loadings(plan):
            added = np.sum([section.rates(risks)[0] * section.large_losses for section in plan.sections], axis=0)
            self.lines.append(PriceLine("The perils' own large losses", _shown(added, referred), "price"))
        if plan.target == "risk_premium":
            self.lines.append(PriceLine("Office premium", _shown(prices["office_premium"], referred), "total"))

    def formulas(self, cells: Mapping[str, Cell], addresses: list[str]) -> list[str]:
        """For a risk whose columns are in ``cells``, under their `column_key`, and whose steps go at ``addresses``."""
        formulas: list[str] = []
        totals = []
        for section in self._plan.sections:
            formulas += self._section_formulas(section, cells, addresses[len(formulas) :])
            totals.append(addresses[len(formulas) - 1])
        if len(totals) > 1:
            formulas.append(_unless_referred(totals, "+".join(totals)))
        total = addresses[len(formulas) - 1]
        rate = total
        if _has_own_loadings(self._plan):
            rows = enumerate(totals, start=_FIRST_PERIL + 1)
            formulas.append(_unless_referred([total], "+".join(f"{own}*Loadings!$B${row}" for row, own in rows)))
            rate = f"({rate}+{addresses[len(formulas) - 1]})"
        if self._plan.target == "risk_premium":
            office = _OFFICE.format(rate=rate)
            formulas.append(
                _unless_referred([total], f"IF({rate}=0,0,{office})" if self._plan.may_lack_cover else office)
            )
        return formulas

    def _section_lines(self, section: Section, risks: Rows) -> list[PriceLine]:
        has_perils = len(self._plan.sections) > 1
        prefix = f"{section.name}: " if has_perils else ""
        held = section.covered(risks)[0]
        covered = risks.take(held)
        lines = []
        if section.cover is not None:
            answers = np.where(np.isin(np.arange(len(risks)), held), "Yes", "No")
            lines.append(PriceLine(f"{prefix}Cover held", answers.tolist(), "made"))
        base = np.full(len(held), section.base)
        if section.base_rate is not None and len(held):
            base *= base_rates(covered, section.base_rate)
        lines.append(PriceLine(f"{prefix}Base rate", _spread(base.tolist(), held, len(risks)), "price"))
        referred = np.zeros(len(risks), dtype=bool)
        for table in section.tables:
            relativities: list[CellValue] = []
            if len(held):
                by_table = _referred_by(table, covered)
                referred[held] |= by_table
                relativities = _shown(table.of(table.place(covered)), by_table)
            lines.append(PriceLine(prefix + table.name, _spread(relativities, held, len(risks)), "relativity"))
        if has_perils:
            rates = _shown(section.rates(risks)[0], referred)
            lines.append(PriceLine(prefix + TARGET_NAMES[self._plan.target], rates, "total"))
        return lines

    def _section_formulas(self, section: Section, cells: Mapping[str, Cell], addresses: list[str]) -> list[str]:
        """The last is the peril's rate. Its tables are not read without the cover, since their cells may not suit."""
        base = self._tables.base(section)
        if section.base_rate is not None:
            rate = cells[column_key(section.base_rate)].address
            base += f"*IF({rate}*1>0,{rate},NA())"
        terms = [base, *(self._tables.relativity(section, table, cells) for table in section.tables)]
        if section.cover is None:
            return [*terms, _product(addresses[: len(terms)])]
        assert self._steps is not None
        is_held = f'{addresses[0]}="Yes"'
        return [
            f'IF({self._steps.is_held(section.cover, cells)},"Yes","No")',
            *(f'IF({is_held},{term},"")' for term in terms),
            f"IF({is_held},{_product(addresses[1 : len(terms) + 1])},0)",
        ]


def _product(addresses: list[str]) -> str:
    """Of neighbouring cells. Not PRODUCT, which would pass over any text that is typed in place of a relativity."""
    return f'IF(COUNTIF({addresses[0]}:{addresses[-1]},"{REFER}")>0,"{REFER}",{"*".join(addresses)})'


def _unless_referred(addresses: list[str], formula: str) -> str:
    tests = ",".join(f'{address}="{REFER}"' for address in addresses)
    return f'IF(OR({tests}),"{REFER}",{formula})'


def _referred_by(table: RateTable, risks: Rows) -> Mask:
    return lacked_by_any((reader for reader in table.readers if reader.unseen == "refer"), risks)


def _shown(values: Floats, referred: Mask) -> list[CellValue]:
    return [REFER if is_referred else value for value, is_referred in zip(values.tolist(), referred, strict=True)]


def _spread(values: list[CellValue], held: Codes, count: int) -> list[CellValue]:
    """The values of the risks that hold a cover, with empty cells for the others."""
    by_place = dict(zip(held.tolist(), values, strict=True))
    return [by_place.get(place, "") for place in range(count)]
