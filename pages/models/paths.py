import streamlit as st

from pricing_app.screens.display import end_page, show_chart, show_table
from pricing_app.screens.model_view import about_model
from pricing_app.screens.models import paths_view
from pricing_app.screens.models.glm_view import one_peril, term_names
from pricing_app.screens.models.model_form import choose_penalty
from pricing_app.screens.models.part_form import choose_part
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.state import key, require_data, workspace
from pricing_app.workspace import NAMES
from pricing_core.charts.penalty import path_chart
from pricing_core.glm.path import alphas_reaching, entry_order, path_table, shrinkage_table
from pricing_core.wording import TARGET_NAMES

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
    end_page()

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
    eliminating = spec.model.eliminate_above is not None
    if eliminating:
        link("glm", "Turn it off under More options")
    else:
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
        component = one_peril(space.glm(), part.peril).components[part.target]
    both = paths_view.as_fitted(both, problem, component)
    paths_view.show_counts(both, options, alpha)
    whose = ", ".join(filter(None, [NAMES["glm"], part.peril, TARGET_NAMES[part.target].lower()]))
    compared = "Before and after elimination" if eliminating else "Penalised and unpenalised"
    paths, entries, beside = st.tabs(["Paths", "Order of entry", compared])
    with paths:
        reading = (
            "From right to left the penalty weakens, and the terms that matter most leave zero first. Linear terms "
            "are per standard deviation."
        )
        if eliminating:
            reading = f"This is what a penalty would do in place of elimination. {reading}"
        show_chart(
            path_chart(path, names, shown, alpha),
            path.drop(columns="target"),
            about_model(whose, "Coefficient paths"),
            reading=reading,
        )
    with entries:
        if l1_ratio == 0:
            st.info("At an L1 ratio of zero no term is ever exactly zero, so there is no order of entry.")
        else:
            order = entry_order(path)
            show_table(order[order["factor"].isin(shown)], about_model(whose, "Order of entry"))
    with beside:
        is_thin = component.about.inference == "credibility"
        paths_view.show_side_by_side(both[both["factor"].isin(shown)], options, alpha, is_thin=is_thin, whose=whose)
lead_on("search", "net", "lift")
