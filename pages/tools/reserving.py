import streamlit as st

st.title("Reserving")
