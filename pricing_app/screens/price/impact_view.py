"""The Impact page: what the plan is compared with, and who then pays more or less."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from pricing_app.screens.display import offer_table, plain, show_chart, show_figures, show_table, show_warnings
from pricing_app.screens.inputs import choose, choose_peril, choose_remembered
from pricing_app.screens.price import premium_form
from pricing_app.screens.price.plan_state import is_unloaded
from pricing_app.screens.state import lasting_key, workspace
from pricing_core.arrays import Floats
from pricing_core.charts.rating import change_chart, impact_chart
from pricing_core.factors.grouping import grouped
from pricing_core.rating.by_peril import charged_by_peril
from pricing_core.rating.impact import Impact
from pricing_core.rating.plan import Plan
from pricing_core.titles import money, signed
from pricing_core.wording import listed, percent

#: What a plan is compared with, where that is not another plan's name. No plan's name is empty.
TODAY, BASE_RATES = None, ""


@dataclass(frozen=True)
class Choices:
    """The caps are in percent."""

    peril: str | None
    against: str | None
    most_rise: float | None
    most_fall: float | None
    neutral: bool


def choose_comparison(name: str, plan: Plan) -> Choices | None:
    """None where there is nothing to compare the plan with."""
    space = workspace()
    perils = [own for own in _perils_of(plan) if own in space.ready.portfolio.perils]
    peril = choose_peril(perils, total=True)
    options: dict[str | None, str] = {TODAY: "Today's premium"} if plan.target == "risk_premium" else {}
    for other, own in space.plans.items():
        if other != name and own.target == plan.target and (peril is None or peril in _perils_of(own)):
            options[other] = other
    if plan.target == "frequency" and peril is None and space.ready.portfolio.base_rate is not None:
        options[BASE_RATES] = "The base rates"
    if not options:
        return None
    memory = lasting_key("impact against")
    against = choose("Compare with", options, st.session_state.get(memory), "impact against")
    st.session_state[memory] = against
    if against is TODAY:
        premium_form.choose_premium(peril)
    rise = _choose_cap("Cap on rises (%)", None)
    fall = _choose_cap("Cap on falls (%)", 100.0)
    help_ = "Scales the new premiums so that, after the caps, they bring in the same total as now."
    unloaded = against is TODAY and is_unloaded(plan)
    neutral = st.toggle(
        "Keep the total the same", unloaded, key=lasting_key("neutral", unloaded), help=help_, persist_state="session"
    )
    return Choices(peril, against, rise, fall, neutral)


def impact_of(plan: Plan, chosen: Choices) -> Impact | None:
    """None where today's premium is wanted and the data has none. A peril is compared on the rows that hold it."""
    space, peril = workspace(), chosen.peril
    portfolio = space.ready.portfolio
    if chosen.against is TODAY:
        old = premium_form.premium_of(portfolio, peril)
    elif chosen.against == BASE_RATES:
        old = portfolio.base_rate
    else:
        old = _charged(space.plans[chosen.against], _perils_compared(plan, chosen), "prices before")
    if old is None:
        return None
    perils = _perils_compared(plan, chosen)
    new = _charged(plan, perils, "prices")
    if perils:
        held = np.flatnonzero(np.sum([portfolio.exposed_to(name).exposure for name in perils], axis=0))
        portfolio, old, new = portfolio.take(held), old[held], new[held]
    rise, fall = (cap and cap / 100 for cap in (chosen.most_rise, chosen.most_fall))
    return Impact.of(portfolio, old, new, most_rise=rise, most_fall=fall, neutral=chosen.neutral)


def show_impact(plan: Plan, chosen: Choices, impact: Impact) -> None:
    space, summary = workspace(), impact.summary()
    figures: dict[str, str | tuple[str, str]] = {"Change in total": signed(summary["change"])}
    if plan.target == "risk_premium":
        exposure = impact.portfolio.exposure.sum()
        averages = f"The average goes from {money(summary['old_total'] / exposure)}"
        figures["Change in total"] = (
            signed(summary["change"]),
            f"{averages} to {money(summary['new_total'] / exposure)}.",
        )
    figures["Pay more"] = (percent(summary["pay_more"]), "The share of exposure whose premium rises by over 1%.")
    figures["Pay less"] = percent(summary["pay_less"])
    if chosen.most_rise is not None or chosen.most_fall is not None:
        figures["At a cap"] = percent(summary["at_a_cap"])
        figures["Change without caps"] = signed(summary["uncapped_change"])
    show_figures(figures)
    show_warnings(impact.notices)
    _say_what_is_compared(plan, chosen)
    overall, by_factor = st.tabs(["Overall", "By factor"])
    with overall:
        changes = impact.distribution()
        reading = "Blue pays less, and orange pays more."
        if chosen.against is TODAY:
            reading += f" {premium_form.premium_words(chosen.peril)}"
        show_chart(change_chart(changes), changes.drop(columns="direction"), "Changes in premium", reading=reading)
        if not space.ready.dataset.is_summed:
            offer_table(impact.by_row(), "Premium of each row", label="Each row's old and new premium")
    with by_factor:
        column = choose_remembered("Column", space.columns(), "impact column", width=260)
        if column is not None:
            table = impact.by_column(column)
            chart = impact_chart(table, column, ordered=grouped(impact.portfolio, column, 2).ordered)
            show_chart(chart, None, f"Impact by {column}", reading="The change in each level's total premium.")
            show_table(table, f"Impact by {column}")


def _say_what_is_compared(plan: Plan, chosen: Choices) -> None:
    sentences = []
    perils = _perils_compared(plan, chosen)
    if len(perils) > 1:
        sentences.append(f"{plain(listed(perils))} share one premium today, so they are compared together.")
    if perils and plan.target == "risk_premium":
        sentences.append(
            "A peril's new premium is its part of the office premium, in proportion to its expected cost with large "
            "losses. Only the rows that hold its cover are compared."
        )
    if chosen.against is TODAY and chosen.peril is None:
        sentences.append(premium_form.unmodelled_covers())
    if chosen.against is TODAY and is_unloaded(plan):
        scaled = "it is scaled to today's total" if chosen.neutral else "it looks cheap"
        sentences.append(f"The plan has no expenses or profit yet, so {scaled}. Set them on the Rating plan page.")
    if any(sentences):
        st.caption(f":material/info: {' '.join(filter(None, sentences))}")


def _perils_compared(plan: Plan, chosen: Choices) -> list[str]:
    """Empty for the total. Perils that share one premium today can only be compared with it together."""
    if chosen.peril is None:
        return []
    if chosen.against is not TODAY:
        return [chosen.peril]
    return [name for name in premium_form.sharing_its_premium(chosen.peril) if name in _perils_of(plan)]


def _charged(plan: Plan, perils: list[str], memory: str) -> Floats:
    space = workspace()
    prices = space.cached(memory, plan, lambda: plan.priced(space.ready.portfolio.rows)[0])
    if not perils:
        return list(prices.values())[-1]
    parts = charged_by_peril(plan, prices)
    return np.asarray(np.sum([parts[name] for name in perils], axis=0))


def _perils_of(plan: Plan) -> list[str]:
    return [section.name for section in plan.sections] if len(plan.sections) > 1 else []


def _choose_cap(label: str, most: float | None) -> float | None:
    place = lasting_key(label)
    return st.number_input(label, 0.0, most, None, 5.0, "%g", place, placeholder="No cap", persist_state="session")
