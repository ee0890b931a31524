"""Corrections to how a table is read as a triangle, and the choice between two readings of it."""

import calendar
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import end_page, plain
from pricing_app.screens.inputs import or_none
from pricing_app.screens.kept import Kept
from pricing_app.screens.state import workspace
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.segments import chosen_rows
from pricing_core.reserving.wide_form import measures_across

KEPT = Kept("reserving")

_COLUMNS = {"origin": "Origin", "development": "Development", "value": "Amount", "premium": "Premium"}
#: The setting that holds each option of `to_triangle`, where their names differ.
_SETTING_OF = {"cumulative": "amounts", **{role: f"{role}_column" for role in _COLUMNS}}
#: The settings for the column and the level of each test that chooses rows.
_TESTS = [("segment_column", "segment"), *((f"segment_column_{n}", f"segment_{n}") for n in (2, 3, 4))]
LAYOUT_SETTINGS = (
    *_SETTING_OF.values(),
    *("form", "across", "dated_by", "year_end", "part_period"),
    *(setting for test in _TESTS for setting in test),
)
_MOST_SEGMENTS = 1000


def choose_layout(frame: pd.DataFrame) -> dict[str, Any]:
    """The options for `to_triangle`."""
    layout: dict[str, Any] = {}
    with st.container(horizontal=True):
        amounts = {None: "Detect", True: "Cumulative", False: "Incremental"}
        layout["cumulative"] = KEPT.choose("Amounts are", "amounts", amounts)
        layout["form"] = KEPT.choose("Form", "form", {None: "Detect", "wide": "Wide", "long": "Long"})
        for role, title in _COLUMNS.items():
            setting = _SETTING_OF[role]
            names = [*frame.columns, *(measures_across(list(frame.columns)) if role == "value" else ())]
            columns = or_none([*names, *_joined(setting, names)], "Detect")
            layout[role] = KEPT.choose(f"{title} column", setting, columns)
    with st.container(horizontal=True):
        across = {None: "Detect", "development": "The development", "origins": "The origins"}
        layout["across"] = KEPT.choose("Across the top", "across", across)
        help_ = "Whether an origin such as June 2020 begins or ends in that month."
        dated_by = {None: "Detect", "start": "Their start", "end": "Their end"}
        layout["dated_by"] = KEPT.choose("Origins are dated by", "dated_by", dated_by, help=help_)
        help_ = "For fiscal years. Both 2021/22 and FY2022 are then the year that ends in this month of 2022."
        months = {month or None: calendar.month_name[month] or "Detect" for month in range(13)}
        layout["year_end"] = KEPT.choose("Years end in", "year_end", months, help=help_)
        help_ = "For a latest diagonal that comes early, such as one in June after valuations in each December."
        parts = {None: "Interpolate", "leave-out": "Leave out"}
        layout["part_period"] = KEPT.choose("A part year or quarter", "part_period", parts, help=help_)
    with st.container(horizontal=True):
        layout["where"] = _choose_rows(frame)
    return layout


def _joined(setting: str, names: list[str]) -> list[str]:
    """The setting, if it joins two of these names with a plus sign. Only a choice between readings makes one."""
    held = str(KEPT.settings.get(setting))
    return [held] if "+" in held and set(held.split("+")) <= set(names) else []


def _choose_rows(frame: pd.DataFrame) -> dict[str, str]:
    where: dict[str, str] = {}
    for column_setting, level_setting in _TESTS:
        label = "and" if where else "Only the rows where"
        columns = or_none((name for name in frame.columns if name not in where), "(all rows)")
        if (column := KEPT.choose(label, column_setting, columns, width=200)) is None:
            break
        levels = list(Rows(frame[chosen_rows(frame, where)]).levels(column).values[:_MOST_SEGMENTS])
        levels += _joined(level_setting, levels)
        held = level_key(KEPT.settings.get(level_setting))  # another version of the table may spell it otherwise
        KEPT.settings[level_setting] = next((level for level in levels if level_key(level) == held), levels[0])
        where[column] = KEPT.choose("is", level_setting, dict(zip(levels, levels, strict=True)), width=200)
    return where


@contextmanager
def readings_offered(place: Any) -> Iterator[None]:
    """If the triangle can be read in more than one way, ask which in ``place``, and end the page there."""
    try:
        yield
    except AmbiguousTriangle as question:
        with place:
            st.warning(f"{plain(question.problem)} Choose one.", icon=":material/help:")
            with st.container(horizontal=True):
                for reading in question.readings:
                    if st.button(plain(reading.title), key=KEPT.key("reading", reading.title)):
                        _adopt(reading)
        end_page()


def _adopt(reading: Reading) -> None:
    for option, value in reading.options.items():
        if option != "where":
            KEPT.settings[_SETTING_OF.get(option, option)] = value
            continue
        for column, level in value.items():
            open_tests = (test for test in _TESTS if KEPT.settings.get(test[0]) in (None, column))
            column_setting, level_setting = next(open_tests, _TESTS[-1])
            KEPT.settings.update({column_setting: column, level_setting: level})
    workspace().name_change("chose how to read the triangle")
    workspace().revision += 1
    st.rerun()
