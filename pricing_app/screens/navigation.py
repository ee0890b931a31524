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


_SECTIONS = {
    "Start": [
        ("start/home", "Home", "home", ""),
        ("start/projects", "Projects", "folder_open", ""),
        ("start/data", "Data", "upload_file", "Upload a portfolio, check it and split it."),
        ("start/explore", "Explore", "query_stats", "See each column's experience, and the large losses."),
    ],
    "Model": [
        ("models/glm", "GLM", "tune", "Choose factors and a penalty, and read the relativities."),
        ("models/paths", "Coefficient paths", "timeline", "See what the penalty keeps and drops."),
        ("models/search", "Penalty search", "search", "Let cross-validation choose the penalty."),
        ("models/interactions", "Interactions", "grid_on", "Find pairs of factors that the GLM misses."),
        ("models/auto", "Automatic tariff", "auto_fix_high", "Get bands, groups and interactions in one click."),
        ("models/net", "Multi-task net", "hub", "Train one net for frequency, severity and risk premium."),
        ("models/boosting", "Boosting", "forest", "Set a challenger against the tariff."),
    ],
    "Judge": [
        ("review/lift", "Lift", "bar_chart", "Check predictions against rows the model never saw."),
        ("review/compare", "Compare", "leaderboard", "Rank the models, and see where they disagree."),
        ("review/explain", "Explain", "lightbulb", "See what a net has learned, and turn it into tables."),
    ],
    "Price": [
        ("price/plan", "Rating plan", "table_chart", "Adjust the relativities, and add the loadings."),
        ("price/impact", "Impact", "compare_arrows", "See who would pay more or less."),
        ("price/quote", "Quote", "request_quote", "Price one risk step by step, or a file of them."),
        ("price/export", "Export", "ios_share", "Leave with a workbook, SQL and a report."),
    ],
    "Other tools": [
        ("tools/mortality", "Mortality", "monitor_heart", "Forecast death rates, and make life tables."),
        ("tools/reserving", "Reserving", "change_history", "Develop a claims triangle to its reserve."),
        ("tools/credibility", "Credibility", "balance", "Blend each group's experience with the rest."),
        ("tools/quotes", "Market quotes", "storefront", "Find the fair price behind competitors' quotes."),
    ],
}
STEPS = {
    place.split("/")[1]: Step(section, f"pages/{place}.py", *details)
    for section, steps in _SECTIONS.items()
    for place, *details in steps
}


def sections() -> dict[str, list[st.Page]]:
    pages: dict[str, list[st.Page]] = {}
    for name, step in STEPS.items():
        page = st.Page(step.path, title=step.title, icon=f":material/{step.icon}:", default=name == "home")
        pages.setdefault(step.section, []).append(page)
    return pages


def uses_portfolio(title: str) -> bool:
    """Whether the page of this title works on the portfolio that the Data page has made ready."""
    section = next(step.section for step in STEPS.values() if step.title == title)
    return section in ("Model", "Judge", "Price") or title == STEPS["explore"].title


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
