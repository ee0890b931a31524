"""Charts of a triangle, its reserves and its life table."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.arrays import Floats
from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, EMPHASIS, MODEL, NEUTRAL, SERIES, VOLUME
from pricing_core.reserving import Development
from pricing_core.reserving.model_risk import FEWEST_EFFECTIVE

RESIDUAL_AXES = {
    "fitted_amount": "Fitted amount",
    "origin": "Origin",
    "calendar_period": "Calendar period, from the first origin",
    "age": "Age",
}
LIFE_NAMES = {
    "tq0": "tq0: developed",
    "t|q0": "t|q0: in the period",
    "tpx": "tpx: left",
    "qx": "qx: develops",
    "px": "px: does not",
}
_AMOUNT = {"hoverformat": ",.0f"}
_MOST_IN_LEGEND = 16


def reserve_chart(origins: pd.DataFrame) -> go.Figure:
    names = style.texts(origins["origin"])
    chart = style.figure(
        "Origin",
        "Claims",
        height=320,
        barmode="stack",
        hovermode="x unified",
        xaxis={"type": "category"},
        yaxis=_AMOUNT,
    )
    chart.add_bar(x=names, y=origins["latest"], name="Latest", marker_color=style.faint(ACTUAL, 0.75))
    chart.add_bar(x=names, y=origins["reserve"], name="Reserve", marker_color=style.faint(MODEL, 0.85))
    errors = None
    if "standard_error" in origins:
        ultimate, error = origins["ultimate"], origins["standard_error"]
        errors = style.error_bars(ultimate, ultimate - error, ultimate + error, NEUTRAL)
    marker = {"color": NEUTRAL, "symbol": "diamond", "size": 7}
    chart.add_scatter(x=names, y=origins["ultimate"], name="Ultimate", mode="markers", marker=marker, error_y=errors)
    return chart.update_layout(legend_traceorder="normal")


def development_chart(development: Development) -> go.Figure:
    """Each origin's amounts, carried on by the factors as a dotted line."""
    triangle, ages = development.triangle, development.triangle.ages
    chart = style.figure("Age", "Cumulative claims", yaxis=_AMOUNT, showlegend=len(triangle.origins) <= _MOST_IN_LEGEND)
    for row, (origin, last) in enumerate(zip(style.texts(triangle.origins), triangle.last, strict=True)):
        colour, shared = SERIES[row % len(SERIES)], {"name": origin, "legendgroup": origin}
        marker = {"size": 5, "symbol": row // len(SERIES) % 4}
        chart.add_scatter(
            x=ages, y=triangle.cumulative[row], mode="lines+markers", line_color=colour, marker=marker, **shared
        )
        if np.isfinite(factors := np.append(1.0, development.factors[last:])).all():
            line = {"color": colour, "dash": "dot", "width": 1.3}
            chart.add_scatter(
                x=ages[last:],
                y=triangle.latest[row] * factors.cumprod(),
                mode="lines",
                line=line,
                showlegend=False,
                **shared,
            )
    return chart


def residual_chart(residuals: pd.DataFrame, by: str) -> go.Figure:
    chart = style.figure(
        RESIDUAL_AXES[by], "Standardised residual", height=260, showlegend=False, yaxis={"hoverformat": ".2f"}
    )
    places = residuals[by].map(style.text) if by == "origin" else residuals[by]
    names = [
        style.text(f"{origin}, age {age}") for origin, age in zip(residuals["origin"], residuals["age"], strict=True)
    ]
    chart.add_scatter(x=places, y=residuals["residual"], hovertext=names, name="", mode="markers", marker_color=MODEL)
    bands = pd.qcut(places.rank(method="first"), min(6, len(places))) if by == "fitted_amount" else places
    means = residuals["residual"].groupby(bands, sort=by != "origin", observed=True).mean()
    middles = places.groupby(bands, observed=True).mean() if by == "fitted_amount" else means.index
    chart.add_scatter(x=list(middles), y=means, name="Mean", mode="lines", line_color=EMPHASIS)
    return chart.update_xaxes(type="category" if by == "origin" else "linear")


def life_chart(table: pd.DataFrame, columns: tuple[str, ...], title: str) -> go.Figure:
    shares = {"tickformat": ".0%", "hoverformat": ".1%", "range": [0, 1.04]}
    chart = style.figure("Age", title, height=340, hovermode="x unified", xaxis={"type": "category"}, yaxis=shares)
    for name in columns:
        shown = {"x": table["age"], "y": table[name], "name": LIFE_NAMES[name]}
        if name == "t|q0":
            chart.add_bar(marker_color=style.faint(ACTUAL, 0.75), **shown)
        else:
            chart.add_scatter(mode="lines+markers", line_color=MODEL if "q" in name else SERIES[2], **shown)
    return chart


def distribution_chart(totals: Floats) -> go.Figure:
    """The middle 99.8% of the simulations, so that a few wild ones do not hide the rest."""
    low, high, capital = np.quantile(totals, [0.001, 0.999, 0.995])
    counts, edges = np.histogram(totals, 60, (low, high))
    chart = style.figure(
        "Total reserve", "Share of simulations", height=320, bargap=0.05, xaxis=_AMOUNT, yaxis={"tickformat": ".1~%"}
    )
    chart.add_bar(x=(edges[1:] + edges[:-1]) / 2, y=counts / len(totals), name="Simulations", marker_color=VOLUME)
    top = counts.max() / len(totals)
    for name, place, colour in (("Mean", totals.mean(), MODEL), ("99.5th percentile", capital, EMPHASIS)):
        chart.add_scatter(x=[place, place], y=[0, top], name=name, mode="lines", line_color=colour)
    return chart


def model_risk_chart(curve: pd.DataFrame, chosen: pd.Series) -> go.Figure:
    chart = style.figure(
        "Relative entropy from the model (nats)",
        "Mean reserve",
        height=320,
        yaxis=_AMOUNT,
        xaxis={"hoverformat": ".3f"},
    )
    sound = curve[curve["effective_simulations"] >= FEWEST_EFFECTIVE]
    chart.add_scatter(
        x=sound["relative_entropy"], y=sound["worst_mean"], name="Worst case", mode="lines", line_color=EMPHASIS
    )
    if len(rest := curve.iloc[max(len(sound) - 1, 0) :]) > 1:
        line = {"color": EMPHASIS, "dash": "dot"}
        chart.add_scatter(
            x=rest["relative_entropy"], y=rest["worst_mean"], name="Too few simulations", mode="lines", line=line
        )
    chart.add_scatter(
        x=curve["relative_entropy"], y=curve["best_mean"], name="Best case", mode="lines", line_color=MODEL
    )
    marker = {"color": EMPHASIS, "size": 11, "symbol": "diamond"}
    return chart.add_scatter(
        x=[chosen["relative_entropy"]], y=[chosen["worst_mean"]], name="Chosen", mode="markers", marker=marker
    )
