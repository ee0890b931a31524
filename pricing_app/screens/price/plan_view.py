"""Reading and changing a rating plan."""

from functools import partial

import pandas as pd
import streamlit as st

from pricing_app.screens.display import errors_shown, plain, show_chart, show_figures, show_sentences, show_table
from pricing_app.screens.inputs import choose, choose_remembered
from pricing_app.screens.model_view import usable_models
from pricing_app.screens.number_box import number_entry
from pricing_app.screens.price import plan_state
from pricing_app.screens.reconciliation_view import show_reconciliation
from pricing_app.screens.start.file_form import FILE_TYPES
from pricing_app.screens.state import key, workspace
from pricing_core import rating
from pricing_core.api import plan_from_bytes
from pricing_core.charts.factors import ratio_heat_map, with_pairs
from pricing_core.charts.rating import curve_chart, table_chart
from pricing_core.data.levels import column_key, level_label
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Category
from pricing_core.factors.unseen import OTHER
from pricing_core.prepare.row_steps import Deriving, LookingUp, in_order
from pricing_core.rating.building import is_tabular
from pricing_core.rating.by_peril import large_loss_shares, peril_summary
from pricing_core.rating.editing import Balance, balance
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.profiling import MOST_PROFILES, profile_count, table_with_exposure
from pricing_core.rating.quoting import REFER
from pricing_core.rating.table_reading import curve_as_charged, exposure_along, rules_in_words, with_other_row
from pricing_core.rating.tables import RateTable
from pricing_core.spec import UnseenRule
from pricing_core.titles import Format, format_of, money, price_text, profile_table, signed, times, title_of
from pricing_core.wording import TARGET_NAMES, listed, percent, unused_name

_RULES: dict[UnseenRule, str] = {
    "base": "Price at the base level",
    "average": "Price at the average",
    "highest": "Price at the highest level",
    "refer": "Refer: give no price",
}


def show_key_figures(plan: Plan) -> None:
    space = workspace()
    totals = space.cached("plan totals", plan, lambda: balance(plan, space.ready.portfolio.train))
    base = sum(section.base for section in plan.sections)
    figures: dict[str, str | tuple[str, str]] = {
        "Base rate": _base_rate_text(plan, base),
        f"Average {TARGET_NAMES[plan.target].lower()}": (
            price_text(plan.target, totals["rate"]),
            "On the training rows.",
        ),
    }
    if plan.covers:
        needed = "; ".join(f"{own.name} needs {own.cover}" for own in plan.sections if own.cover)
        help_ = f"For a risk that holds every cover. The averages are of the covers that are held. {plain(needed)}."
        figures = {"Base rate, every cover": (str(figures.pop("Base rate")), help_), **figures}
    if plan.target == "risk_premium":
        figures["Average office premium"] = (money(totals["charged"]), "On the training rows, with the loadings.")
    figures["Against the model"] = (
        signed(totals["against_model"]),
        "What your changes do to the training rows' total, before loadings.",
    )
    comparable = not plan_state.has_another_cap(plan)
    if comparable and "against_actual" in totals:
        held = " Holding the control factors at their base moves it." if plan_state.controls_of(plan) else ""
        figures["Against actual"] = (
            signed(totals["against_actual"]),
            f"The plan's total over the training rows' actual one, after any cap.{held}",
        )
    show_figures(figures)
    if not comparable:
        st.caption(
            ":material/info: The large-loss cap has changed since this plan was made, so the plan is neither compared "
            "with the actual total nor rebalanced to it."
        )


def tables(name: str, plan: Plan) -> None:
    shown, form = st.columns([5, 2], gap="medium")
    with shown, st.container(horizontal=True):
        peril = (
            choose_remembered("Peril", [s.name for s in plan.sections], "plan peril", width=200)
            if len(plan.sections) > 1
            else None
        )
        section = plan.section(peril)
        factor = choose_remembered("Table", [table.name for table in section.tables], "plan table", width=300)
    if factor is None:
        shown.info("This plan has no tables: every risk pays the base rate.")
        return
    space, table = workspace(), section.table(factor)
    entries = space.cached(
        "plan table", (plan, peril, factor), lambda: table_with_exposure(plan, section, table, space.ready.portfolio)
    )
    with shown:
        _say_cover_and_source(plan, section, table)
        if len(table.sides) == 2:
            first, second = table.sides
            cells = with_pairs(entries.rename(columns={"exposure": "weight"}), first.labels, second.labels)
            chart = ratio_heat_map(cells, "relativity", (first.column, second.column, "Relativity"))
            show_chart(chart, None, "Plan table")
        elif isinstance(table.factor, Curve):
            _show_curve(plan, section, table, table.factor)
        else:
            show_chart(table_chart(entries, factor, ordered=not isinstance(table.factor, Category)), None, "Plan table")
        st.caption(plain(rules_in_words(table)))
        listed_entries = with_other_row(entries, plan, section, table)
        if table.rule == "refer" and len(table.readers) == 1:
            listed_entries.loc[listed_entries.index[-1], "level"] = f"{OTHER}: {REFER}"
        show_table(listed_entries, f"Relativities of {factor}")
    with form:
        _override(name, plan, peril, table)
        _choose_unseen_rule(name, plan, table)


def _show_curve(plan: Plan, section: Section, table: RateTable, curve: Curve) -> None:
    space = workspace()
    bands = space.cached(
        "curve exposure",
        (plan, section.name, table.name),
        lambda: exposure_along(plan, section, curve, space.ready.portfolio),
    )
    show_chart(
        curve_chart(curve_as_charged(plan, section, table), bands, table.name, log=curve.log), None, "Plan table"
    )


def _choose_unseen_rule(name: str, plan: Plan, table: RateTable) -> None:
    with st.form(key("unseen", name, table.name)):
        st.markdown("**Any other level**")
        rules = {}
        for reader in table.readers:
            label = "Rule" if len(table.readers) == 1 else f"Rule for {plain(reader.column)}"
            help_ = "For a level or an empty cell that the table lacks. It holds in every table of this column."
            place = f"unseen rule/{name}/{table.name}/{reader.column}"
            rules[reader.column] = choose(label, _RULES, reader.unseen, place, help=help_)
        reason = st.text_input("Reason for the rule", "Underwriting policy")
        if st.form_submit_button("Set the rule"):
            with errors_shown():
                new = plan
                for reader in table.readers:
                    rule = rules[reader.column]
                    if rule != reader.unseen or len(rules) == 1:
                        rows = plan_state.own_portfolio(plan)
                        new = rating.with_unseen_rule(new, reader.column, rule, reason=reason, data=rows)
                if new.changes != plan.changes:
                    plan_state.change(name, new)
                st.toast("This is the plan's rule already.")


def _override(name: str, plan: Plan, peril: str | None, table: RateTable) -> None:
    factor = table.name
    as_they_are = dict(zip(table.labels, table.relativities, strict=True))
    if len(table.readers) == 1 and table.rule != "refer":
        as_they_are.setdefault(OTHER, table.unseen_relativity)
    with st.form(key("override", name, peril, factor)):
        st.markdown("**Override or fix**")
        levels = st.multiselect("Levels", list(as_they_are), placeholder="Choose levels")
        place = key("new relativity", name, peril, factor)
        typed = number_entry("New relativity", None, place, in_form=True, placeholder="As it is")
        reason = st.text_input("Reason")
        refit = st.checkbox(
            "Refit the rest", help="The other relativities move to recover what they can of the model's prices."
        )
        with st.container(horizontal=True):
            fix, free = (
                st.form_submit_button("Apply", type="primary"),
                st.form_submit_button("Release", disabled=not table.fixed),
            )
        if fix or free:
            with errors_shown(), st.spinner("Applying"):
                if not levels:
                    raise SpecError("Choose one level or more.")
                value = typed.number()
                values = {level: as_they_are[level] if value is None else value for level in levels}
                plan = (
                    rating.override(plan, factor, values, reason=reason, peril=peril)
                    if fix
                    else rating.release(plan, factor, levels, reason=reason, peril=peril)
                )
                if refit:
                    plan = rating.refitted(plan, workspace().ready.portfolio, reason=reason)
                plan_state.change(name, plan)


def adjust(name: str, plan: Plan) -> None:
    portfolio = workspace().ready.portfolio
    refitting, rounding, balancing = st.columns(3, gap="medium")
    with refitting, st.form(key("refit")), errors_shown():
        st.markdown("**1. Refit**")
        st.caption(
            "Fixed relativities stay. The rest come as near to the model's prices as they can, which undoes any "
            "rounding."
        )
        reason = st.text_input("Reason to refit", "To make up for the fixed relativities")
        if st.form_submit_button("Refit the rest"):
            with st.spinner("Refitting"):
                plan_state.change(name, rating.refitted(plan, portfolio, reason=reason))
    with rounding, st.form(key("round")), errors_shown():
        st.markdown("**2. Round**")
        step = choose(
            "To the nearest", {step: f"{step:g}" for step in (0.01, 0.05, 0.1, 0.005, 0.001)}, 0.01, "rounding"
        )
        reason = st.text_input("Reason to round", "For the rate book")
        if st.form_submit_button("Round", help="Fixed relativities and slopes are left as they are."):
            plan_state.change(name, rating.rounded(plan, step, reason=reason))
    with balancing, st.form(key("rebalance")), errors_shown():
        st.markdown("**3. Rebalance**")
        ways: dict[Balance, str] = {"model": "The model's total", "actual": "The actual total"}
        if plan_state.has_another_cap(plan):
            del ways["actual"]
        to = choose("Scale the base rate to", ways, "model", "balance")
        reason = st.text_input("Reason to rebalance", "To restore the total")
        if st.form_submit_button("Rebalance"):
            plan_state.change(name, rating.rebalanced(plan, portfolio, to=to, reason=reason))


def inputs(_: str, plan: Plan) -> None:
    space = workspace()
    st.markdown(f"**A policy file needs the columns:** {plain(', '.join(plan.columns)) or 'none'}")
    if len(plan.sections) > 1 or plan.covers:
        perils = space.cached("plan perils", plan, lambda: peril_summary(plan, space.ready.portfolio))
        formats: dict[str, Format] = {"base_rate": partial(_base_rate_text, plan), "large_losses": percent}
        if plan.target == "risk_premium":
            perils = perils.assign(large_losses=list(large_loss_shares(plan).values()))
        show_table(perils, "Perils and covers", formats=formats, height="content")
    made = _how_made(plan)
    if made:
        st.markdown("**Worked out for each risk**, in this order")
        show_sentences(pd.DataFrame(made, columns=["column", "how"]), "Derived columns")
    controls = plan_state.controls_of(plan)
    if controls:
        held = listed((f"{name} at {level_label(base)}" for name, base in controls.items()), 20)
        st.caption(f"Control factors are part of the base rate, and no risk states them: {plain(held)}.")


def _how_made(plan: Plan) -> list[tuple[str, str]]:
    """Each column that the plan's steps write, with how."""
    made = []
    for step in in_order(plan.steps):
        if isinstance(step, Deriving):
            how = step.formula
        elif isinstance(step, LookingUp):
            how = f"Looked up by {listed(step.reads)} in '{step.lookup.name}'"
        else:
            how = f"Renamed: {listed((f'{old} to {new}' for old, new in step.new_names.items()), 10)}"
        made += [(column, how) for column in step.writes]
    return made


def _base_rate_text(plan: Plan, base: float) -> str:
    return times(base) if plan.sections[0].base_rate else price_text(plan.target, base)


def _say_cover_and_source(plan: Plan, section: Section, table: RateTable) -> None:
    sentences = []
    if section.cover is not None:
        charged = f"{plain(section.name)} is charged" if len(plan.sections) > 1 else "A risk is charged"
        sentences.append(f"{charged} only where {plain(section.cover)}, and the exposure is of those rows.")
    elif plan.covers:
        sentences.append(f"Every risk is charged for {plain(section.name)}.")
    read = set(map(column_key, table.factor.columns))
    sentences += [f"**{plain(name)}**: {plain(how)}." for name, how in _how_made(plan) if column_key(name) in read]
    if sentences:
        st.caption(" ".join(sentences))


def reconciliation(_: str, plan: Plan) -> None:
    end = "total premium" if plan.target == "risk_premium" else "expected claims"
    st.caption(f"Each line is a step from the files to the plan's {end}, with where the totals then stand.")
    show_reconciliation(plan_state.account_of(plan), "Plan reconciliation")


def profiles(_: str, plan: Plan) -> None:
    space, count = workspace(), profile_count(plan)
    ends = space.cached("extremes", plan, lambda: rating.extremes(plan))
    show_table(profile_table(ends), "Cheapest and dearest profile", height="content")
    searched = "" if ends.attrs["exact"] else " These were found by a search, so others may lie beyond them."
    optional = listed((section.name for section in plan.sections if section.cover), 20)
    covers = f" Each is priced with every cover, including {plain(optional)}." if optional else ""
    st.caption(f"A profile is any combination of levels, whether or not anyone has it.{covers}{searched}")
    if count > MOST_PROFILES:
        st.info(f"The plan has {count:,} profiles. The table of all of them is shown only up to {MOST_PROFILES:,}.")
        return
    st.markdown(f"**All {count:,} profiles**, cheapest first")
    table = space.cached("profiles", plan, lambda: rating.profiles(plan))
    show_table(_with_factors_marked(table, len(plan.readers)), "All profiles")


def _with_factors_marked(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """The first ``count`` columns are factors. One that is named like a figure must not get its title or format."""
    names = list(table.columns)
    taken = [title_of(name) for name in names[count:]]
    for place, name in enumerate(names[:count]):
        is_like_a_figure = format_of(name) is not format_of("")
        if is_like_a_figure or title_of(name) in taken:
            names[place] = unused_name(f"{name[:1].upper()}{name[1:]} (factor)", names)
        taken.append(title_of(names[place]))
    return table.set_axis(names, axis="columns")


def log(_: str, plan: Plan) -> None:
    table = plan.log()
    show_sentences(table.drop(columns="peril") if len(plan.sections) == 1 else table, "Plan log")


def manage(name: str) -> None:
    space = workspace()
    with st.popover("New plan", icon=":material/add:", on_change="rerun", key=key("new plan")) as new, errors_shown():
        if new.open:
            _new_plan()
    with st.popover("Import", icon=":material/upload:"), errors_shown():
        if file := st.file_uploader(
            "A plan file, or a Factor, Level, Relativity table", ["plan", *FILE_TYPES], key=key("plan file")
        ):
            plan = plan_from_bytes(file.getvalue(), file.name)
            plan.priced(space.ready.portfolio.rows)  # a plan for other columns is refused before it is kept
            plan_state.add_imported(file.name, plan)
            st.rerun()
    # The key holds the plan's name, so that a second click cannot fall on the button of the plan that comes next.
    with st.popover("Delete", icon=":material/delete:", key=key("delete plan", name)):
        st.markdown(f"Delete **{plain(name)}**? Undo, at the top of the page, brings it back.")
        if st.button(f"Delete {plain(name)}", type="primary", key=key("really delete plan", name)):
            plan_state.remove(name)
            st.rerun()


def _new_plan() -> None:
    models = {name: model for name, model in usable_models().items() if is_tabular(model)}
    if not (rates := {name: name for name, model in models.items() if model.targets != ("severity",)}):
        raise SpecError("A plan needs a GLM or an automatic tariff of frequency or risk premium.")
    source = choose("From the model", rates, list(rates)[-1], "plan model")
    severities: dict[str | float | None, str] = {None: "Its own, if it has one"}
    if "frequency" in models[source].targets:
        severities |= {name: name for name, model in models.items() if "severity" in model.targets and name != source}
        severities[1.0] = "A flat average claim"
    severity = choose("Severity", severities, None, "plan severity")
    average_claim = None
    if isinstance(severity, float):
        average_claim = number_entry("Average claim", 1000.0, key("average claim"), is_money=True)
    name = " ".join(st.text_input("Name", plan_state.free_name(), max_chars=60).split())
    if st.button("Make the plan", type="primary", key=key("make plan")):
        if not name or name in workspace().plans:
            raise SpecError(f"The name '{name}' is taken or empty. Choose another.")
        plan_state.add(name, plan_state.build(source, severity if average_claim is None else average_claim.required()))
        st.rerun()
