"""The pages, in the order of the work."""

from dataclasses import dataclass

import streamlit as st


@dataclass(frozen=True)
class Step:
    section: str
    path: str
    title: str
    icon: str
    purpose: str


STEPS = {
    "home": Step("Start", "pages/start/home.py", "Home", "home", ""),
    "projects": Step("Start", "pages/start/projects.py", "Projects", "folder_open", ""),
    "data": Step("Start", "pages/start/data.py", "Data", "upload_file", "Upload a portfolio, check it and split it."),
    "glm": Step(
        "Model", "pages/models/glm.py", "GLM", "tune", "Choose factors and a penalty, and read the relativities."
    ),
    "paths": Step(
        "Model", "pages/models/paths.py", "Coefficient paths", "timeline", "See what the penalty keeps and drops."
    ),
    "search": Step(
        "Model", "pages/models/search.py", "Penalty search", "search", "Let cross-validation choose the penalty."
    ),
    "interactions": Step(
        "Model", "pages/models/interactions.py", "Interactions", "grid_on", "Find pairs of factors that the GLM misses."
    ),
    "auto": Step(
        "Model",
        "pages/models/auto.py",
        "Automatic tariff",
        "auto_fix_high",
        "Get bands, groups and interactions in one click.",
    ),
    "net": Step(
        "Model",
        "pages/models/net.py",
        "Multi-task net",
        "hub",
        "Train one net for frequency, severity and risk premium.",
    ),
    "lift": Step(
        "Judge", "pages/review/lift.py", "Lift", "bar_chart", "Check predictions against rows the model never saw."
    ),
    "mortality": Step("Other tools", "pages/tools/mortality.py", "Mortality", "monitor_heart", ""),
    "reserving": Step("Other tools", "pages/tools/reserving.py", "Reserving", "change_history", ""),
    "credibility": Step("Other tools", "pages/tools/credibility.py", "Credibility", "balance", ""),
    "quotes": Step("Other tools", "pages/tools/quotes.py", "Market quotes", "storefront", ""),
}


def sections() -> dict[str, list[st.Page]]:
    pages: dict[str, list[st.Page]] = {}
    for name, step in STEPS.items():
        page = st.Page(step.path, title=step.title, icon=f":material/{step.icon}:", default=name == "home")
        pages.setdefault(step.section, []).append(page)
    return pages


def link(name: str, label: str | None = None) -> None:
    step = STEPS[name]
    st.page_link(step.path, label=label or step.title, icon=f":material/{step.icon}:")


def go_to(name: str) -> None:
    st.switch_page(STEPS[name].path)


def lead_on(*names: str) -> None:
    st.divider()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Next", width="content")
        for name in names:
            link(name)
