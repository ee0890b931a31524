"""Fan charts, curves by age, residual heat maps and backtest errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, MODEL, NEUTRAL, text
from pricing_core.mortality.fans import LEVELS
from pricing_core.mortality.populations import population_name
from pricing_core.mortality.settings import CONTENDERS, Settings

RATE_TITLE = "Deaths per person-year"

_MODEL_PLACES = {Settings().contender(name).title: place for place, name in enumerate(CONTENDERS)}
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "star", "cross")


def fan_chart(fan: pd.DataFrame, last_fitted: int, y_title: str) -> go.Figure:
    axis = {"hoverformat": ",.4~r", "exponentformat": "none", "zeroline": False}
    chart = style.figure("Year", y_title, height=400, hovermode="x unified", showlegend=True, yaxis=axis)
    # The bands open from the last fitted year, so that they join the line.
    future = fan[fan["year"] >= last_fitted]
    for level, opacity in zip(reversed(LEVELS), (0.14, 0.2, 0.28), strict=True):
        for side in ("lower", "upper") if f"lower_{level}" in fan else ():
            chart.add_scatter(
                x=future["year"],
                y=future[f"{side}_{level}"].fillna(future["central"]),
                mode="lines",
                line={"width": 0, "color": MODEL},
                name=f"{level}%",
                legendgroup=str(level),
                showlegend=side == "upper",
                fill="tonexty" if side == "upper" else None,
                fillcolor=style.faint(MODEL, opacity),
                hovertemplate=f"%{{y}}<extra>{side.capitalize()} {level}%</extra>",
            )
    chart.add_scatter(x=fan["year"], y=fan["central"], mode="lines", name="Model", line_color=MODEL)
    if "observed" in fan and fan["observed"].notna().any():
        marker = {"color": ACTUAL, "size": 5}
        chart.add_scatter(x=fan["year"], y=fan["observed"], mode="markers", name="Observed", marker=marker)
    return _fit_ends(chart, last_fitted).update_layout(legend_traceorder="reversed")


def lines_chart(
    table: pd.DataFrame, y_title: str, names: Mapping[str, str] | None = None, *, log: bool = False, height: int = 360
) -> go.Figure:
    """The first column across, and a line for each of the others, or for those in ``names``."""
    across = table.columns[0]
    names = names or {column: column for column in table.columns[1:]}
    axis: dict[str, Any] = style.log_axis(y_title) if log else {"hoverformat": ",.4~r", "exponentformat": "none"}
    layout: dict[str, Any] = {"height": height, "hovermode": "x unified", "showlegend": len(names) > 1, "yaxis": axis}
    chart = style.figure(across.capitalize(), y_title, xaxis_zeroline=False, **layout)
    for place, (column, name) in enumerate(names.items()):
        chart.add_scatter(
            x=table[across], y=table[column], name=text(name), mode="lines", line=style.series_line(place)
        )
    return chart


def observed_chart(table: pd.DataFrame) -> go.Figure:
    """Curves of observed rates by age, over bars of the column ``exposure`` if there is one."""
    years = {column: column for column in table.columns[1:] if column != "exposure"}
    chart = lines_chart(table, RATE_TITLE, years, log=True, height=400)
    if "exposure" in table:
        chart.add_bar(x=table["age"], y=table["exposure"], name="Exposure", marker_color=style.VOLUME, yaxis="y2")
        bars = {"title": "Exposure in the last year", "side": "right", "showgrid": False, "automargin": True}
        chart.update_layout(yaxis2=bars | {"range": [0, 3 * table["exposure"].max()]}, yaxis_overlaying="y2")
        chart.update_layout(yaxis_tickmode="linear")
    return chart


def codes_chart(codes: pd.DataFrame, last_fitted: int) -> go.Figure:
    names = {column: column.replace("code_", "Code ") for column in codes.columns[1:]}
    return _fit_ends(lines_chart(codes, "Value of the code", names), last_fitted)


def embedding_chart(embedding: pd.DataFrame) -> go.Figure:
    chart = lines_chart(embedding, "First principal component of the embedding", {"component": "Age embedding"})
    line = {"color": ACTUAL, "dash": "dot"}
    chart.add_scatter(x=embedding["age"], y=embedding["log_rate"], name="Observed log rate", line=line, yaxis="y2")
    right = {"title": "Mean log death rate", "overlaying": "y", "side": "right", "showgrid": False, "automargin": True}
    return chart.update_layout(showlegend=True, yaxis2=right | {"tickmode": "auto", "zeroline": False})


def residual_map(residuals: pd.DataFrame, last_fitted: int, reach: float) -> go.Figure:
    """``reach`` is the residual with the strongest colour."""
    chart = style.figure("Year", "Age", height=420, xaxis_showgrid=False, yaxis_showgrid=False, yaxis_zeroline=False)
    chart.add_heatmap(
        x=residuals.columns[1:].astype(int),
        y=residuals["age"],
        z=residuals.iloc[:, 1:].to_numpy(),
        zmin=-reach,
        zmax=reach,
        colorscale=style.LOW_TO_HIGH,
        colorbar={"title": {"text": "log(observed ÷ model)", "side": "right"}, "thickness": 12},
        hoverongaps=False,
        hovertemplate="Age %{y} in %{x}: %{z:.3f}<extra></extra>",
    )
    return _fit_ends(chart, last_fitted + 0.5)


def errors_chart(errors: pd.DataFrame, column: str, title: str) -> go.Figure:
    """A mark for each model in each population. A model keeps its colour whichever others are shown."""
    chart = style.figure("Population", f"{title} (log scale)", height=400, showlegend=True, hovermode="x unified")
    chart.update_layout(hoverlabel_namelength=-1)
    chart.update_xaxes(type="category", range=[-0.5, errors.groupby(["country", "sex"]).ngroups - 0.5])
    chart.update_yaxes(type="log", tickformat=".3~r", hoverformat=".4~r")
    if np.nanmax(errors[column]) > 10 * np.nanmin(errors[column]):
        chart.update_yaxes(dtick="D2")
    for model, rows in errors.groupby("model", sort=False):
        place = _MODEL_PLACES.get(model, 0)
        marker = {"color": style.SERIES[place], "symbol": _SYMBOLS[place], "size": 9, "opacity": 0.85}
        names = style.texts(map(population_name, rows["country"], rows["sex"]))
        chart.add_scatter(x=names, y=rows[column], name=model, mode="markers", marker=marker)
    return chart


def _fit_ends(chart: go.Figure, year: float) -> go.Figure:
    line = {"color": NEUTRAL, "dash": "dash", "width": 1}
    return chart.add_shape(type="line", x0=year, x1=year, yref="paper", y0=0, y1=1, line=line)
