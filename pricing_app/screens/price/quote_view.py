"""The underwriter's screen: one risk's price, or a file of them."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from pricing_app.screens.display import file_name, plain, show_chart, show_figures, show_table, show_warnings
from pricing_app.screens.price.plan_state import is_unloaded
from pricing_app.screens.price.risk_form import choose_risk
from pricing_app.screens.start.file_form import is_unread, upload_table
from pricing_app.screens.state import lasting_key, workspace
from pricing_core.charts.rating import position_chart, waterfall_chart
from pricing_core.data.columns import Rows
from pricing_core.errors import PricingError
from pricing_core.files.writing import beside, excel_csv_bytes
from pricing_core.rating.plan import Plan
from pricing_core.rating.quoting import other_views, price_distribution, quote_steps, share_below
from pricing_core.titles import price_text
from pricing_core.wording import TARGET_NAMES, percent

_RISKS = "file of risks"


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
        others = [name for model in models.values() for name in model.spec.factor_columns]
        risk = Rows(pd.DataFrame([choose_risk(plan.columns, others, setup.data.base_rate, plan)]))
    with answer:
        steps, notices = quote_steps(plan, risk)
        charged = space.cached("charged", plan, lambda: plan.charged(setup.portfolio.rows))
        price, rate = steps["price"].iloc[-1], steps["price"][~steps["loading"]].iloc[-1]
        figures: dict[str, str | tuple[str, str]] = {
            title: (price_text(plan.target, price), "For one unit of exposure, such as a year.")
        }
        if steps["loading"].any():
            figures["Expected cost of claims"] = (
                price_text(plan.target, rate * (1 + plan.loadings.large_losses)),
                "The risk premium with any loading for large losses, before expenses and profit.",
            )
        figures["Portfolio average"] = (
            price_text(plan.target, charged @ setup.portfolio.exposure / setup.portfolio.exposure.sum()),
            "On all rows. The Rating plan page's averages are on the training rows, so they differ a little.",
        )
        figures["Higher than"] = (
            percent(share_below(charged, setup.portfolio.exposure, price), 0),
            "The share of the portfolio that is priced lower.",
        )
        show_figures(figures)
        if is_unloaded(plan):
            st.caption(
                ":material/info: This is the cost of claims alone. The Rating plan page adds expenses and profit."
            )
        show_warnings(notices)
        reading = "Start at the top. Orange raises the price, and blue lowers it."
        show_chart(
            waterfall_chart(steps, plan.target, title),
            steps.drop(columns="loading"),
            "Quote",
            target=plan.target,
            reading=reading,
        )
        position, views = st.columns(2, gap="medium")
        with position:
            st.markdown("**Where this risk sits**")
            bands = space.cached("price bands", plan, lambda: price_distribution(charged, setup.portfolio.exposure))
            show_chart(position_chart(bands, price, title, plan.target), bands, "Portfolio prices")
        with views:
            st.markdown(f"**Each model's {TARGET_NAMES[plan.target].lower()}**")
            show_table(other_views(plan, models, risk), "Other models", download=False)


def many_risks(name: str, plan: Plan) -> None:
    needed = f", with the columns {plain(', '.join(plan.columns))}" if plan.columns else ""
    st.caption(f"The file needs a row for each risk{needed}.")
    if uploaded := upload_table("Risks to price", _RISKS):
        st.session_state[lasting_key(_RISKS)] = uploaded
    elif is_unread(_RISKS):
        st.session_state.pop(lasting_key(_RISKS), None)
    if (dataset := st.session_state.get(lasting_key(_RISKS))) is None:
        return
    st.markdown(f"**{plain(dataset.name)}**")
    prices, notices = workspace().remembered("priced file", (plan, dataset), lambda: plan.priced(dataset.rows))
    priced, renamed = beside(dataset.table.frame, pd.DataFrame(prices, index=dataset.table.frame.index))
    charged = list(prices.values())[-1]
    ends = {"Average": charged.mean(), "Lowest": charged.min(), "Highest": charged.max()}
    show_figures(
        {"Risks": f"{len(priced):,}"} | {label: price_text(plan.target, value) for label, value in ends.items()}
    )
    show_warnings((*dataset.table.notices, *notices, *renamed))
    st.download_button(
        "Download the prices",
        lambda: excel_csv_bytes(priced),
        file_name(f"{name} prices", "csv"),
        type="primary",
        on_click="ignore",
    )
    st.dataframe(
        priced.head(1000), hide_index=True, column_order=[*list(prices)[::-1], *priced.columns[: -len(prices)]]
    )
