"""Charts that explain a model."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import MODEL, NEUTRAL, model_line, text, texts

_MOST_LABELS = 60


def importance_chart(table: pd.DataFrame, name: str) -> go.Figure:
    chart = style.figure("Rise in deviance when the factor is shuffled", "", height=110 + 30 * len(table))
    chart.update_yaxes(type="category", autorange="reversed")
    limits = {"array": table["spread"], "color": NEUTRAL, "thickness": 1.3}
    return chart.add_bar(
        y=texts(table["factor"]),
        x=table["deviance_rise"],
        orientation="h",
        error_x=limits,
        marker_color=model_line(name)["color"],
        name="Rise",
    )


def relativities_chart(table: pd.DataFrame, factor: str, target: str, title: str, *, ordered: bool) -> go.Figure:
    """A line for each ``model``, over the same levels."""
    first = table[table["model"] == table["model"].iloc[0]]
    names = texts(first["level"])
    chart = style.over_volume(
        names, first["weight"], factor, style.WEIGHT_TITLES[target], style.RELATIVITY_AXIS | {"title": title}
    )
    for name, own in table.groupby("model", sort=False):
        mode, size = "lines+markers" if ordered else "markers", 4 if ordered else 9
        chart.add_scatter(
            x=names,
            y=own["relativity"],
            name=text(name),
            yaxis="y2",
            mode=mode,
            line=model_line(name),
            marker_size=size,
        )
    return chart


def embedding_chart(table: pd.DataFrame) -> go.Figure:
    """The two main directions. The largest levels are labelled, and the rest show their names on hover."""
    chart = style.figure("First direction", "Second direction", height=440, xaxis_zeroline=False, yaxis_zeroline=False)
    large = table["exposure"].rank(ascending=False, method="first") <= _MOST_LABELS
    return chart.add_scatter(
        x=table["dimension_1"],
        y=table.get("dimension_2", 0 * table["dimension_1"]),
        mode="markers+text",
        text=texts(table["level"].where(large, "")),
        hovertext=texts(table["level"]),
        hoverinfo="text",
        textposition="top center",
        marker={"size": 6 + 20 * np.sqrt(table["exposure"] / table["exposure"].max()), "color": MODEL, "opacity": 0.7},
    )


def exposure_chart(curve: pd.DataFrame) -> go.Figure:
    chart = style.figure("Recorded exposure", "Exposure charged for", hovermode="x unified", yaxis_rangemode="tozero")
    chart.add_scatter(
        x=curve["recorded"],
        y=curve["recorded"],
        name="In proportion",
        mode="lines",
        line={"color": NEUTRAL, "dash": "dash"},
    )
    return chart.add_scatter(
        x=curve["recorded"], y=curve["learned"], name="Learned", mode="lines", line=model_line("Net")
    )


def spread_chart(rows: pd.DataFrame) -> go.Figure:
    shares, edges = np.histogram(rows["spread"], 40, weights=rows["exposure"] / rows["exposure"].sum())
    title = "Standard deviation between members, as a share of the price"
    chart = style.figure(
        title, "Share of exposure", height=280, xaxis=style.percent_axis(), yaxis=style.percent_axis(), bargap=0.05
    )
    return chart.add_bar(
        x=(edges[1:] + edges[:-1]) / 2, y=shares, marker_color=model_line("Net")["color"], name="Exposure"
    )
