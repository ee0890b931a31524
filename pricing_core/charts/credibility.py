"""Charts of credibility premiums, and the drawing of a credibility tree."""

import textwrap

import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, EMPHASIS, MODEL, NEUTRAL
from pricing_core.wording import counted, figure, percent

MOST_GROUPS = 40

_LEAF, _BRANCH = "#1F6A9E", "#5B616B"


def blend_chart(groups: pd.DataFrame, group_title: str, rate_title: str, weight_title: str) -> go.Figure:
    """From each group's own rate to its premium. Many groups are thinned evenly, from the smallest to the largest."""
    if len(groups) > MOST_GROUPS:
        by_size = groups.sort_values("weight", kind="stable")
        groups = by_size.iloc[[round(i * (len(groups) - 1) / (MOST_GROUPS - 1)) for i in range(MOST_GROUPS)]]
    names = style.texts(groups["group"])
    axis = {"title": style.text(rate_title), "tickformat": ",~r", "hoverformat": ",.4~r"}
    chart = style.over_volume(names, groups["weight"], group_title, style.text(weight_title), axis)
    chart.update_layout(yaxis_title=style.text(weight_title))
    moves = [
        end for own, blended in zip(groups["own_rate"], groups["premium"], strict=True) for end in (own, blended, None)
    ]
    places = [name for name in names for _ in range(3)]
    line = {"color": NEUTRAL, "width": 1.3}
    chart.add_scatter(x=places, y=moves, yaxis="y2", mode="lines", line=line, showlegend=False, hoverinfo="skip")
    for column, name, marker in (
        ("complement", "Complement", {"symbol": "line-ew", "size": 14, "line": {"color": style.SERIES[2], "width": 2}}),
        ("own_rate", "Own experience", {"symbol": "diamond", "size": 9, "color": ACTUAL}),
        ("premium", "Credibility premium", {"size": 9, "color": MODEL}),
    ):
        chart.add_scatter(x=names, y=groups[column], name=name, yaxis="y2", mode="markers", marker=marker)
    return chart


def tree_chart(nodes: pd.DataFrame) -> go.Figure:
    """The root on the left, and the leaves one above another so that any number of them can be read."""
    by_number = nodes.set_index("node")
    heights: dict[int, float] = {}
    for number in sorted(by_number.index, reverse=True):
        heights[number] = -by_number.loc[number, "leaf"] or (heights[2 * number] + heights[2 * number + 1]) / 2
    depth, leaves = int(by_number.index.max()).bit_length() - 1, int(by_number["leaf"].max())
    chart = style.figure(
        "",
        "",
        height=60 + 96 * leaves,
        showlegend=False,
        xaxis={"visible": False, "range": [-0.5, depth + 0.6], "fixedrange": True},
        yaxis={"visible": False, "range": [-leaves - 0.5, -0.5], "fixedrange": True},
    )
    for number, node in by_number.iterrows():
        x, y = int(number).bit_length() - 1, heights[number]
        if number > 1:
            xs, ys = [x - 1, x - 1, x], [heights[number // 2], y, y]
            chart.add_scatter(x=xs, y=ys, mode="lines", line={"color": NEUTRAL, "width": 1.5}, hoverinfo="skip")
        branch = "<br>".join(
            style.texts(textwrap.wrap(node["branch"], 30 if depth < 4 else 22, max_lines=3, placeholder="…"))
        )
        lines = [f"<b>{branch}</b>", f"{counted(node['groups'], 'group')}, mean {figure(node['collective_mean'])}"]
        if node["leaf"]:
            lines.append(f"Leaf {node['leaf']}: credibility {percent(node['credibility'], 0)}")
        chart.add_annotation(
            x=x,
            y=y,
            text="<br>".join(lines),
            hovertext=style.text(node["rule"]),
            showarrow=False,
            bgcolor=_LEAF if node["leaf"] else _BRANCH,
            font={"color": "white", "size": 12 if depth < 5 else 10},
            borderpad=6,
        )
    return chart


def pruning_chart(pruning: pd.DataFrame) -> go.Figure:
    errors, margin = pruning["squared_error"], pruning["standard_error"]
    whole_numbers = {"dtick": 1 + int(pruning["leaves"].max()) // 16}
    chart = style.figure(
        "Leaves",
        "Held-back squared error",
        height=320,
        xaxis=whole_numbers,
        yaxis={"hoverformat": ",.5~r"},
    )
    bars = style.error_bars(errors, errors - margin, errors + margin, MODEL)
    chart.add_scatter(
        x=pruning["leaves"], y=errors, name="Cross-validated", mode="lines+markers", line_color=MODEL, error_y=bars
    )
    chosen, marker = pruning[pruning["chosen"]], {"color": EMPHASIS, "size": 12, "symbol": "diamond"}
    return chart.add_scatter(
        x=chosen["leaves"], y=chosen["squared_error"], name="Chosen", mode="markers", marker=marker
    )
