"""Charts of quotes against the fair premium, and of what the quotes teach about the risk."""

import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, EMPHASIS, MODEL, NEUTRAL, SERIES
from pricing_core.quotes.market import VERDICTS
from pricing_core.quotes.priors import UNKNOWNS

_MARKS = dict(
    zip(
        VERDICTS,
        [(SERIES[2], "circle"), (NEUTRAL, "square"), (ACTUAL, "diamond"), (EMPHASIS, "triangle-up")],
        strict=True,
    )
)
_MOST_LABELS = 20


def premium_chart(curve: pd.DataFrame, quotes: pd.DataFrame, period: str) -> go.Figure:
    money = {"tickformat": ",~r", "hoverformat": ",.4~r"}
    chart = style.figure("Excess", f"{period.capitalize()} premium", height=380, xaxis=money, yaxis=money)
    chart.add_scatter(
        x=[*curve["excess"], *curve["excess"][::-1]],
        y=[*curve["band_to"], *curve["band_from"][::-1]],
        name="90% band",
        mode="none",
        fill="toself",
        fillcolor=style.faint(MODEL),
        hoverinfo="skip",
    )
    chart.add_scatter(x=curve["excess"], y=curve["fair_premium"], name="Fair premium", mode="lines", line_color=MODEL)
    # A name goes on the side away from the falling line, but those that share an excess take turns.
    is_second = quotes.groupby(["excess", "verdict"])["premium"].rank(method="first") % 2 == 0
    is_left = (quotes["verdict"] == VERDICTS[0]) != is_second
    quotes = quotes.assign(side=is_left.map({True: "middle left", False: "middle right"}))
    for verdict, (colour, symbol) in _MARKS.items():
        if len(shown := quotes[quotes["verdict"] == verdict]):
            chart.add_scatter(
                x=shown["excess"],
                y=shown["premium"],
                text=style.texts(shown["quote"]),
                name=verdict,
                mode="markers+text" if len(quotes) <= _MOST_LABELS else "markers",
                textposition=list(shown["side"]),
                marker={"color": colour, "symbol": symbol, "size": 10},
            )
    return chart.update_layout(legend_traceorder="normal")


def belief_chart(table: pd.DataFrame, name: str) -> go.Figure:
    title, is_share = UNKNOWNS[name]
    axis = {"tickformat": ".1~%" if is_share else ",~r", "hoverformat": ".1%" if is_share else ",.4~r"}
    chart = style.figure(title, "Probability", height=250, bargap=0.05, xaxis=axis, yaxis={"tickformat": ".1~%"})
    chart.add_bar(x=table[name], y=table["posterior"], name="Posterior", marker_color=style.faint(MODEL, 0.75))
    return chart.add_scatter(x=table[name], y=table["prior"], name="Prior", mode="lines", line_color=NEUTRAL)
