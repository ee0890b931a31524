"""Pricing Workbench. Start it with ``python launch.py`` or ``streamlit run app.py``."""

import streamlit as st

from pricing_app.screens import shell

# A Material icon here would be fetched from the internet.
st.set_page_config(page_title="Pricing Workbench", page_icon="📈", layout="wide", initial_sidebar_state=230)
shell.run()
