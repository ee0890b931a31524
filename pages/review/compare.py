import streamlit as st

from pricing_app.screens.display import choose_view, plain
from pricing_app.screens.inputs import choose, choose_peril, choose_target
from pricing_app.screens.model_view import usable_models
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.review import compare_view
from pricing_app.screens.state import key, require_data, workspace
from pricing_core.evaluation.comparison import Comparison
from pricing_core.spec import TARGETS
from pricing_core.wording import PART_NAMES, agreeing

space = workspace()
st.title("Compare")
portfolio = require_data().portfolio
fitted = usable_models()

with st.container(horizontal=True, vertical_alignment="bottom"):
    names = st.multiselect("Models", list(fitted), list(fitted), key=key("compared", *fitted), wrap=True) or list(
        fitted
    )
    peril = choose_peril(max((fitted[name].perils for name in names), key=len), total=True)
    models = {name: space.peril_of(fitted[name], peril) for name in names if peril is None or fitted[name].perils}
    target = choose_target([own for own in TARGETS if any(own in m.targets for m in models.values())], "compare target")
    help_ = "Look at the holdout once, when the choice is final."
    part = choose(
        "Rows", {own: PART_NAMES[own] for own in portfolio.part_names}, "test", "compare rows", width=130, help=help_
    )
models = {name: model for name, model in models.items() if target in model.targets}
if left_out := [name for name in names if name not in models]:
    they_do = agreeing(len(left_out), "it does", "they do")
    st.caption(f"Left out, as {they_do} not predict this: {plain(', '.join(left_out))}.")
for name in models:
    if reason := space.staleness(name):
        st.caption(f":material/history: {plain(name)} is out of date: {plain(reason)}.")
if peril is None and any(own.cover for own in space.ready.data.perils):
    of_total = [name for name, model in models.items() if not model.perils]
    if 0 < len(of_total) < len(models):
        st.caption(
            ":material/info: A model by peril knows which covers each row holds, which gives it a start on a model "
            f"of the total: {plain(', '.join(of_total))}."
        )
if part == "train":
    st.info("Training rows flatter the more flexible model. Judge on test rows where you can.")

with st.spinner("Pricing the rows"):
    comparison = space.cached(
        "comparison",
        (tuple(models.items()), peril, target, part),
        lambda: Comparison.of(models, portfolio.for_peril(peril), target, part),
    )
views = {
    "Leaderboard": compare_view.leaderboard,
    "Double lift": compare_view.double_lift,
    "Lorenz curves": compare_view.lorenz,
    "By column": compare_view.by_column,
    "Residuals": compare_view.residuals,
    "Stability": compare_view.stability,
    "Loss ratio": compare_view.loss_ratio,
}
with choose_view(views, "compare view") as view:
    view(comparison, models)
lead_on("explain", "plan")
