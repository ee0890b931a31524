"""What the Data page shows of a portfolio that works: its key figures, its problems and its account."""

import streamlit as st

from pricing_app.dataset import Setup
from pricing_app.screens.display import plain, show_figures, show_log, show_table
from pricing_app.screens.reconciliation_view import show_reconciliation
from pricing_app.screens.state import key, workspace
from pricing_core.data.premiums import current_premium
from pricing_core.errors import on_screen
from pricing_core.notices import by_money, distinct
from pricing_core.wording import counted, figure, percent, rate

_RATES = {"claims": "Claims", "frequency": "Frequency", "severity": "Severity", "risk_premium": "Risk premium"}


def show_key_figures(setup: Setup) -> None:
    portfolio = setup.portfolio
    overall = workspace().cached("totals", None, portfolio.totals).iloc[-1]
    figures: dict[str, str | tuple[str, str]] = {
        "Rows": figure(overall["rows"]),
        "Exposure": figure(overall["exposure"]),
    }
    figures |= {title: rate(column, overall[column]) for column, title in _RATES.items() if column in overall}
    if setup.data.caps:
        removed = portfolio.capped_amount
        figures[f"Cap removes {percent(removed / (removed + overall['amount'] or 1))}"] = figure(removed)
    if portfolio.amount is not None and not setup.dataset.is_summed:
        premium = workspace().cached("premium", setup.data, lambda: current_premium(portfolio, setup.data))
        if premium is not None and (premium > 0).any():
            loss_ratio = portfolio.amount[premium > 0].sum() / (portfolio.exposure @ premium.clip(0))
            figures["Loss ratio"] = (percent(loss_ratio), "Cost after any cap, over today's earned premium.")
    show_figures(figures)
    warnings = by_money(notice for notice in portfolio.notices if notice.warning)
    if warnings:
        largest = (
            f" The largest: {plain(on_screen(warnings[0].problem))} ({figure(abs(warnings[0].amount))})."
            if warnings[0].amount
            else ""
        )
        st.caption(
            f":orange[:material/warning:] See {counted(len(warnings), 'warning')} under **Problems**, below.{largest}"
        )


def show_details(setup: Setup) -> None:
    space, portfolio = workspace(), setup.portfolio
    notices = distinct([*setup.dataset.table.notices, *portfolio.notices])
    titles = [f"Problems ({len(notices)})", "Reconciliation", "Candidate factors", "Totals", "First rows"]
    problems, account, factors, parts, rows = st.tabs(titles, key="data details")
    with problems:
        show_log(notices, "Data problems", "No problems were found in exposure, claims or amounts.")
    with account:
        st.caption("Each line is a step from the files, with what it changed and where the totals then stand.")
        show_reconciliation(portfolio.reconciliation)
    with factors:
        _choose_candidates()
    with parts:
        show_table(space.cached("totals", None, portfolio.totals), "Totals")
    with rows:
        frame = setup.dataset.table.frame if setup.dataset.is_summed else setup.rows.frame
        st.dataframe(frame.head(100), hide_index=True)


def _choose_candidates() -> None:
    space = workspace()
    found, held = space.candidates(), space.shortlist()
    help_ = "Every model page starts from these. A change here reaches the models that are being drafted too."
    place = key("candidates", hash(tuple(found)))
    chosen = st.multiselect("Candidate factors", list(found), held, key=place, help=help_, wrap=True)
    if set(chosen) != set(held):
        space.choose_shortlist(chosen)
        space.name_change("changed the candidate factors")
        space.revision += 1
        st.rerun()
    left_out = [
        f"**{plain(name)}** {plain(own.caution)}" for name, own in found.items() if own.caution and name not in held
    ]
    if left_out:
        st.caption(f"Left out at first: {'; '.join(left_out)}.")
