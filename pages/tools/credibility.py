import streamlit as st

from pricing_app.screens.credibility.form import KEPT, choose_experience, choose_study
from pricing_app.screens.credibility.views import show_straub, show_tree

st.title("Credibility")
source = choose_experience()
method = KEPT.switch("Method", "method", {"straub": "Bühlmann-Straub", "tree": "Credibility tree"}, "straub")
answer = st.container()
with KEPT.attempt(answer):
    study = choose_study(source)
    (show_tree if method == "tree" else show_straub)(study, answer)
