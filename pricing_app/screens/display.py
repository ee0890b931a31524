"""Showing text, figures, tables and charts. Whatever came from the user's file stays plain text."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NoReturn, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing_core.errors import PricingError, on_screen
from pricing_core.files.writing import excel_csv_bytes
from pricing_core.notices import Notice, by_money, notice_table
from pricing_core.titles import Format, as_text, format_of, title_of, titled
from pricing_core.wording import NO_VALUE, counted

View = TypeVar("View")

MOST_ROWS_SHOWN = 1500
#: In the session state while a page is drawn because another of its tabs was opened.
NEW_VIEW = "another view"

_MARKUP = re.compile(r"[\\`*\[\]<>#|~$&]|(?<![^\W_])_|_(?![^\W_])|^[-+]|(?<=^\d)[.)]")
# Links, emoji and arrows are found after escapes are read, so only an invisible joiner stops them.
_FOUND_LATER = re.compile(r"(:(?=\S)|@|www(?=\.)|-(?=-|\\>)|[<>~](?=[=-]))", re.IGNORECASE)


class PageEnded(Exception):
    """A page has nothing more to show."""


def end_page() -> NoReturn:
    """Show no more of the page. Unlike ``st.stop``, this lets what surrounds the page be brought up to date."""
    raise PageEnded


def plain(text: object) -> str:
    """Text that Streamlit's Markdown will show exactly as it is. An error or a notice is put in the screen's words."""
    if isinstance(text, PricingError | Notice):
        text = on_screen(text)
    return _FOUND_LATER.sub("\\1\u2060", _MARKUP.sub(r"\\\g<0>", " ".join(str(text).split())))


def show_error(error: object) -> None:
    st.error(plain(on_screen(error)), icon=":material/error:")


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show a fault that the user can mend, and carry on after the block."""
    try:
        yield
    except PricingError as error:
        show_error(error)


@contextmanager
def choose_view(views: Mapping[str, View], name: str) -> Iterator[View]:
    """Tabs of which only the open one is worked out. It stays open when the user comes back to the page."""
    titles, memory = list(views), f"{name} last"
    place = f"{name}/{'/'.join(titles)}"
    if place not in st.session_state:  # a default that changed while the tabs show would start them afresh
        st.session_state[f"{name} first"] = st.session_state.get(memory)
    first = st.session_state.get(f"{name} first")
    tabs = st.tabs(titles, default=first if first in titles else None, on_change="rerun", key=place)
    index = next((index for index, tab in enumerate(tabs) if tab.open), 0)
    if st.session_state.get(memory) in titles and st.session_state[memory] != titles[index]:
        st.session_state[NEW_VIEW] = True
    st.session_state[memory] = titles[index]
    with tabs[index], errors_shown():
        yield views[titles[index]]


def show_figures(figures: Mapping[str, str | tuple[str, str]]) -> None:
    """Key figures in a row. A pair is a figure and its help."""
    with st.container(horizontal=True, gap="xsmall"):
        for label, value in figures.items():
            figure, help_ = (value, None) if isinstance(value, str) else value
            st.metric(plain(label), plain(figure), help=help_, border=True, width="stretch")


def show_table(
    table: pd.DataFrame,
    name: str,
    *,
    target: str | None = None,
    formats: Mapping[str, Format] | None = None,
    download: bool = True,
    height: Literal["auto", "content"] = "auto",
) -> None:
    shown = titled(table.head(MOST_ROWS_SHOWN).reset_index(drop=True), target)
    by_title = {title_of(column, target): (formats or {}).get(column) or format_of(column, target) for column in table}
    st.dataframe(
        shown.style.format(by_title, na_rep=NO_VALUE), hide_index=True, height=height, placeholder=NO_VALUE, alt=name
    )
    if len(table) > MOST_ROWS_SHOWN:
        st.caption(f"The first {MOST_ROWS_SHOWN:,} of {len(table):,} rows. The download has them all.")
    if download:
        offer_table(table, name, target=target)


def show_chart(
    chart: go.Figure, table: pd.DataFrame | None, name: str, *, reading: str = "", target: str | None = None
) -> None:
    """A chart, the line that says how to read it, and its table to download."""
    st.plotly_chart(chart, key=f"chart/{name}", config={"displaylogo": False}, alt=name)
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center", wrap=False):
        if reading:
            st.caption(reading, width="stretch")
        if table is not None:
            offer_table(table, name, target=target, key="chart")


def offer_table(
    table: pd.DataFrame,
    name: str,
    *,
    target: str | None = None,
    key: str = "table",
    label: str = "Table",
    as_it_is: bool = False,
) -> None:
    """``as_it_is`` is for rows of the user's own file, whose columns keep their names."""
    st.download_button(
        label,
        lambda: excel_csv_bytes(table if as_it_is else titled(table, target)),
        file_name(name, "csv"),
        "text/csv",
        key=f"download/{key}/{name}",
        icon=":material/download:",
        type="tertiary",
        on_click="ignore",
    )


def file_name(name: str, suffix: str) -> str:
    stem = re.sub(r"\W+", "_", name).strip("_").lower()
    return f"{stem or 'download'}.{suffix}"


def show_warnings(notices: Iterable[Notice], most: int = 2, *, known: Collection[Notice] = ()) -> None:
    """The most money at stake comes first. Those ``known`` from another page are folded away, as are all but a few."""
    warnings = by_money(notice for notice in notices if notice.warning)
    shown = [notice for notice in warnings if notice not in known][:most]
    for notice in shown:
        st.warning(plain(notice), icon=":material/warning:")
    if rest := [notice for notice in warnings if notice not in shown]:
        with st.expander(counted(len(rest), "more warning" if shown else "warning"), icon=":material/warning:"):
            for notice in rest:
                st.markdown(plain(notice))


def show_log(notices: Iterable[Notice], name: str, nothing: str) -> None:
    ordered = by_money(notices)
    table = notice_table(ordered)
    if table.empty:
        st.success(nothing, icon=":material/check_circle:")
        return
    table[["problem", "treatment"]] = table[["problem", "treatment"]].map(on_screen)
    table.insert(0, "kind", ["Warning" if notice.warning else "Note" for notice in ordered])
    show_sentences(table if table["rows"].notna().any() else table.drop(columns=["rows", "examples"]), name)


def show_sentences(table: pd.DataFrame, name: str, *, download: bool = True) -> None:
    """A plain table wraps long sentences, where a data frame would cut them off."""
    cells = as_text(table).map(lambda cell: "" if cell == NO_VALUE else plain(cell))
    st.table(cells, border="horizontal", hide_index=True)
    if download:
        offer_table(table, name)
