"""A plan as an Excel workbook whose calculator follows its tables through live formulas.

Users' text is always written as text, and no formula holds any: formulas refer to the cells that do.
"""

import io
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from pricing_core.arrays import Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_label
from pricing_core.evaluation.rows import Data
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.model import base_rates
from pricing_core.rating.formulas import Formulas, write_line
from pricing_core.rating.plan import Plan
from pricing_core.rating.profiling import axes_of, extremes
from pricing_core.wording import TARGET_NAMES

_LOADINGS = {
    "large_losses": "Large losses, as a share of the risk premium",
    "fixed_expenses": "Fixed expenses",
    "expenses": "Expenses, as a share of the premium",
    "commission": "Commission, as a share of the premium",
    "profit": "Profit, as a share of the premium",
    "minimum_premium": "Minimum premium",
}
_UNSEEN = "Not in the table: priced as the base level"
#: A formula holds at most 8,192 characters.
_CHECKED_AT_ONCE = 25
_OFFICE = "MAX(({rate}*(1+Loadings!$B$2)+Loadings!$B$3)/(1-SUM(Loadings!$B$4:$B$6)),Loadings!$B$7)"


def plan_workbook(
    plan: Plan, risks: pd.DataFrame | None = None, *, data: Data | None = None, claims: pd.DataFrame | None = None
) -> bytes:
    """``risks`` fill the Risks sheet: by default the base, cheapest and dearest. The calculator has the first."""
    if risks is None:
        base = {axis.column: axis.values[axis.base] for axis in axes_of(plan)}
        rates = {section.base_rate: 1.0 for section in plan.sections if section.base_rate}
        risks = pd.DataFrame([risk | rates for risk in (base, *extremes(plan).attrs["risks"])], index=range(3))
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        _Writer(book, plan, Rows(risks)).write()
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, plan: Plan, risks: Rows) -> None:
        self.plan, self.risks = plan, risks
        names = ("Calculator", "Tables", "Loadings", "Risks", "Changes", "Lookups")
        self.sheets = {name: book.add_worksheet(name) for name in names}
        for name in ("Calculator", "Tables", "Loadings", "Changes"):
            self.sheets[name].fit_to_pages(1, 0)  # printed one page wide
        box = {"bg_color": "#FFF6DD", "border": 1, "border_color": "#C8C8C8", "align": "right"}
        price = "0.000%" if plan.target == "frequency" else "#,##0.00"
        looks = {
            "title": {"bold": True, "font_size": 14},
            "head": {"bold": True, "bg_color": "#DCE9F3", "bottom": 1},
            "note": {"font_color": "#B34700"},
            "number": box,
            "text": box | {"num_format": "@"},
            "share": box | {"num_format": "0.0%"},
            "relativity": {"num_format": "0.0000"},
            "price": {"num_format": price},
            "total": {"num_format": price, "bold": True, "top": 1},
        }
        self.looks = {name: book.add_format(look) for name, look in looks.items()}
        self.formulas = Formulas(plan, self.sheets["Tables"], self.sheets["Lookups"], self.looks)
        self.readers = {column: min(own, key=_values_known) for column, own in plan.readers.items()}
        self.categories = {column: own for column, own in self.readers.items() if isinstance(own, Category)}
        self._unseen = {column: _lacks(own, risks) for column, own in self.readers.items()}

    def write(self) -> None:
        self._calculator(self.sheets["Calculator"])
        self._risks(self.sheets["Risks"])
        loadings, changes = self.sheets["Loadings"], self.sheets["Changes"]
        write_line(loadings, 0, ["Loading", "Value"], self.looks["head"])
        loadings.set_column(0, 0, 46)
        for row, (name, title) in enumerate(_LOADINGS.items(), start=1):
            loadings.write_string(row, 0, title)
            loadings.write_number(
                row, 1, getattr(self.plan.loadings, name), self.looks["share" if "share" in title else "number"]
            )
        if self.plan.target == "frequency":
            loadings.hide()
        log = self.plan.log()
        write_line(changes, 0, ["Time (UTC)", *(name.capitalize() for name in log.columns[1:])], self.looks["head"])
        for row, cells in enumerate(log.itertuples(index=False), start=1):
            write_line(changes, row, cells)
        changes.autofit()

    def _calculator(self, sheet: Any) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 38)
        sheet.set_column(1, 1, 22)
        sheet.set_column(2, 2, 46)
        sheet.write_string(0, 0, "Premium calculator", self.looks["title"])
        sheet.write_string(
            1, 0, "Fill in the shaded cells. Prices are per unit of exposure, and follow the other sheets."
        )
        write_line(sheet, 3, ["The risk", "", ""], self.looks["head"])
        inputs = {}
        for row, column in enumerate(self.plan.columns, start=4):
            sheet.write_string(row, 0, column)
            inputs[column] = self._input(sheet, row, 1, column, 0)
            if column in self.categories:
                side = self.categories[column]
                sheet.data_validation(
                    row,
                    1,
                    row,
                    1,
                    {"validate": "list", "source": f"={self.formulas.choices(side)}", "error_type": "warning"},
                )
            if column in self.readers:
                self._warn(sheet, row, 2, {column: inputs[column]}, 0)
        first = len(inputs) + 6
        write_line(sheet, first - 1, ["The price", "", ""], self.looks["head"])
        steps = self._steps(inputs, [xl_rowcol_to_cell(first + step, 1) for step in range(len(self._values))])
        for row, ((title, values, look), formula) in enumerate(zip(self._values, steps, strict=True), start=first):
            sheet.write_string(row, 0, title, self.looks["total"] if look == "total" else None)
            sheet.write_formula(row, 1, formula, self.looks[look], values[0])

    def _risks(self, sheet: Any) -> None:
        columns, read = self.plan.columns, list(self.readers)
        checks = [read[start : start + _CHECKED_AT_ONCE] for start in range(0, len(read), _CHECKED_AT_ONCE)]
        first = len(columns) + len(checks)
        write_line(
            sheet, 0, [*columns, *["Check"] * len(checks), *(title for title, _, _ in self._values)], self.looks["head"]
        )
        sheet.set_column(0, first + len(self._values), 16)
        sheet.freeze_panes(1, 0)
        for index in range(len(self.risks)):
            inputs = {
                column: self._input(sheet, index + 1, place, column, index) for place, column in enumerate(columns)
            }
            for place, names in enumerate(checks, start=len(columns)):
                self._warn(sheet, index + 1, place, {name: inputs[name] for name in names}, index)
            places = range(first, first + len(self._values))
            steps = self._steps(inputs, [xl_rowcol_to_cell(index + 1, place) for place in places])
            for place, (_, values, look), formula in zip(places, self._values, steps, strict=True):
                sheet.write_formula(
                    index + 1, place, formula, self.looks["price" if look == "total" else look], values[index]
                )

    def _input(self, sheet: Any, row: int, place: int, column: str, index: int) -> str:
        if column in self.categories:
            label = level_label(self.risks.series(column).iloc[index])
            sheet.write_string(row, place, "" if label == MISSING else label, self.looks["text"])
        elif np.isnan(value := self.risks.floats(column)[index]):
            sheet.write_blank(row, place, None, self.looks["number"])
        else:
            sheet.write_number(row, place, value, self.looks["number"])
        return str(xl_rowcol_to_cell(row, place))

    def _warn(self, sheet: Any, row: int, place: int, inputs: dict[str, str], index: int) -> None:
        tests = ",".join(self.formulas.is_unseen(self.readers[name], cell) for name, cell in inputs.items())
        shown = _UNSEEN * any(self._unseen[name][index] for name in inputs)
        sheet.write_formula(row, place, f'IF(OR({tests}),"{_UNSEEN}","")', self.looks["note"], shown)

    @cached_property
    def _values(self) -> list[tuple[str, np.ndarray, str]]:
        """Each step's title, its value for every risk, and its look. Viewers that do not calculate show these."""
        plan, rows, steps = self.plan, self.risks, []
        prices, several = plan.priced(rows)[0], len(plan.sections) > 1
        for section in plan.sections:
            prefix, base = f"{section.name}: " * several, np.full(len(rows), section.base)
            steps.append(
                (
                    f"{prefix}Base rate",
                    base * (base_rates(rows, section.base_rate) if section.base_rate else 1),
                    "price",
                )
            )
            steps += [(prefix + table.name, table.of(table.place(rows)), "relativity") for table in section.tables]
            steps += [(prefix + TARGET_NAMES[plan.target], section.rates(rows)[0], "total")] * several
        steps.append((TARGET_NAMES[plan.target], prices[plan.target], "total"))
        return steps + ([("Office premium", prices["office_premium"], "total")] if "office_premium" in prices else [])

    def _steps(self, inputs: dict[str, str], cells: list[str]) -> list[str]:
        """The formulas of `_values`, for a risk whose details are in ``inputs`` and whose steps go in ``cells``."""
        formulas, totals = list[str](), []
        for section in self.plan.sections:
            start, rate = len(formulas), inputs.get(section.base_rate or "")
            formulas.append(self.formulas.base(section) + (f"*IF({rate}*1>0,{rate},NA())" if rate else ""))
            formulas += [self.formulas.relativity(section, table, inputs) for table in section.tables]
            formulas.append(f"PRODUCT({cells[start]}:{cells[len(formulas) - 1]})")
            totals.append(cells[len(formulas) - 1])
        formulas += ["+".join(totals)] * (len(totals) > 1)
        return formulas + [_OFFICE.format(rate=cells[len(formulas) - 1])] * (self.plan.target == "risk_premium")


def _values_known(reader: Category | Bands | Curve) -> tuple[bool, int]:
    """Among a column's tables, the one that knows least decides whether a value is warned of."""
    return (False, sum(map(len, reader.members))) if isinstance(reader, Category) else (True, reader.has_missing)


def _lacks(reader: Category | Bands | Curve, risks: Rows) -> Mask:
    if isinstance(reader, Category):
        column, levels = reader.look_up(risks)
        return np.asarray(levels[column.codes] < 0)
    return np.isnan(risks.floats(reader.column)) & (not reader.has_missing)
