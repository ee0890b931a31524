import math

import streamlit as st

from pricing_app.screens.display import show_chart, show_figures
from pricing_app.screens.inputs import choose, choose_peril, choose_target
from pricing_app.screens.model_view import about_model, choose_model, usable_models
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import key, require_data, workspace
from pricing_core.charts.lift import lift_chart
from pricing_core.charts.style import top_of
from pricing_core.evaluation.lift import Banding, lift_summary, lift_table
from pricing_core.titles import times
from pricing_core.wording import PART_NAMES, TARGET_NAMES, percent

st.title("Lift")
portfolio = require_data().portfolio
models = usable_models()

with st.container(horizontal=True, vertical_alignment="bottom"):
    name = choose_model(models)
    peril = choose_peril(models[name].perils, total=True)
    model = workspace().peril_of(models[name], peril)
    target = choose_target(model.targets, "lift target")
    ways: dict[Banding, str] = {
        "exposure": "Claims" if target == "severity" else "Exposure",
        "predicted": "Predicted claims" if target == "frequency" else "Predicted cost",
    }
    # A box goes on showing its old words until its key changes.
    by = choose("Bands hold equal", ways, st.session_state.get("lift by"), f"lift by/{target}", width=170)
    st.session_state["lift by"] = by
    count = st.number_input("Bands", 2, 100, 10, key=key("bands"), width=120, persist_state="session")
    help_ = "Look once, when the model is final. Each look makes the holdout a little less independent."
    holdout = "holdout" in portfolio.part_names and st.toggle("Show the holdout", help=help_)

parts = ("train", "test", "holdout")[: 2 + holdout]
table = workspace().cached(
    "lift",
    (model, peril, parts, count, by),
    lambda: lift_table(model, portfolio.for_peril(peril), parts=parts, bands=count, by=by),
)
table = table[table["target"] == target]
shown = list(table.groupby("part", sort=False))
for place, (part, bands) in zip(st.columns(len(shown), gap="medium"), shown, strict=True):
    with place:
        summary = lift_summary(bands)
        st.subheader(PART_NAMES[part])
        if math.isfinite(summary["lift_upper"]):
            interval = f"{times(summary['lift_lower'], 2)} to {times(summary['lift_upper'], 2)}"
        else:
            interval = f"{times(summary['lift_lower'], 2)} or more"
        meaning = "The actual rate of the highest band over that of the lowest."
        show_figures(
            {
                "Lift": (times(summary["actual_lift"], 2), meaning),
                "Actual ÷ expected": percent(summary["actual_over_expected"]),
            }
        )
        st.caption(f"The lift's 95% interval is **{interval}**.")
        reading = f"The prediction is within the error bar in {summary['bands_within']:.0f} of {count} bands."
        named = bands.drop(columns="target")
        named.insert(0, "predicting", TARGET_NAMES[target] + (f" of {peril}" if peril else ""))
        named.insert(0, "model", name)
        show_chart(
            lift_chart(bands, top_of(table)),
            named,
            about_model(name, f"{TARGET_NAMES[target]} lift, {part}", peril),
            reading=reading,
            target=target,
        )
st.caption(
    "Rows are sorted by prediction. A good model rises steeply, and its line passes through the actuals' 95% error "
    "bars, above all on rows that it never saw. Lifts whose intervals overlap widely may differ by chance."
)
if model.perils and model.spec.data.covers and target != "severity":
    st.caption("Part of this lift comes from which covers each row holds. Choose a peril to judge the factors alone.")
if "test" not in portfolio.part_names:
    st.info("There are no test rows, so this flatters the model. Choose a split on the Data page.")
lead_on("compare", "plan")
