import streamlit as st

st.title("Credibility")
