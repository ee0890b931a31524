import streamlit as st

from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose, choose_peril, choose_target
from pricing_app.screens.model_view import scores_of
from pricing_app.screens.models.glm_view import one_peril
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.state import require_data, workspace
from pricing_core.charts.factors import ratio_heat_map
from pricing_core.glm.interactions import FALSE_ALARM, Residuals
from pricing_core.spec import InteractionSpec

space = workspace()
st.title("Interactions")
require_data()
results, settings = st.columns([5, 2], gap="medium")
with results, st.spinner("Testing every pair of factors"):
    spec = space.glm().spec
    with settings:
        model = one_peril(space.glm(), choose_peril(spec.perils))
        target = choose_target(spec.targets, "interactions target")
    component = model.components[target]
    residuals = space.cached(
        "residuals", component, lambda: Residuals.of_component(component, space.portfolio_for(model).train)
    )
    ranking = space.cached("ranking", component, residuals.ranking)
if ranking.empty:
    st.info("An interaction needs two factors in the GLM, each with two levels or more.")
    link("glm", "Choose factors")
    st.stop()

with settings:
    pairs = {(a, b): f"{rank}. {a} × {b}" for rank, (a, b) in enumerate(ranking[["first", "second"]].to_numpy(), 1)}
    pair = choose("Pair, strongest first", pairs, next(iter(pairs)), "pair")
    present = any(set(pair) == set(held.factors) for held in spec.interactions)
    if st.button("Add to the GLM", type="primary", width="stretch", disabled=present):
        space.adopt(spec.with_(interactions=(*spec.interactions, InteractionSpec(factors=pair))))
        st.rerun()
    st.markdown("**In the GLM**" if spec.interactions else "The GLM has no interactions yet.")
    for held in spec.interactions:
        if st.button(plain(held.name), icon=":material/delete:", help="Remove it", key=f"remove/{held.name}"):
            space.adopt(spec.with_(interactions=tuple(other for other in spec.interactions if other != held)))
            st.rerun()

with results:
    scores = scores_of(model).set_index(["target", "part"]).loc[target, "deviance"]
    beyond = "Pairs whose p-value stays under 5% after allowing for the number of pairs tested."
    show_figures(
        {
            "Pairs beyond chance": (
                f"{(ranking['p_value'] < FALSE_ALARM / len(ranking)).sum()} of {len(ranking)}",
                beyond,
            )
        }
        | {f"{part.capitalize()} deviance": f"{deviance:,.1f}" for part, deviance in scores.items()}
    )
    cells = residuals.actual_against_expected(*pair)
    reading = (
        "Actual over expected on the training rows. A block of one colour is risk that the GLM misses; scattered "
        "colour is noise."
    )
    show_chart(
        ratio_heat_map(cells, "actual_over_expected", (*pair, "Actual ÷ expected")),
        cells,
        "Actual against expected",
        reading=reading,
        target=target,
    )
    show_table(ranking, "Candidate interactions")
    st.caption("Strength is in standard deviations above chance, from a score test on coarse bands.")
lead_on("glm", "auto", "lift")
