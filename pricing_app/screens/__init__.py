"""Widgets that the pages share. Only these and the pages import Streamlit."""
