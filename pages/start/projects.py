import streamlit as st

from pricing_app.projects import Project, delete_project, import_project, open_project
from pricing_app.screens.display import errors_shown, file_name, plain
from pricing_app.screens.navigation import go_to, lead_on
from pricing_app.screens.state import key, project, store, switch_to

st.title("Projects")
st.caption("Your data, models and plans are saved as you work. A different portfolio starts a project of its own.")
current, projects = project(), store()

with st.container(horizontal=True):
    if st.button("New project", type="primary", icon=":material/add:"):
        switch_to(Project(projects))
        go_to("data")
    with st.popover("Open a project file", icon=":material/upload:"):
        if upload := st.file_uploader("A file downloaded from this page", key=key("project file")):
            with errors_shown(), st.spinner("Opening"):
                switch_to(import_project(projects, upload.getvalue(), upload.name))
                st.rerun()

listings = projects.listings()
if not listings:
    st.info("Nothing is saved yet. A project begins when you load a portfolio or use one of the other tools.")
for listing in listings:
    identity, is_open = listing.identity, listing.identity == current.identity
    with st.container(border=True), errors_shown():
        with st.container(horizontal=True, vertical_alignment="center"):
            about = f"Saved {listing.saved.astimezone():%d %b %Y, %H:%M} · {listing.size / 1e6:,.1f} MB"
            st.markdown(f"**{plain(listing.name)}**  \n:gray[{plain(listing.fault or about)}]", width="stretch")
            opened = st.button("In use" if is_open else "Open", key=f"open/{identity}", disabled=is_open)
            with st.popover("Rename", disabled=bool(listing.fault)), st.form(f"rename/{identity}", border=False):
                name = st.text_input("New name", listing.name, max_chars=80)
                renamed = st.form_submit_button("Save the name")
            st.download_button(
                "Download",
                lambda identity=identity: open_project(projects, identity).to_bytes(),  # type: ignore[misc]
                file_name(listing.name, "project"),
                key=f"download/{identity}",
                on_click="ignore",
                disabled=bool(listing.fault),
            )
            with st.popover("Delete"):
                st.caption("Its data, models and plans go with it. This cannot be undone.")
                deleted = st.button("Delete for good", key=f"delete/{identity}", type="primary")
        if opened:
            with st.spinner("Opening"):
                switch_to(open_project(projects, identity))
        if renamed:
            open_project(projects, identity).rename(name)
        if deleted:
            delete_project(projects, identity)
        if opened or renamed or deleted:
            st.rerun()
lead_on("data")
