import streamlit as st

from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.models.glm_view import term_names
from pricing_app.screens.models.model_form import choose_penalty
from pricing_app.screens.models.part_form import choose_part
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.state import key, require_data, workspace
from pricing_core.charts.penalty import path_chart, shrinkage_chart
from pricing_core.glm.path import alphas_reaching, entry_order, path_table, shrinkage_table
from pricing_core.titles import alpha_text
from pricing_core.wording import listed

MOST_BARS = 80

space = workspace()
st.title("Coefficient paths")
require_data()
results, settings = st.columns([5, 2], gap="medium")
spec = space.spec("glm")
with settings:
    part = choose_part(spec, "paths")
names = term_names(spec, part)
if not names:
    with results:
        st.info(
            "This part of the GLM has no factors, so there are no paths."
            if spec.factor_columns
            else "The GLM has no factors, so there are no paths."
        )
        link("glm", "Choose factors")
    st.stop()

with settings:
    space.edit("glm", choose_penalty(space.draft("glm"), part, spec))
    shown = (
        st.multiselect(
            "Show factors",
            names,
            key=key("paths", hash(tuple(names))),
            placeholder="All",
            persist_state="session",
        )
        or names
    )
    st.caption("These sliders are the GLM's own, so its page follows them.")

with results:
    options = space.glm_spec(part.peril).model
    alpha = options.alpha_for(part.target)
    l1_ratio = options.l1_ratio_for(part.target)
    with st.spinner("Tracing the paths"):
        problem = space.fitter(part.peril).problems[part.target]
        alphas = alphas_reaching(problem, l1_ratio, alpha)
        path = space.cached("path", (problem, l1_ratio, alphas), lambda: path_table(problem, l1_ratio, alphas))
        both = space.cached("shrinkage", (problem, l1_ratio, alpha), lambda: shrinkage_table(problem, alpha, l1_ratio))
    order, zeroed = entry_order(path), both[both["zeroed"]]
    show_figures(
        {
            "Alpha": alpha_text(alpha),
            "Terms kept": f"{(both['penalised'] != 0).sum():,} of {len(both):,}",
            "Driven to zero": f"{len(zeroed):,}",
        }
    )
    paths, entries, beside = st.tabs(["Paths", "Order of entry", "Penalised and unpenalised"])
    with paths:
        reading = (
            "From right to left the penalty weakens, and the terms that matter most leave zero first. Linear terms "
            "are per standard deviation."
        )
        show_chart(
            path_chart(path, names, shown, alpha),
            path.drop(columns="target"),
            "Coefficient paths",
            reading=reading,
        )
    with entries:
        if l1_ratio == 0:
            st.info("At an L1 ratio of zero no term is ever exactly zero, so there is no order of entry.")
        else:
            show_table(order[order["factor"].isin(shown)], "Order of entry")
    with beside:
        both, zeroed = both[both["factor"].isin(shown)], zeroed[zeroed["factor"].isin(shown)]
        if alpha == 0:
            st.info("Alpha is zero, so the two are the same. Move its slider to see the penalty at work.")
        elif len(zeroed):
            st.warning(f"Driven to zero: {plain(listed(zeroed['factor'] + ' ' + zeroed['level'], 25))}.")
        if 0 < len(both) <= MOST_BARS:
            show_chart(shrinkage_chart(both), both, "Shrinkage", reading="The penalty shrinks thin levels most.")
        show_table(both[["factor", "level", "unpenalised", "penalised", "zeroed"]], "Penalised and unpenalised")
lead_on("search", "net", "lift")
