import streamlit as st

from pricing_app.screens.display import end_page, plain, show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose
from pricing_app.screens.model_view import about_latest, scores_of
from pricing_app.screens.models.glm_view import one_peril
from pricing_app.screens.models.part_form import choose_part, part_title, parts_sharing, scope
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.state import key, require_data, workspace
from pricing_core.charts.factors import ratio_heat_map
from pricing_core.glm.interactions import FALSE_ALARM, Residuals
from pricing_core.spec import InteractionSpec

space = workspace()
st.title("Interactions")
require_data()
results, settings = st.columns([5, 2], gap="medium")
with results, st.spinner("Testing every pair of factors"):
    spec = space.spec("glm")
    with settings:
        part = choose_part(spec, "interactions")
    model = one_peril(space.glm(), part.peril)
    component = model.components[part.target]
    residuals = space.cached(
        "residuals", component, lambda: Residuals.of_component(component, space.rows_to_fit(part.peril).train)
    )
    ranking = space.cached("ranking", component, residuals.ranking)
if ranking.empty:
    st.info("An interaction needs two factors in the GLM, each with two levels or more.")
    link("glm", "Choose factors")
    end_page()

with settings:
    pairs = {(a, b): f"{rank}. {a} × {b}" for rank, (a, b) in enumerate(ranking[["first", "second"]].to_numpy(), 1)}
    pair = choose("Pair, strongest first", pairs, next(iter(pairs)), f"pair/{part}")
    draft = space.draft("glm")
    whose = scope(part, spec, draft.factor_owner)
    if len(parts_sharing(part, spec, draft.factor_owner)) > 1:
        help_ = "It then gets its own copy of the factors. Otherwise the change is to every part that shares them."
        usual = part.peril is not None or part.target == "severity"
        if st.checkbox(f"Change only {plain(part_title(part, spec))}", usual, key=key("alone", part), help=help_):
            draft = draft.with_factors_apart(part, spec.targets)
    owner = draft.factor_owner(part)
    interactions = draft.terms(owner).interactions
    present = any(set(pair) == set(held.factors) for held in interactions)
    # The ranking changes once a pair is added, so a second click must find no button for the next pair.
    if st.button("Add to the GLM", key("add pair", part, *pair), type="primary", width="stretch", disabled=present):
        space.name_change(f"added {pair[0]} × {pair[1]} to the GLM")
        space.revise("glm", draft.with_interactions((*interactions, InteractionSpec(factors=pair)), owner))
        st.rerun()
    st.markdown(f"**In the GLM**{whose}" if interactions else f"The GLM has no interactions{whose} yet.")
    for held in interactions:
        if st.button(
            plain(held.name), icon=":material/delete:", help="Remove it", key=key("remove pair", owner, held.name)
        ):
            space.name_change(f"removed {held.name} from the GLM")
            space.revise("glm", draft.with_interactions(tuple(own for own in interactions if own != held), owner))
            st.rerun()

with results:
    scores = scores_of(model).set_index(["target", "part"]).loc[part.target, "deviance"]
    beyond = "Pairs whose p-value stays under 5% after allowing for the number of pairs tested."
    show_figures(
        {
            "Pairs beyond chance": (
                f"{(ranking['p_value'] < FALSE_ALARM / len(ranking)).sum()} of {len(ranking)}",
                beyond,
            )
        }
        | {f"{rows.capitalize()} deviance": f"{deviance:,.1f}" for rows, deviance in scores.items()}
    )
    cells = residuals.actual_against_expected(*pair)
    reading = (
        "Actual over expected on the training rows. A block of one colour is risk that the GLM misses; scattered "
        "colour is noise."
    )
    show_chart(
        ratio_heat_map(cells, "actual_over_expected", (*pair, "Actual ÷ expected")),
        cells,
        about_latest(model, f"Actual against expected by {pair[0]} and {pair[1]}"),
        reading=reading,
        target=part.target,
    )
    show_table(ranking, about_latest(model, "Candidate interactions"))
    st.caption("Strength is in standard deviations above chance, from a score test on coarse bands.")
lead_on("glm", "auto", "lift")
