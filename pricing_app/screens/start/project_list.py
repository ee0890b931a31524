"""The saved projects and the bin. Every control has its project's identity in its key, so it acts on no other."""

import streamlit as st

from pricing_app.projects import Project, bring_back, delete_project, open_project
from pricing_app.screens.display import errors_shown, file_name, plain
from pricing_app.screens.state import announce, project, switch_to
from pricing_core.storage.projects import DAYS_IN_BIN, Listing, ProjectStore
from pricing_core.wording import counted


def show_projects(projects: ProjectStore) -> None:
    listings = projects.listings()
    if not listings:
        st.info("Nothing is saved yet. A project begins when you load a portfolio or use one of the other tools.")
    for listing in listings:
        with st.container(border=True, key=f"project/{listing.identity}"), errors_shown():
            _show_project(projects, listing)


def _show_project(projects: ProjectStore, listing: Listing) -> None:
    identity = listing.identity
    is_open = identity == project().identity
    with st.container(horizontal=True, vertical_alignment="center"):
        _show_name(listing, "Saved")
        opened = st.button("In use" if is_open else "Open", key=f"open/{identity}", disabled=is_open)
        with (
            st.popover("Rename", disabled=bool(listing.fault), key=f"ask name/{identity}/{listing.name}"),
            st.form(f"rename/{identity}", border=False),
        ):
            name = st.text_input("New name", listing.name, max_chars=80)
            renamed = st.form_submit_button("Save the name")
        st.download_button(
            "Download",
            lambda: open_project(projects, identity).to_bytes(),
            file_name(listing.name, "project"),
            key=f"download/{identity}",
            on_click="ignore",
            disabled=bool(listing.fault),
        )
        with st.popover("Delete", key=f"ask delete/{identity}"):
            st.markdown(f"Delete **{plain(listing.name)}**, with its data, models and plans?")
            st.caption(f"It can be brought back from the bin for {DAYS_IN_BIN} days.")
            deleted = st.button("Move to the bin", key=f"delete/{identity}", type="primary")
    if opened:
        with st.spinner("Opening"):
            switch_to(open_project(projects, identity))
    if renamed:
        open_project(projects, identity).rename(name)
    if deleted:
        if is_open:
            switch_to(Project(projects))
        delete_project(projects, identity)
        announce(f"'{plain(listing.name)}' is in the bin.")
    if opened or renamed or deleted:
        st.rerun()


def show_bin(projects: ProjectStore) -> None:
    projects.clear_old_deletions()
    listings = projects.bin.listings()
    if not listings:
        return
    st.subheader("Bin")
    st.caption(f"{counted(len(listings), 'deleted project')}. Each is kept for {DAYS_IN_BIN} days.")
    for listing in listings:
        identity = listing.identity
        with st.container(border=True, key=f"binned/{identity}"), errors_shown():
            with st.container(horizontal=True, vertical_alignment="center"):
                _show_name(listing, "Deleted")
                wanted = st.button("Bring back", key=f"bring back/{identity}", icon=":material/restore_from_trash:")
                with st.popover("Remove", key=f"ask remove/{identity}"):
                    st.markdown(f"Remove **{plain(listing.name)}** from the bin? This cannot be undone.")
                    removed = st.button("Delete for good", key=f"remove/{identity}", type="primary")
            if wanted:
                bring_back(projects, identity)
            if removed:
                projects.bin.delete(identity)
            if wanted or removed:
                st.rerun()


def _show_name(listing: Listing, event: str) -> None:
    about = f"{event} {listing.saved.astimezone():%d %b %Y, %H:%M} · {listing.size / 1e6:,.1f} MB"
    st.markdown(f"**{plain(listing.name)}**  \n:gray[{plain(listing.fault or about)}]", width="stretch")
