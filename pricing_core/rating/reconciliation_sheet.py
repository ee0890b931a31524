"""The workbook's Reconciliation sheet."""

from typing import Any

import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.formulas import write_line
from pricing_core.rating.plan import Plan
from pricing_core.titles import reconciliation_table, titled


def add_reconciliation(book: Any, plan: Plan, portfolio: Portfolio | None, looks: dict[str, Any]) -> None:
    """Without a portfolio, it has the steps that the plan's models kept. Without those too, there is no sheet."""
    if portfolio is not None:
        accounts = {"From the files to the plan": plan_reconciliation(plan, portfolio)}
    else:
        accounts = {
            f"From the files to the rows that the {name.lower()} was fitted to": Reconciliation(model.account)
            for name, model in plan.models.items()
            if model.account
        }
    if not accounts:
        return
    sheet = book.add_worksheet("Reconciliation")
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 60)
    sheet.set_column(1, 8, 19)
    row = 0
    for title, account in accounts.items():
        sheet.write_string(row, 0, title, looks["title"])
        sheet.write_string(row + 1, 0, "These figures are as exported. They do not follow changes to the other sheets.")
        gap = cost_gap(account)
        if gap is not None:
            sheet.merge_range(row + 2, 0, row + 2, 4, "", looks["long note"])
            sheet.write_string(row + 2, 0, str(gap), looks["long note"])
            sheet.set_row(row + 2, 48)
        _write_steps(sheet, row + 3, account, looks)
        row += len(account.steps) + 6


def _write_steps(sheet: Any, head: int, account: Reconciliation, looks: dict[str, Any]) -> None:
    table = reconciliation_table(account.table())
    write_line(sheet, head, titled(table).columns, looks["head"])
    for row, (step, cells) in enumerate(zip(account.steps, table.to_dict("records"), strict=True), start=head + 1):
        sheet.write_string(row, 0, cells.pop("step"), looks["bold"] if step.is_total else None)
        for place, (name, value) in enumerate(cells.items(), start=1):
            if pd.notna(value) and (value or not name.endswith("_change")):
                sheet.write_number(row, place, value, looks["count" if name.startswith("rows") else "amount"])
