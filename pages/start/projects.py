import streamlit as st

from pricing_app.projects import Project, import_project
from pricing_app.screens.display import errors_shown
from pricing_app.screens.navigation import go_to, lead_on
from pricing_app.screens.start.project_list import show_bin, show_projects
from pricing_app.screens.state import key, store, switch_to

st.title("Projects")
st.caption("Your data, models and plans are saved as you work. A different portfolio starts a project of its own.")
projects = store()

with st.container(horizontal=True):
    if st.button("New project", type="primary", icon=":material/add:"):
        switch_to(Project(projects))
        go_to("data")
    with st.popover("Open a project file", icon=":material/upload:"):
        if upload := st.file_uploader("A file downloaded from this page", key=key("project file")):
            with errors_shown(), st.spinner("Opening"):
                switch_to(import_project(projects, upload.getvalue(), upload.name))
                st.rerun()

show_projects(projects)
show_bin(projects)
lead_on("data")
