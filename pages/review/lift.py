import streamlit as st

from pricing_app.screens.display import show_chart, show_figures
from pricing_app.screens.inputs import choose, choose_peril, choose_target
from pricing_app.screens.model_view import choose_model, usable_models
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
    model = models[choose_model(models)]
    model = workspace().peril_of(model, peril := choose_peril(model.perils, total=True))
    target = choose_target(model.targets, "lift target")
    ways: dict[Banding, str] = {
        "exposure": "Claims" if target == "severity" else "Exposure",
        "predicted": "Predicted claims" if target == "frequency" else "Predicted cost",
    }
    by = choose("Bands hold equal", ways, "exposure", "lift by", width=170, persist_state="session")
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
        show_figures(
            {
                "Lift": (
                    times(summary["actual_lift"], 2),
                    "The actual rate of the highest band over that of the lowest.",
                ),
                "Actual ÷ expected": percent(summary["actual_over_expected"]),
            }
        )
        reading = f"The prediction is within the error bar in {summary['bands_within']:.0f} of {count} bands."
        show_chart(
            lift_chart(bands, top_of(table)),
            bands,
            f"{TARGET_NAMES[target]} lift, {part}",
            reading=reading,
            target=target,
        )
st.caption(
    "Rows are sorted by prediction. A good model rises steeply, and its line passes through the actuals' 95% error "
    "bars, above all on rows that it never saw."
)
if model.perils and model.spec.data.covers and target != "severity":
    st.caption("Part of this lift comes from which covers each row holds. Choose a peril to judge the factors alone.")
if "test" not in portfolio.part_names:
    st.info("There are no test rows, so this flatters the model. Choose a split on the Data page.")
lead_on("compare", "plan")
