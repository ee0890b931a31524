from collections.abc import Callable

import numpy as np
import streamlit as st

from pricing_app.screens.display import file_name
from pricing_app.screens.price.plan_header import require_plan
from pricing_app.screens.price.plan_state import has_another_cap, own_portfolio, show_plan_warnings
from pricing_app.screens.price.sql_view import offer_sql
from pricing_app.screens.state import project, workspace
from pricing_core import rating
from pricing_core.files.writing import excel_csv_bytes
from pricing_core.report.writing import plan_report

st.title("Export")
name, plan = require_plan()
show_plan_warnings(plan)
title = f"{project().name}: {name}"
portfolio = own_portfolio(plan)
is_own = not has_another_cap(plan) or portfolio is not workspace().ready.portfolio
plan.priced(portfolio.rows.take(np.arange(1)))  # a download has no page to show an error on

exports: dict[str, tuple[str, Callable[[], str | bytes], str]] = {
    "Excel workbook": (
        "xlsx",
        lambda: rating.plan_workbook(plan, data=portfolio if is_own else None),
        "The tables, and a calculator of live formulas that follows them.",
    ),
    "CSV of relativities": (
        "csv",
        lambda: excel_csv_bytes(rating.plan_table(plan)),
        "Factor, Level and Relativity. The Rating plan page can import it again.",
    ),
    "Report for peer review": (
        "html",
        lambda: plan_report(plan, portfolio, title=title),
        "One HTML file: the data and its treatment, spec, coefficients, diagnostics, overrides and versions.",
    ),
    "Plan file": ("plan", plan.to_bytes, "The plan with its log and its models, for the command line or a script."),
}
if not is_own:
    del exports["Report for peer review"]
    st.info("There is no report, since this data cannot be read under the plan's own large-loss cap.")
for label, (suffix, content, purpose) in exports.items():
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.download_button(
            label, content, file_name(name, suffix), icon=":material/download:", on_click="ignore", width=250
        )
        st.markdown(purpose)
offer_sql(name, plan)
