"""Charts of a portfolio's columns and experience."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, MODEL, NEUTRAL, texts


def distribution_chart(table: pd.DataFrame, name: str) -> go.Figure:
    if "level" in table:
        chart = style.figure(name, "Exposure", xaxis_type="category")
        return chart.add_bar(x=texts(table["level"]), y=table["exposure"], marker_color=MODEL, name="Exposure")
    middles = (table["from"] + table["to"]) / 2
    return style.figure(name, "Exposure", bargap=0.05).add_bar(
        x=middles, y=table["exposure"], marker_color=MODEL, name="Exposure"
    )


def one_way_chart(table: pd.DataFrame, name: str, target: str, average: float) -> go.Figure:
    return _against_average(table, name, style.WEIGHT_TITLES[target], style.rate_axis(target), average)


def loss_ratio_chart(table: pd.DataFrame, name: str, average: float) -> go.Figure:
    """Each level's loss ratio, in front of its earned premium."""
    rates = table.rename(columns={"earned_premium": "weight", "loss_ratio": "actual"})
    axis = style.percent_axis("Cost over today's premium")
    return _against_average(rates, name, "Earned premium", axis, average)


def _against_average(table: pd.DataFrame, name: str, volume: str, axis: dict[str, str], average: float) -> go.Figure:
    names = texts(table["level"])
    chart = style.over_volume(names, table["weight"], name, volume, axis | {"range": [0, style.top_of(table)]})
    line = {"color": NEUTRAL, "dash": "dash", "width": 1}
    chart.add_scatter(x=names, y=[average] * len(names), name="Portfolio", yaxis="y2", mode="lines", line=line)
    return style.add_actuals(chart, names, table)


def association_chart(table: pd.DataFrame, title: str, *, signed: bool) -> go.Figure:
    names, values = texts(table.index), table.to_numpy()
    chart = style.figure("", "", height=max(360, 34 * len(names) + 100), xaxis_type="category", yaxis_type="category")
    chart.update_yaxes(autorange="reversed", showgrid=False)
    return chart.add_heatmap(
        x=names,
        y=names,
        z=np.where(np.eye(len(names)), np.nan, values),
        zmin=-1 if signed else 0,
        zmax=1,
        colorscale=style.LOW_TO_HIGH if signed else [[0, style.LOW_TO_HIGH[1][1]], [1, style.EMPHASIS]],
        text=[
            ["" if i == j or np.isnan(v) else f"{round(v, 2) + 0:.2f}" for j, v in enumerate(row)]
            for i, row in enumerate(values)
        ],
        texttemplate="%{text}" if len(names) <= 16 else None,
        colorbar={"title": {"text": title, "side": "right"}},
        hovertemplate="%{y}, %{x}: %{text}<extra></extra>",
        xgap=1,
        ygap=1,
    )


def claim_size_chart(bands: pd.DataFrame, cap: float | None) -> go.Figure:
    axis = style.log_axis("Claim size") | {"tickformat": ",~r"}
    chart = style.figure("", "Share in each band", xaxis=axis, yaxis=style.percent_axis(), hovermode="x unified")
    edges = [*bands["from"], bands["to"].iloc[-1]]
    for column, name, colour in (("claim_share", "Claims", MODEL), ("cost_share", "Cost", ACTUAL)):
        line = {"color": colour, "shape": "hv"}
        chart.add_scatter(
            x=edges,
            y=[*bands[column], 0],
            name=name,
            mode="lines",
            line=line,
            fill="tozeroy",
            fillcolor=style.faint(colour),
        )
    if cap is not None:
        top = bands[["claim_share", "cost_share"]].max(axis=None)
        chart.add_scatter(x=[cap, cap], y=[0, top], name="Cap", mode="lines", line={"color": NEUTRAL, "dash": "dash"})
    return chart
