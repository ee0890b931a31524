import streamlit as st

from pricing_app.screens.quotes.form import KEPT, choose_market, choose_quotes
from pricing_app.screens.quotes.views import show_answer, show_beliefs

st.title("Market quotes")
source = choose_quotes()
answer = st.container()
st.subheader("Assumptions")
with KEPT.attempt(answer):
    market = choose_market(source, answer)
if market is not None:
    with answer:
        show_answer(market)
    show_beliefs(market)
