"""The Impact page: what the plan is compared with, and who then pays more or less."""

from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from pricing_app.screens.display import offer_table, plain, show_chart, show_figures, show_table, show_warnings
from pricing_app.screens.inputs import choose, choose_peril, choose_remembered
from pricing_app.screens.number_box import optional_number_box
from pricing_app.screens.price import plan_state, premium_form
from pricing_app.screens.price.plan_state import is_unloaded
from pricing_app.screens.state import key, workspace
from pricing_core.charts.rating import change_chart, impact_chart
from pricing_core.factors.grouping import grouped
from pricing_core.rating.comparing import impact_on, perils_of, with_balancing_factor
from pricing_core.rating.impact import Impact
from pricing_core.rating.plan import Plan
from pricing_core.titles import money, signed, times
from pricing_core.wording import listed, percent

#: What a plan is compared with, where that is not another plan's name. No plan's name is empty.
TODAY, BASE_RATES = None, ""
_SETTINGS = "impact"
#: A balancing factor nearer to 1 than this is not worth putting in a plan.
_NO_FACTOR = 1e-6

Value = TypeVar("Value")


@dataclass(frozen=True)
class Choices:
    """The caps are in percent."""

    peril: str | None
    against: str | None
    most_rise: float | None
    most_fall: float | None
    neutral: bool

    @property
    def has_caps(self) -> bool:
        return self.most_rise is not None or self.most_fall is not None


def choose_comparison(name: str, plan: Plan) -> Choices | None:
    """None where there is nothing to compare the plan with."""
    space = workspace()
    perils = [own for own in perils_of(plan) if own in space.ready.portfolio.perils]
    peril = choose_peril(perils, total=True)
    options: dict[str | None, str] = {TODAY: "Today's premium"} if plan.target == "risk_premium" else {}
    for other, own in space.plans.items():
        if other != name and own.target == plan.target and (peril is None or peril in perils_of(own)):
            options[other] = other
    if plan.target == "frequency" and peril is None and space.ready.portfolio.base_rate is not None:
        options[BASE_RATES] = "The base rates"
    if not options:
        return None
    usual = _kept("against") if _kept("against") in options else next(iter(options))
    label = "Compare with"
    against = _keep("against", label, usual, choose(label, options, usual, "impact against"))
    if against is TODAY:
        premium_form.choose_premium(peril)
    rise = _choose_cap("Cap on rises (%)", "cap_on_rises", None)
    fall = _choose_cap("Cap on falls (%)", "cap_on_falls", 100.0)
    # A plan without expenses is compared at today's total, unless the user has said otherwise of such a plan.
    unloaded = against is TODAY and is_unloaded(plan)
    setting = "keep_total_unloaded" if unloaded else "keep_total"
    held = _kept(setting, unloaded)
    help_ = "Scales the base rates so that, after the caps, the new premiums bring in the same total as now."
    label = "Keep the total the same"
    neutral = _keep(setting, label, held, st.toggle(label, held, key=key(setting), help=help_))
    return Choices(peril, against, rise, fall, neutral)


def impact_of(plan: Plan, chosen: Choices) -> Impact | None:
    """None where today's premium is wanted and the data has none."""
    space = workspace()
    setup = space.ready
    if chosen.against is TODAY and not premium_form.has_premium(chosen.peril):
        return None
    today = space.plans[chosen.against] if chosen.against else setup.data
    return space.cached(
        "impact",
        (plan, today, chosen),
        lambda: impact_on(
            setup.portfolio,
            plan,
            today,
            chosen.peril,
            most_rise=None if chosen.most_rise is None else chosen.most_rise / 100,
            most_fall=None if chosen.most_fall is None else chosen.most_fall / 100,
            keep_total=chosen.neutral,
        ),
    )


def show_impact(name: str, plan: Plan, chosen: Choices, impact: Impact) -> None:
    space = workspace()
    _show_key_figures(plan, chosen, impact)
    show_warnings(impact.notices)
    _say_what_is_compared(plan, chosen, impact.perils)
    if abs(impact.balancing_factor - 1) > _NO_FACTOR:
        _offer_balancing_factor(name, plan, chosen, impact)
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


def _show_key_figures(plan: Plan, chosen: Choices, impact: Impact) -> None:
    summary = impact.summary()
    figures: dict[str, str | tuple[str, str]] = {"Change in total": signed(summary["change"])}
    if plan.target == "risk_premium":
        exposure = impact.portfolio.exposure.sum()
        averages = f"from {money(summary['old_total'] / exposure)} to {money(summary['new_total'] / exposure)}"
        figures["Change in total"] = (signed(summary["change"]), f"The average goes {averages}.")
    figures["Pay more"] = (percent(summary["pay_more"]), "The share of exposure whose premium rises by over 1%.")
    figures["Pay less"] = percent(summary["pay_less"])
    if chosen.has_caps:
        figures["At a cap"] = percent(summary["at_a_cap"])
        help_ = "The plan as it stands, with neither the caps nor a balancing factor."
        figures["Change without caps"] = (signed(summary["uncapped_change"]), help_)
    if chosen.neutral:
        own = signed(summary["uncapped_change"])
        help_ = f"What the base rates are multiplied by to keep the total. The plan as it stands changes it by {own}."
        figures["Balancing factor"] = (times(impact.balancing_factor), help_)
    if impact.referred:
        figures["Referred"] = (f"{impact.referred:,}", "These rows have no premium, and are left out.")
    show_figures(figures)


def _offer_balancing_factor(name: str, plan: Plan, chosen: Choices, impact: Impact) -> None:
    words = f"These premiums have the base rates {times(impact.balancing_factor)}. Quotes and exports do not."
    if chosen.against is TODAY and is_unloaded(plan):
        words += " Set the loadings first, or the factor will stand in for them."
    if chosen.has_caps:
        change = signed(impact.summary()["balanced_change"])
        words += f" The caps never become part of a plan, so with the factor alone the total changes by {change}."
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.caption(f":material/info: {words}", width="stretch")
        if st.button("Put the factor in the plan", key=key("balancing factor", name)):
            reason = "To keep today's total" if chosen.against is TODAY else "To keep the total of the rates before"
            if chosen.has_caps:
                reason += ", under the caps on change"
            plan_state.change(name, with_balancing_factor(plan, impact, reason=reason))


def _say_what_is_compared(plan: Plan, chosen: Choices, perils: tuple[str, ...]) -> None:
    sentences = []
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


def _choose_cap(label: str, setting: str, most: float | None) -> float | None:
    held = _kept(setting)
    typed = optional_number_box(label, held, setting, low=0, high=most, placeholder="No cap")
    return _keep(setting, label, held, typed)


def _kept(setting: str, default: Any = None) -> Any:
    return workspace().settings.get(_SETTINGS, {}).get(setting, default)


def _keep(setting: str, label: str, shown: object, chosen: Value) -> Value:
    """Save a choice with the project. Looking at the page changes nothing."""
    if chosen != shown:
        workspace().label_setting((_SETTINGS, setting), label)
        settings = workspace().settings
        settings[_SETTINGS] = settings.get(_SETTINGS, {}) | {setting: chosen}
    return chosen
