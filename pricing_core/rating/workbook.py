"""A plan as an Excel workbook whose calculator follows its tables through live formulas.

Users' text is always written as text, and no formula holds any: formulas refer to the cells that do.
"""

import io
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.evaluation.rows import Data
from pricing_core.factors.tables import Category
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.cells import Cell, CellColumn, write_value
from pricing_core.rating.check_cells import CheckCells
from pricing_core.rating.example_risks import example_risks
from pricing_core.rating.export_steps import export_steps
from pricing_core.rating.formulas import Formulas, write_line
from pricing_core.rating.plan import Plan
from pricing_core.rating.price_cells import PriceCells, write_loadings
from pricing_core.rating.reconciliation_sheet import add_reconciliation
from pricing_core.rating.step_formulas import SHEET, StepFormulas
from pricing_core.rating.step_values import step_values

_NO_MATCH = "No row of the look-up table matches"
_DAY = "yyyy-mm-dd"


def plan_workbook(
    plan: Plan, risks: pd.DataFrame | None = None, *, data: Data | None = None, claims: pd.DataFrame | None = None
) -> bytes:
    """Return an Excel workbook that prices raw risks as the plan does.

    Parameters
    ----------
    risks
        The rows of the Risks sheet. The calculator has the first. By default they are a typical risk, the cheapest
        and the dearest.
    data, claims
        The tables that the plan's models were fitted to. With them the Reconciliation sheet goes on to the plan's
        total premium, and a plan with steps or covers takes its default risks from them.

    Raises
    ------
    PricingError
        If the plan cannot price the risks, or an expression is too long for one formula.
    """
    portfolio = None if data is None else plan_portfolio(plan, data, claims)
    if risks is None:
        risks = example_risks(plan, portfolio)
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        looks = {name: book.add_format(look) for name, look in _looks(plan).items()}
        _Writer(book, plan, Rows(risks), looks).write()
        add_reconciliation(book, plan, portfolio, looks)
    return content.getvalue()


def _looks(plan: Plan) -> dict[str, dict[str, Any]]:
    """An input's look is named for its kind of cell."""
    box = {"bg_color": "#FFF6DD", "border": 1, "border_color": "#C8C8C8", "align": "right"}
    price = "0.000%" if plan.target == "frequency" else "#,##0.00"
    return {
        "title": {"bold": True, "font_size": 14},
        "head": {"bold": True, "bg_color": "#DCE9F3", "bottom": 1},
        "bold": {"bold": True},
        "note": {"font_color": "#B34700"},
        "long note": {"font_color": "#B34700", "text_wrap": True, "valign": "top"},
        "number": box,
        "condition": box | {"num_format": "General"},
        "text": box | {"num_format": "@"},
        "date": box | {"num_format": _DAY},
        "share": box | {"num_format": "0.0%"},
        "made": {"align": "right"},
        "day": {"num_format": _DAY},
        "as text": {"num_format": "@"},
        "count": {"num_format": "#,##0"},
        "amount": {"num_format": "#,##0.00"},
        "relativity": {"num_format": "0.0000", "align": "right"},
        "price": {"num_format": price, "align": "right"},
        "total": {"num_format": price, "bold": True, "top": 1, "align": "right"},
    }


class _Writer:
    def __init__(self, book: Any, plan: Plan, risks: Rows, looks: dict[str, Any]) -> None:
        self.plan = plan
        self.risks = risks
        self.looks = looks
        ready = plan.ready(risks)[0]
        exported = export_steps(plan, risks)
        self.is_prepared = bool(exported.steps or plan.covers)
        names = ["Calculator", "Tables", "Loadings", "Risks", "Changes", "Lookups"]
        if self.is_prepared:
            names.insert(2, SHEET)
        self.sheets = {name: book.add_worksheet(name) for name in names}
        for name in ("Calculator", "Tables", "Loadings", "Changes"):
            self.sheets[name].fit_to_pages(1, 0)  # printed one page wide
        self.formulas = Formulas(plan, self.sheets["Tables"], self.sheets["Lookups"], looks)
        self.steps = StepFormulas(plan, exported, self.sheets[SHEET], looks) if self.is_prepared else None
        self.prices = PriceCells(plan, ready, self.formulas, self.steps)
        self.values = step_values(plan, exported, risks)
        self.made = [column for step in self.values.made for column in step]
        self.checks = CheckCells(plan, ready, self.formulas)
        #: The cells that the tables read: a column's last, if steps give it several.
        self._last = {column_key(own.column): own for own in [*self.values.inputs, *self.made] if own.column}

    def write(self) -> None:
        self._calculator(self.sheets["Calculator"])
        self._risks(self.sheets["Risks"])
        write_loadings(self.sheets["Loadings"], self.plan, self.looks)
        changes = self.sheets["Changes"]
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
        parts = {"The risk": self.values.inputs}
        if self.made:
            parts["Worked out from it"] = self.made
        rows: list[int] = []
        head = 3
        for title, columns in parts.items():
            write_line(sheet, head, [title, "", ""], self.looks["head"])
            rows += range(head + 1, head + 1 + len(columns))
            head += len(columns) + 2
        cells = self._details(sheet, ((row, 1) for row in rows), 0)
        for row, column in zip(rows, [*self.values.inputs, *self.made], strict=True):
            sheet.write_string(row, 0, column.title)
            if column.column is None:
                self._warn_of_no_match(sheet, row, 2, {xl_rowcol_to_cell(row, 1): column}, 0)
                continue
            key = column_key(column.column)
            if key in self.checks.readers and self._last[key] is column:
                self._warn(sheet, row, 2, {key: cells[key]}, 0)
                reader = self.checks.readers[key]
                if isinstance(reader, Category) and column in self.values.inputs:
                    choices = f"={self.formulas.choices(reader)}"
                    sheet.data_validation(
                        row, 1, row, 1, {"validate": "list", "source": choices, "error_type": "warning"}
                    )
        write_line(sheet, head, ["The price", "", ""], self.looks["head"])
        lines = self.prices.lines
        formulas = self.prices.formulas(cells, [xl_rowcol_to_cell(head + 1 + step, 1) for step in range(len(lines))])
        for row, (line, formula) in enumerate(zip(lines, formulas, strict=True), start=head + 1):
            sheet.write_string(row, 0, line.title, self.looks["total"] if line.look == "total" else None)
            sheet.write_formula(row, 1, formula, self.looks[line.look], line.values[0])

    def _risks(self, sheet: Any) -> None:
        details = [*self.values.inputs, *self.made]
        checks = self.checks.groups({key: column.kind for key, column in self._last.items()})
        lookups = {place: column for place, column in enumerate(details) if column.column is None}
        titles = [column.title for column in details] + ["Check"] * len(checks)
        if lookups:
            titles.append("Look-up check")
        first = len(titles)
        lines = self.prices.lines
        write_line(sheet, 0, [*titles, *(line.title for line in lines)], self.looks["head"])
        sheet.set_column(0, first + len(lines), 16)
        sheet.freeze_panes(1, 0)
        for index in range(len(self.risks)):
            row = index + 1
            cells = self._details(sheet, ((row, place) for place in count()), index)
            for place, keys in enumerate(checks, start=len(details)):
                self._warn(sheet, row, place, {key: cells[key] for key in keys}, index)
            if lookups:
                found = {xl_rowcol_to_cell(row, place): column for place, column in lookups.items()}
                self._warn_of_no_match(sheet, row, first - 1, found, index)
            places = range(first, first + len(lines))
            formulas = self.prices.formulas(cells, [xl_rowcol_to_cell(row, place) for place in places])
            for place, line, formula in zip(places, lines, formulas, strict=True):
                look = self.looks["price" if line.look == "total" else line.look]
                sheet.write_formula(row, place, formula, look, line.values[index])

    def _details(self, sheet: Any, places: Iterator[tuple[int, int]], index: int) -> dict[str, Cell]:
        """Write one risk's inputs and what the steps make of them, and give each column's last cell."""
        cells = {}
        for column in self.values.inputs:
            place = next(places)
            write_value(sheet, *place, column.values[index], self.looks[column.kind])
            cells[column_key(column.column)] = Cell(xl_rowcol_to_cell(*place), column.kind)
        for step, columns in enumerate(self.values.made):
            assert self.steps is not None
            own = [next(places) for _ in columns]
            formulas = self.steps.of_step(step, cells, [xl_rowcol_to_cell(*place) for place in own])
            for column, place, formula in zip(columns, own, formulas, strict=True):
                look = self.looks["day" if column.kind == "date" else "made"]
                sheet.write_formula(*place, formula, look, column.values[index])
                if column.column is not None:
                    cells[column_key(column.column)] = Cell(xl_rowcol_to_cell(*place), column.kind)
        return cells

    def _warn(self, sheet: Any, row: int, place: int, cells: Mapping[str, Cell], index: int) -> None:
        sheet.write_formula(row, place, self.checks.formula(cells), self.looks["note"], self.checks.shown(cells, index))

    def _warn_of_no_match(self, sheet: Any, row: int, place: int, found: Mapping[str, CellColumn], index: int) -> None:
        """``found`` has the cells that hold the number of a look-up's row, under their addresses."""
        tests = ",".join(f"{address}=0" for address in found)
        shown = _NO_MATCH * any(column.values[index] == 0 for column in found.values())
        sheet.write_formula(row, place, f'IF(OR({tests}),"{_NO_MATCH}","")', self.looks["note"], shown)
