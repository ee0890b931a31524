import streamlit as st

from pricing_app.screens.navigation import STEPS, go_to, link
from pricing_app.screens.state import load_sample

st.title("Pricing Workbench")
st.markdown(
    "Turn a portfolio of policies and claims into prices. Fit GLMs and neural nets, judge them on rows that they "
    "never saw, and leave with a rating plan that an underwriter can read."
)
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Try the sample", type="primary", icon=":material/play_arrow:"):
        load_sample()
        go_to("glm")
    if st.button("Try the life sample", help="Insured lives, with base rates by age for the model to refine."):
        load_sample("life")
        go_to("glm")
    link("data", "Upload your own portfolio")
st.caption(
    "The sample is a simulated motor portfolio, so its true effects are known: young drivers and powerful cars "
    "claim more, and most of all together; city postcodes cost more; colour makes no difference."
)

steps = {name: step for name, step in STEPS.items() if step.purpose}
for place, sections in zip(
    st.columns(2, gap="large"), (("Start", "Model"), ("Judge", "Price", "Other tools")), strict=True
):
    for section in sections:
        with place, st.container(gap=None):
            number = list(dict.fromkeys(step.section for step in steps.values())).index(section) + 1
            st.subheader(section if section == "Other tools" else f"{number}. {section}")
            for name in (name for name, step in steps.items() if step.section == section):
                title, purpose = st.columns([1, 2], vertical_alignment="center")
                with title:
                    link(name)
                purpose.caption(steps[name].purpose)
