"""The underwriter's screen: one risk's price, or a file of them."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from pricing_app.screens.display import (
    errors_shown,
    file_name,
    plain,
    show_chart,
    show_figures,
    show_table,
    show_warnings,
)
from pricing_app.screens.price.plan_state import controls_of, is_unloaded
from pricing_app.screens.price.risk_form import choose_risk, show_worked_out
from pricing_app.screens.start.file_form import is_unread, upload_table
from pricing_app.screens.state import lasting_key, workspace
from pricing_core.charts.rating import position_chart, waterfall_chart
from pricing_core.errors import PricingError
from pricing_core.files.writing import beside, excel_csv_bytes
from pricing_core.rating.by_peril import quote_by_peril
from pricing_core.rating.plan import Plan
from pricing_core.rating.quoting import REFER, other_views, price_distribution, priced_file, quote_steps, share_below
from pricing_core.rating.risk_fields import worked_out
from pricing_core.titles import money, price_text, title_of
from pricing_core.wording import TARGET_NAMES, percent

_RISKS = "file of risks"
_MOST_SHOWN = 1000


def one_risk(_: str, plan: Plan) -> None:
    space = workspace()
    setup, title = space.ready, "Premium" if plan.target == "risk_premium" else "Frequency"
    if "glm" in space.drafts:
        with suppress(PricingError):  # the GLM's own page says what is wrong with it
            space.glm()
    models = {
        name + " (out of date)" * bool(space.staleness(name)): own.model
        for name, own in space.models.items()
        if own.key == setup.key and plan.target in own.model.targets
    }
    form, answer = st.columns([2, 5], gap="medium")
    with form:
        risk = choose_risk(plan, list(models.values()))
    with answer, errors_shown():
        prices = plan.priced(risk)[0]
        if not prices[plan.target][0]:
            st.info("This risk holds no cover, so there is nothing to price. Choose at least one.")
            return
        steps, notices = quote_steps(plan, risk)
        if plan.referred(risk)[0]:
            show_figures({title: (REFER, "The Rating plan page has each table's rule for a value that it lacks.")})
            show_warnings(notices)
            return
        charged = space.cached("charged", plan, lambda: plan.charged(setup.portfolio.rows))
        exposure = space.cached(
            "priced exposure", plan, lambda: setup.portfolio.exposure * ~plan.referred(setup.portfolio.rows)
        )
        price = steps["price"].iloc[-1]
        figures: dict[str, str | tuple[str, str]] = {
            title: (price_text(plan.target, price), "For one unit of exposure, such as a year.")
        }
        if steps["loading"].any():
            figures["Expected cost of claims"] = (
                price_text(plan.target, plan.loading_steps(prices)["Large losses"][0]),
                "The risk premium with any loading for large losses, before expenses and profit.",
            )
        figures["Portfolio average"] = (
            price_text(plan.target, charged @ exposure / exposure.sum()),
            f"On all rows{', each with the covers that it holds' if plan.covers else ''}. The Rating plan page's "
            "averages are on the training rows, so they differ a little.",
        )
        figures["Higher than"] = (
            percent(share_below(charged, exposure, price), 0),
            "The share of the portfolio that is priced lower.",
        )
        show_figures(figures)
        if is_unloaded(plan):
            st.caption(
                ":material/info: This is the cost of claims alone. The Rating plan page adds expenses and profit."
            )
        show_worked_out(worked_out(plan.steps, plan.rated_columns, risk, plan.ready(risk)[0]), controls_of(plan))
        show_warnings(notices)
        by_peril = quote_by_peril(plan, risk) if len(plan.sections) > 1 else None
        if by_peril is not None:
            parts = by_peril.iloc[:-1, [0, -1]].to_numpy()
            st.markdown(" · ".join(f"{plain(peril)} **{price_text(plan.target, part)}**" for peril, part in parts))
        reading = "Start at the top. Orange raises the price, and blue lowers it."
        show_chart(
            waterfall_chart(steps, plan.target, title),
            steps.assign(relativity=steps["relativity"].where(steps["added"].isna())).drop(columns="loading"),
            "Quote",
            target=plan.target,
            reading=reading,
        )
        if by_peril is not None:
            _show_perils(plan, by_peril)
        position, views = st.columns(2, gap="medium")
        with position:
            st.markdown("**Where this risk sits**")
            bands = space.cached("price bands", plan, lambda: price_distribution(charged, exposure))
            show_chart(position_chart(bands, price, title, plan.target), bands, "Portfolio prices")
        with views:
            st.markdown(f"**Each model's {TARGET_NAMES[plan.target].lower()}**")
            show_table(other_views(plan, models, risk), "Other models", download=False)


def _show_perils(plan: Plan, table: pd.DataFrame) -> None:
    st.markdown("**The price by peril**")
    if "large_losses" in table and not table["large_losses"].any():
        table = table.drop(columns="large_losses")
    show_table(table, "Price by peril", formats={"large_losses": money}, height="content")
    if plan.loadings.fixed_expenses or plan.loadings.minimum_premium:
        st.caption("The perils share fixed expenses and any minimum premium in proportion to their expected cost.")


def many_risks(name: str, plan: Plan) -> None:
    needed = f", with the columns {plain(', '.join(plan.columns))}" if plan.columns else ""
    covers = " Each row is charged for the covers that it holds." if plan.covers else ""
    st.caption(f"The file needs a row for each risk, as in the policy file{needed}.{covers}")
    if uploaded := upload_table("Risks to price", _RISKS):
        st.session_state[lasting_key(_RISKS)] = uploaded
    elif is_unread(_RISKS):
        st.session_state.pop(lasting_key(_RISKS), None)
    if (dataset := st.session_state.get(lasting_key(_RISKS))) is None:
        return
    st.markdown(f"**{plain(dataset.name)}**")
    prices, notices = workspace().remembered("priced file", (plan, dataset), lambda: priced_file(plan, dataset.raw))
    priced, renamed = beside(dataset.table.frame, prices)
    show_figures(_figures_of_file(plan, prices))
    show_warnings((*dataset.table.notices, *notices, *renamed))
    st.download_button(
        "Download the prices",
        lambda: excel_csv_bytes(priced),
        file_name(f"{name} prices", "csv"),
        type="primary",
        on_click="ignore",
    )
    *rates, check = prices.columns
    order = [rates[-1], check, *rates[-2::-1], *priced.columns[: -len(prices.columns)]]
    only_checks = (prices[check] != "").any() and st.toggle("Show only the rows to check", key=lasting_key("checks"))
    shown = priced[prices[check] != ""] if only_checks else priced
    titles = {column: title_of(column) for column in prices.columns}
    st.dataframe(shown.head(_MOST_SHOWN), hide_index=True, column_order=order, column_config=titles, placeholder="")
    if len(shown) > _MOST_SHOWN:
        st.caption(f"The first {_MOST_SHOWN:,} of {len(shown):,} rows. The download has them all.")


def _figures_of_file(plan: Plan, prices: pd.DataFrame) -> dict[str, str | tuple[str, str]]:
    charged = prices["office_premium" if plan.target == "risk_premium" else plan.target]
    figures: dict[str, str | tuple[str, str]] = {"Risks": f"{len(prices):,}"}
    for label, value in {"Average": charged.mean(), "Lowest": charged.min(), "Highest": charged.max()}.items():
        figures[label] = price_text(plan.target, value)
    if charged.isna().any():
        figures["Referred"] = (f"{charged.isna().sum():,}", "These get no price, and are not in the other figures.")
    to_check = (prices["check"] != "").sum()
    if to_check:
        figures["To check"] = (f"{to_check:,}", "The Check column says why.")
    return figures
