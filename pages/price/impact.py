import streamlit as st

from pricing_app.screens.display import offer_table, show_chart, show_figures, show_table, show_warnings
from pricing_app.screens.inputs import choose, choose_remembered
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.price.plan_state import choose_premium, is_unloaded, require_plan
from pricing_app.screens.state import lasting_key, workspace
from pricing_core.charts.rating import change_chart, impact_chart
from pricing_core.data.premiums import yearly_premium
from pricing_core.factors.grouping import grouped
from pricing_core.rating.impact import Impact
from pricing_core.titles import signed
from pricing_core.wording import percent

space = workspace()
st.title("Impact")
name, plan = require_plan()
portfolio = space.ready.portfolio
results, settings = st.columns([5, 2], gap="medium")

with settings:
    options: dict[str | None, str] = {None: "The current premium"} if plan.target == "risk_premium" else {}
    options |= {other: other for other, own in space.plans.items() if other != name and own.target == plan.target}
    if plan.target == "frequency" and portfolio.base_rate is not None:
        options[""] = "The base rates"
    memory = lasting_key("impact against")
    other = choose("Compare with", options, st.session_state.get(memory), "impact against") if options else None
    st.session_state[memory] = other
    premium = choose_premium() if options and other is None else None
    rise, fall = (
        st.number_input(
            label, 0.0, most, None, 5.0, "%g", lasting_key(label), placeholder="No cap", persist_state="session"
        )
        for label, most in (("Cap on rises (%)", None), ("Cap on falls (%)", 100.0))
    )
    help_ = "Scales the new premiums so that, after the caps, they bring in the same total as now."
    unloaded = premium is not None and is_unloaded(plan)
    neutral = st.toggle(
        "Keep the total the same", unloaded, key=lasting_key("neutral", unloaded), help=help_, persist_state="session"
    )
if other is None and premium is None:
    results.info(
        "Choose the column that holds the current premium, or make a second plan to compare with."
        if options
        else "This plan gives claim frequency. Make a second one to compare it with, or one with a severity."
    )
    with results:
        link("plan", "Make another plan")
    lead_on("quote", "export")
    st.stop()

with results:
    new = space.cached("charged", plan, lambda: plan.charged(portfolio.rows))
    if premium is not None:
        old = yearly_premium(portfolio, *premium)
    elif other is not None and other in space.plans:
        before = space.plans[other]
        old = space.cached("charged before", before, lambda: before.charged(portfolio.rows))
    else:
        old = portfolio.rows.floats(str(space.ready.data.base_rate))
    impact = Impact.of(
        portfolio, old, new, most_rise=rise and rise / 100, most_fall=fall and fall / 100, neutral=neutral
    )
    summary = impact.summary()
    show_figures(
        {"Change in total": signed(summary["change"])}
        | {"Pay more": (percent(summary["pay_more"]), "The share of exposure whose premium rises by over 1%.")}
        | {"Pay less": percent(summary["pay_less"])}
        | (
            {}
            if rise is None and fall is None
            else {"At a cap": percent(summary["at_a_cap"]), "Change without caps": signed(summary["uncapped_change"])}
        )
    )
    show_warnings(impact.notices)
    if unloaded:
        scaled = ", so it is scaled to today's total" if neutral else ", so it looks cheap"
        st.caption(f":material/info: The plan has no expenses or profit yet{scaled}. Set them on the Rating plan page.")
    overall, by_factor = st.tabs(["Overall", "By factor"])
    with overall:
        changes = impact.distribution()
        show_chart(
            change_chart(changes),
            changes.drop(columns="direction"),
            "Changes in premium",
            reading="Blue pays less, and orange pays more.",
        )
        if not space.ready.dataset.is_summed:
            offer_table(impact.by_row(), "Premium of each row", label="Each row's old and new premium")
    with by_factor:
        if column := choose_remembered("Column", space.columns(), "impact column", width=260):
            table = impact.by_column(column)
            chart = impact_chart(table, column, ordered=grouped(portfolio, column, 2).ordered)
            show_chart(chart, None, f"Impact by {column}", reading="The change in each level's total premium.")
            show_table(table, f"Impact by {column}")
lead_on("quote", "export")
