"""The plan as SQL."""

import streamlit as st

from pricing_app.screens.display import errors_shown, file_name
from pricing_app.screens.state import workspace
from pricing_core import rating

#: A browser is slow to colour more than this.
_MOST_CHARACTERS_SHOWN = 50_000


def offer_sql(name: str, plan: rating.Plan) -> None:
    space = workspace()
    with st.container(border=True), errors_shown():
        row = st.container(horizontal=True, vertical_alignment="bottom")
        button = row.container(width=250)
        with row:
            st.markdown("One expression that gives the premium from the risk's columns.")
        sql = space.remembered("plan sql", plan, lambda: rating.plan_sql(plan))
        button.download_button(
            "SQL expression", sql, file_name(name, "sql"), icon=":material/download:", on_click="ignore", width=250
        )
        with st.expander("Show the SQL"):
            st.code(sql[:_MOST_CHARACTERS_SHOWN], "sql", wrap_lines=True, height=400)
            if len(sql) > _MOST_CHARACTERS_SHOWN:
                st.caption("This is only the start of it. The download is whole.")
