"""The plan as SQL, for the database that the user chooses."""

import streamlit as st

from pricing_app.screens.display import errors_shown, file_name
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.state import workspace
from pricing_app.workspace import VIEW
from pricing_core import rating
from pricing_core.rating.sql import DIALECTS

_SETTING = "sql dialect"
#: A browser is slow to colour more than this.
_MOST_CHARACTERS_SHOWN = 50_000


def offer_sql(name: str, plan: rating.Plan) -> None:
    space = workspace()
    view = space.settings.setdefault(VIEW, {})
    with st.container(border=True), errors_shown():
        row = st.container(horizontal=True, vertical_alignment="bottom")
        button = row.container(width=250)
        with row:
            databases = or_none([], "DuckDB or PostgreSQL")
            databases |= DIALECTS.items()
            dialect = choose("Database", databases, view.get(_SETTING), _SETTING, width=220)
            st.markdown("One expression that gives the premium from the risk's columns.")
        view[_SETTING] = dialect
        sql = space.remembered("plan sql", (plan, dialect), lambda: rating.plan_sql(plan, dialect))
        stem = name if dialect is None else f"{name} {dialect}"
        button.download_button(
            "SQL expression",
            lambda: sql,
            file_name(stem, "sql"),
            icon=":material/download:",
            on_click="ignore",
            width=250,
        )
        with st.expander("Show the SQL"):
            st.code(sql[:_MOST_CHARACTERS_SHOWN], "sql", wrap_lines=True, height=400)
            if len(sql) > _MOST_CHARACTERS_SHOWN:
                st.caption("This is only the start of it. The download is whole.")
