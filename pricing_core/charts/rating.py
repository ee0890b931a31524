"""Charts of a plan's tables, a quote, and a plan's impact."""

from functools import partial

import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import EMPHASIS, MODEL, NEUTRAL, text, texts
from pricing_core.titles import price_text, times

#: A curve that spans more than this multiple would look flat over most of its length on a plain axis.
_WIDE_RANGE = 50


def table_chart(table: pd.DataFrame, name: str, *, ordered: bool) -> go.Figure:
    """A plan's relativities, beside the model's where they differ."""
    names, mode = texts(table["level"]), "lines+markers" if ordered else "markers"
    chart = style.over_volume(names, table["exposure"], name, "Exposure", style.RELATIVITY_AXIS).update_layout(
        height=300
    )
    if (table["modelled"] != table["relativity"]).any():
        line = {"color": NEUTRAL, "dash": "dot"}
        chart.add_scatter(x=names, y=table["modelled"], name="From the model", yaxis="y2", mode=mode, line=line)
    marker = {"size": 9, "symbol": ["square" if fixed else "circle" for fixed in table["fixed"]]}
    return chart.add_scatter(
        x=names, y=table["relativity"], name="Plan", yaxis="y2", mode=mode, line_color=MODEL, marker=marker
    )


def curve_chart(curve: pd.DataFrame, bands: pd.DataFrame, name: str, *, log: bool) -> go.Figure:
    """A curve as it is charged, over the exposure, with a mark at each point of its table."""
    axis = dict(style.RELATIVITY_AXIS)
    if curve["relativity"].max() > _WIDE_RANGE * curve["relativity"].min():
        axis |= {"type": "log", "title": "Relativity (log scale)", "tickformat": "~g"}
    chart = style.figure(
        name + " (log scale)" * log,
        "Exposure",
        height=300,
        xaxis_type="log" if log else "linear",
        yaxis={"side": "right", "showgrid": False, "range": [0, 2.5 * (bands["exposure"].max() or 1)]},
        yaxis2={"overlaying": "y", "side": "left", "automargin": True, "tickmode": "auto", **axis},
    )
    chart.add_scatter(
        x=[*bands["from"], bands["to"].iloc[-1]],
        y=[*bands["exposure"], 0],
        name="Exposure",
        mode="lines",
        line={"shape": "hv", "width": 0},
        fill="tozeroy",
        fillcolor=style.VOLUME,
        hoverinfo="skip",
    )
    on_top = partial(chart.add_scatter, yaxis="y2")
    if (curve["modelled"] != curve["relativity"]).any():
        dotted = {"color": NEUTRAL, "dash": "dot"}
        on_top(x=curve["value"], y=curve["modelled"], name="From the model", mode="lines", line=dotted)
    on_top(x=curve["value"], y=curve["relativity"], name="Plan", mode="lines", line_color=MODEL)
    points = curve[curve["listed"]]
    marker = {
        "color": MODEL,
        "size": [10 if fixed else 5 for fixed in points["fixed"]],
        "symbol": ["square" if fixed else "circle" for fixed in points["fixed"]],
    }
    return on_top(x=points["value"], y=points["relativity"], name="In the table", mode="markers", marker=marker)


def waterfall_chart(steps: pd.DataFrame, target: str, total: str) -> go.Figure:
    """From the first step's amount, through each multiplier or amount ``added``, to the price."""
    prices = steps["price"]
    amount = partial(price_text, target)
    moves = [
        times(step["relativity"], 2) if pd.isna(step.get("added")) else f"+{amount(step['added'])}"
        for step in steps.iloc[1:].to_dict("records")
    ]
    names = [
        text(_short(f"{step}: {level}" if level else step))
        for step, level in zip(steps["step"], steps["level"], strict=True)
    ]
    places = list(range(len(steps) + 1))
    down = {
        "autorange": "reversed",
        "tickvals": places,
        "ticktext": [*names, f"<b>{total}</b>"],
        "showgrid": False,
        "zeroline": False,
    }
    across = style.rate_axis(target) | {"range": [0, 1.16 * prices.max()]}
    chart = style.figure("", "", height=90 + 30 * len(places), showlegend=False, xaxis=across, yaxis=down, margin_t=10)
    return chart.add_waterfall(
        orientation="h",
        y=places,
        x=[prices.iloc[0], *prices.diff()[1:], 0],
        measure=["absolute", *["relative"] * (len(steps) - 1), "total"],
        text=[
            amount(prices.iloc[0]),
            *moves,
            f"<b>{amount(prices.iloc[-1])}</b>",
        ],
        textposition="outside",
        hovertext=[f"Price so far: {amount(price)}" for price in (*prices, prices.iloc[-1])],
        hoverinfo="text",
        increasing_marker_color=EMPHASIS,
        decreasing_marker_color=MODEL,
        totals_marker_color=NEUTRAL,
        connector_line={"color": NEUTRAL, "width": 1},
    )


def position_chart(bands: pd.DataFrame, price: float, title: str, target: str) -> go.Figure:
    axis = {
        "type": "log",
        "title": f"{title} (log scale)",
        "tickformat": style.rate_axis(target)["tickformat"],
        "nticks": 4,
    }
    chart = style.figure("", "Share of exposure", height=240, xaxis=axis, yaxis=style.percent_axis())
    edges, line = [*bands["from"], bands["to"].iloc[-1]], {"color": NEUTRAL, "shape": "hv", "width": 1}
    chart.add_scatter(
        x=edges,
        y=[*bands["exposure_share"], 0],
        name="Portfolio",
        mode="lines",
        line=line,
        fill="tozeroy",
        fillcolor=style.VOLUME,
    )
    top = 1.05 * bands["exposure_share"].max()
    return chart.add_scatter(
        x=[price, price], y=[0, top], name="This risk", mode="lines", line={"color": EMPHASIS, "width": 3}
    )


def change_chart(table: pd.DataFrame) -> go.Figure:
    chart = style.figure("Change in premium", "Share of exposure", xaxis_type="category", yaxis=style.percent_axis())
    colours = table["direction"].map({-1: MODEL, 0: NEUTRAL, 1: EMPHASIS})
    return chart.add_bar(x=table["change"], y=table["exposure_share"], marker_color=colours, name="Exposure")


def impact_chart(table: pd.DataFrame, name: str, *, ordered: bool) -> go.Figure:
    names, mode = texts(table["level"]), "lines+markers" if ordered else "markers"
    axis = {
        "title": "Change in premium",
        **style.percent_axis(signed=True),
        "zeroline": True,
        "zerolinecolor": NEUTRAL,
        "rangemode": "tozero",
    }
    chart = style.over_volume(names, table["exposure"], name, "Exposure", axis)
    if (table["uncapped_change"] != table["change"]).any():
        line = {"color": NEUTRAL, "dash": "dot"}
        chart.add_scatter(
            x=names, y=table["uncapped_change"], name="The plan as it stands", yaxis="y2", mode=mode, line=line
        )
    return chart.add_scatter(
        x=names, y=table["change"], name="Change", yaxis="y2", mode=mode, line_color=MODEL, marker_size=9
    )


def _short(words: str) -> str:
    return words if len(words) <= 52 else f"{words[:51]}…"
