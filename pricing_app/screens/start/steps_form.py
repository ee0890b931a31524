"""The filter, derived columns and new names for levels. Each has a preview before it is applied."""

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import errors_shown, plain, show_figures, show_warnings
from pricing_app.screens.inputs import choose, or_none, switch
from pricing_app.screens.start import preparing
from pricing_app.screens.start.expression_input import condition_input, formula_input
from pricing_app.screens.state import key, workspace
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key, level_key
from pricing_core.errors import SpecError
from pricing_core.expressions import parse, parse_condition
from pricing_core.prepare.conditions import meeting
from pricing_core.prepare.row_steps import needed_for, with_steps
from pricing_core.spec import PrepareSpec
from pricing_core.wording import percent

_PREVIEW_ROWS = 8
_MOST_LEVELS_LISTED = 2000


def show_steps(dataset: Dataset) -> None:
    views = {"Filter": _filter, "Derived columns": _derived_columns, "New names for levels": _new_names}
    view = switch("Step", {title: title for title in views}, "step", "Filter")
    with errors_shown():
        views[view](dataset)


def offer_to_drop_repeats(dataset: Dataset) -> None:
    """Beside the warning of repeated rows in either file, a button that acts on it."""
    steps = dataset.prepare
    codes = {notice.code for notice in workspace().ready.portfolio.notices if notice.warning}
    if "repeated_policies" in codes and st.button("Drop the repeated policy rows", key=key("drop policies")):
        preparing.apply(dataset.prepared_by(steps.with_(repeats="drop")), "dropped the repeated policy rows")
    if "repeated_claims" in codes and steps.claims and st.button("Drop the repeated claims", key=key("drop claims")):
        claims = steps.claims.with_(repeats="drop")
        preparing.apply(dataset.prepared_by(steps.with_(claims=claims)), "dropped the repeated claims")


def _before_steps(dataset: Dataset) -> Rows:
    """The rows with their claims where those are known, before any step on a row."""
    space = workspace()
    origin = space.setup.rows.origin if space.setup and space.pending is None else None
    if origin is not None and origin.table is not None:
        return Rows(origin.table)
    return dataset.prepared_by(PrepareSpec(claims=dataset.prepare.claims)).rows


def _with_steps(dataset: Dataset, steps: PrepareSpec, columns: list[str]) -> Rows:
    rows, notices = with_steps(_before_steps(dataset), needed_for(steps, columns))
    show_warnings(notice for notice in notices if notice.rows)
    return rows


def _show_rows(rows: Rows, columns: list[str], name: str) -> None:
    table = pd.DataFrame({rows.find(column): rows.series(column) for column in columns})
    st.dataframe(table.head(50_000).drop_duplicates().head(_PREVIEW_ROWS), hide_index=True, alt=name)


def _filter(dataset: Dataset) -> None:
    steps = dataset.prepare
    st.caption("Models are fitted to and judged on the rows that are kept. A plan still prices every row.")
    keep = condition_input("Keep the rows where", steps.keep, key("keep"), "Year >= 2021 AND Usage <> 'Fleet'")
    drop = st.checkbox("Drop rows that repeat another in every column", steps.repeats == "drop", key=key("repeats"))
    if keep is not None:
        columns = list(parse_condition(keep).columns)
        rows = _with_steps(dataset, steps, columns)
        kept, undecided = meeting(rows, keep, steps.date_order, "the data")
        show_figures({"Rows kept": f"{int(kept.sum()):,} of {len(kept):,}", "Share kept": percent(kept.mean())})
        show_warnings([undecided] if undecided.rows else [])
        if columns and not kept.all():
            st.caption("Some of the values that are left out")
            _show_rows(rows.take((~kept).nonzero()[0]), columns, "Rows that the filter leaves out")
    changed = steps.with_(keep=keep, repeats="drop" if drop else None if steps.repeats == "drop" else steps.repeats)
    if st.button("Apply the filter", type="primary", key=key("apply filter"), disabled=changed == steps):
        preparing.apply(dataset.prepared_by(changed), "changed the filter")


def _derived_columns(dataset: Dataset) -> None:
    steps = dataset.prepare
    st.caption("A derived column goes into the model, the plan and every export, so each of them prices a raw row.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = choose("Column", or_none(steps.columns, "A new one"), None, "derived column", width=240)
        name = chosen or " ".join(st.text_input("Its name", key=key("derived name"), width=240).split())
        if chosen is not None and st.button("Take it out", key=key("remove", chosen), icon=":material/delete:"):
            rest = {other: formula for other, formula in steps.columns.items() if other != chosen}
            new_names = {other: own for other, own in steps.rename.items() if other != chosen or dataset.raw.has(other)}
            preparing.apply(dataset.prepared_by(steps.with_(columns=rest, rename=new_names)), f"took out {chosen}")
    example = "YEARS_BETWEEN(birth_date, start_date)"
    formula = formula_input("Formula", steps.columns.get(chosen or ""), key("formula", chosen), example)
    if formula is None:
        return
    if chosen is None and column_key(name) in map(column_key, dataset.columns):
        raise SpecError(f"There is already a column '{name}'. Choose another name.")
    shown = name or "(new column)"
    changed = steps.with_(columns=steps.columns | {shown: formula})
    columns = [*parse(formula).columns, shown]
    _show_rows(_with_steps(dataset, changed, columns), columns, "Preview of the derived column")
    label = "Add the column" if chosen is None else "Apply the formula"
    if st.button(label, type="primary", key=key("apply formula", chosen), disabled=changed == steps):
        if not name:
            raise SpecError("Give the new column a name.")
        preparing.apply(dataset.prepared_by(changed), f"{'added' if chosen is None else 'changed'} {name}")


def _new_names(dataset: Dataset) -> None:
    steps = dataset.prepare
    st.caption("Levels that get the same name become one, in every model and in the plan.")
    for column, new_names in steps.rename.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            changes = "; ".join(f"{old} → {new}" for old, new in new_names.items())
            st.markdown(f"**{plain(column)}**: {plain(changes)}", width="stretch")
            if st.button("Take them out", key=key("remove names", column), icon=":material/delete:", type="tertiary"):
                rest = {other: own for other, own in steps.rename.items() if other != column}
                preparing.apply(dataset.prepared_by(steps.with_(rename=rest)), f"took out the new names of {column}")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        columns = or_none(name for name in dataset.columns if not name.endswith(EACH_CLAIM))
        chosen = choose("Column to rename in", columns, None, "renamed column", width=240)
        if chosen is None:
            return
        as_written = steps.with_(rename={other: own for other, own in steps.rename.items() if other != chosen})
        levels = list(_with_steps(dataset, as_written, [chosen]).levels(chosen).values[:_MOST_LEVELS_LISTED])
        old = st.multiselect("Levels", levels, key=key("old names", chosen), placeholder="Choose levels", wrap=True)
        new = " ".join(st.text_input("Their new name", key=key("new name", chosen), width=240).split())
    if st.button("Rename the levels", type="primary", key=key("rename", chosen), disabled=not (old and new)):
        keys = set(map(level_key, old))
        kept = {level: name for level, name in steps.rename.get(chosen, {}).items() if level_key(level) not in keys}
        changed = steps.with_(rename=steps.rename | {chosen: kept | dict.fromkeys(old, new)})
        preparing.apply(dataset.prepared_by(changed), f"renamed levels of {chosen}")
