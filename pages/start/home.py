import streamlit as st

from pricing_app.screens.navigation import STEPS, go_to, link
from pricing_app.screens.state import load_sample

st.title("Pricing Workbench")
st.markdown(
    "Turn a portfolio of policies and claims into prices. Fit elastic-net GLMs and a multi-task neural net, "
    "and judge them on rows that they never saw. Your data stays on this computer."
)
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Try the sample", type="primary", icon=":material/play_arrow:"):
        load_sample()
        go_to("glm")
    link("data", "Upload your own portfolio")
st.caption(
    "The sample is a simulated motor portfolio, so its true effects are known: young drivers and powerful cars "
    "claim more, and most of all together; city postcodes cost more; colour makes no difference."
)

st.subheader("The steps")
for number, (name, step) in enumerate(((name, step) for name, step in STEPS.items() if step.purpose), start=1):
    title, purpose = st.columns([1, 3], vertical_alignment="center")
    with title:
        link(name, f"{number}\u2002{step.title}")
    purpose.markdown(step.purpose)
