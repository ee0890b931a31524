"""Charts of several models on the same rows."""

import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import NEUTRAL, model_line, text, texts


def difference_chart(board: pd.DataFrame, score: str, title: str) -> go.Figure:
    """Each model's gap to the reference, with its interval."""
    formats = {"tickformat": ",~r"} if score == "deviance" else style.percent_axis() | {"hoverformat": ".2%"}
    axis = {"zeroline": True, "zerolinecolor": NEUTRAL, **formats}
    chart = style.figure(title, "", height=110 + 42 * len(board), showlegend=False, xaxis=axis)
    chart.update_yaxes(type="category", autorange="reversed")
    for _, row in board.iterrows():
        gap, lower, upper = (pd.Series([row[f"{score}_{end}"]]) for end in ("difference", "lower", "upper"))
        colour, name = model_line(row["model"])["color"], text(row["model"])
        limits = style.error_bars(gap, lower, upper, colour)
        chart.add_scatter(
            x=gap, y=[name], name=name, mode="markers", marker={"color": colour, "size": 10}, error_x=limits
        )
    return chart


def lorenz_chart(curves: pd.DataFrame, target: str) -> go.Figure:
    across = f"Share of {style.WEIGHT_TITLES[target].lower()}, from the lowest prediction"
    up = "Share of actual claims" if target == "frequency" else "Share of actual cost"
    chart = style.figure(
        across, up, height=420, xaxis=style.percent_axis(), yaxis=style.percent_axis(), hovermode="x unified"
    )
    chart.add_scatter(
        x=[0, 1], y=[0, 1], name="No model", mode="lines", line={"color": NEUTRAL, "dash": "dash", "width": 1}
    )
    for name, curve in curves.groupby("model", sort=False):
        chart.add_scatter(
            x=curve["weight_share"], y=curve["actual_share"], name=text(name), mode="lines", line=model_line(name)
        )
    return chart


def against_actual_chart(
    table: pd.DataFrame, x_title: str, volume: str, axis: dict[str, str], *, ordered: bool = True
) -> go.Figure:
    """Each model's rate by level, with the actual rate and its error bars."""
    first = table[table["model"] == table["model"].iloc[0]]
    names = texts(first["level"])
    chart = style.over_volume(names, first["weight"], x_title, volume, axis | {"range": [0, style.top_of(table)]})
    for name, own in table.groupby("model", sort=False):
        mode = "lines+markers" if ordered else "markers"
        chart.add_scatter(
            x=names, y=own["predicted"], name=text(name), yaxis="y2", mode=mode, line=model_line(name), marker_size=8
        )
    return style.add_actuals(chart, names, first)


def residual_chart(bins: pd.DataFrame, name: str, target: str) -> go.Figure:
    axis = style.rate_axis(target) | {"title": f"Predicted: {style.RATE_TITLES[target].lower()}"}
    chart = style.figure(
        "", "Actual less expected, in standard deviations", xaxis=axis, showlegend=False, yaxis_hoverformat=".2f"
    )
    chart.add_hrect(-1.96, 1.96, fillcolor=style.faint(NEUTRAL), line_width=0, layer="below")
    return chart.add_scatter(
        x=bins["predicted"],
        y=bins["residual"],
        mode="markers",
        name="Bin",
        marker={"color": model_line(name)["color"], "size": 8},
    )


def stability_chart(table: pd.DataFrame, score: str, x_title: str, y_title: str) -> go.Figure:
    chart = style.figure(
        x_title,
        y_title,
        xaxis_type="category",
        yaxis=style.percent_axis() | {"hoverformat": ".2%"},
        hovermode="x unified",
        showlegend=True,
    )
    for name, own in table.groupby("model", sort=False):
        chart.add_scatter(
            x=texts(own["group"]), y=own[score], name=text(name), mode="lines+markers", line=model_line(name)
        )
    return chart


def refits_chart(table: pd.DataFrame, target: str) -> go.Figure:
    """One factor's relativities, with a line for each group that it was refitted in."""
    weights = table.groupby("level", sort=False)["weight"].sum()
    chart = style.over_volume(
        texts(weights.index), weights, table["factor"].iloc[0], style.WEIGHT_TITLES[target], style.RELATIVITY_AXIS
    )
    for index, (group, own) in enumerate(table.groupby("group", sort=False)):
        chart.add_scatter(
            x=texts(own["level"]),
            y=own["relativity"],
            name=text(group),
            yaxis="y2",
            mode="lines+markers",
            line=style.series_line(index),
        )
    return chart
