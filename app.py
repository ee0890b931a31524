"""Pricing Workbench. Start it with ``python launch.py`` or ``streamlit run app.py``."""

import streamlit as st

from pricing_app.screens import shell

st.set_page_config(
    page_title="Pricing Workbench", page_icon=":material/stacked_line_chart:", layout="wide", initial_sidebar_state=230
)
shell.run()
