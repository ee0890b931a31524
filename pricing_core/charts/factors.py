"""Charts of one factor or a pair: relativities, averages, maps and two-way tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import ACTUAL, MODEL, NEUTRAL, text, texts


def relativity_chart(levels: pd.DataFrame, target: str, *, ordered: bool) -> go.Figure:
    """One factor's rows of a relativity table. Limits belong to the refit where the model is penalised."""
    names, relativity = texts(levels["level"]), levels["relativity"]
    axis = style.RELATIVITY_AXIS
    shown = pd.concat([relativity, levels["lower"], levels["upper"].clip(upper=3 * relativity.max())]).dropna()
    margin = 0.06 * (shown.max() - shown.min()) + 0.01
    axis_range = {"range": [max(shown.min() - margin, 0), shown.max() + margin]}
    chart = style.over_volume(
        names, levels["weight"], levels["factor"].iloc[0], style.WEIGHT_TITLES[target], axis | axis_range
    )
    common = {"x": names, "yaxis": "y2", "mode": "lines+markers" if ordered else "markers"}
    has_limits = levels["upper"].notna().any()
    refitted = has_limits and not np.allclose(levels["refitted"], relativity, rtol=1e-4, equal_nan=True)
    colour, limits = (NEUTRAL if refitted else MODEL), None
    if has_limits and ordered:
        edge = common | {"mode": "lines", "line_width": 0}
        chart.add_scatter(y=levels["lower"], name="Lower limit", showlegend=False, **edge)
        chart.add_scatter(y=levels["upper"], name="95% band", fill="tonexty", fillcolor=style.faint(colour), **edge)
    elif has_limits:
        limits = style.error_bars(levels["refitted"], levels["lower"], levels["upper"], colour)
    if refitted:
        line = {"color": NEUTRAL, "dash": "dot"}
        chart.add_scatter(y=levels["refitted"], name="Refitted without penalty", line=line, error_y=limits, **common)
    size = 8 if len(names) < 40 else 4
    chart.add_scatter(
        y=relativity,
        name="Relativity",
        line_color=MODEL,
        marker_size=size,
        error_y=None if refitted else limits,
        **common,
    )
    return chart.add_shape(
        type="line", xref="paper", x0=0, x1=1, yref="y2", y0=1, y1=1, line={"color": NEUTRAL, "width": 1}
    )


def averages_chart(levels: pd.DataFrame, target: str, *, ordered: bool) -> go.Figure:
    """Actual and fitted averages for each level of one factor."""
    names = texts(levels["level"])
    chart = style.over_volume(
        names, levels["weight"], levels["factor"].iloc[0], style.WEIGHT_TITLES[target], style.rate_axis(target)
    )
    chart.add_scatter(
        x=names,
        y=levels["fitted"],
        name="Fitted",
        yaxis="y2",
        line_color=MODEL,
        marker_size=9,
        mode="lines+markers" if ordered else "markers",
    )
    return chart.add_scatter(
        x=names,
        y=levels["actual"],
        name="Actual",
        yaxis="y2",
        mode="markers",
        marker={"color": ACTUAL, "symbol": "diamond"},
    )


def with_pairs(cells: pd.DataFrame, first: Sequence[str], second: Sequence[str]) -> pd.DataFrame:
    """A two-way table's cells, given row by row, with the two labels that `ratio_heat_map` needs."""
    pairs = pd.MultiIndex.from_product([first, second]).to_frame(index=False, name=["first", "second"])
    return cells.reset_index(drop=True).join(pairs)


def ratio_heat_map(cells: pd.DataFrame, value: str, titles: tuple[str, str, str]) -> go.Figure:
    """A two-way table of ratios about one. ``cells`` has ``first``, ``second``, ``weight`` and ``value``."""
    rows, columns = list(dict.fromkeys(cells["first"])), list(dict.fromkeys(cells["second"]))
    ratios, weights = (cells[name].to_numpy(float).reshape(len(rows), -1) for name in (value, "weight"))
    logs = np.log(ratios.clip(1e-3))
    # Thin cells have wild ratios, which would leave the rest of the map without colour.
    solid = np.isfinite(logs) & (weights >= 0.2 * weights.mean())
    reach = max(float(np.abs(logs[solid]).max(initial=0)), 0.05)
    ticks = np.linspace(-reach, reach, 5)
    chart = style.figure(titles[1], titles[0], xaxis_type="category", yaxis_type="category", yaxis_showgrid=False)
    return chart.add_heatmap(
        x=texts(columns),
        y=texts(rows),
        z=logs,
        zmin=-reach,
        zmax=reach,
        text=[[f"×{ratio:.2f}" if np.isfinite(ratio) else "" for ratio in row] for row in ratios],
        texttemplate="%{text}" if ratios.size <= 200 else None,
        customdata=weights,
        colorscale=style.LOW_TO_HIGH,
        colorbar={
            "title": {"text": titles[2], "side": "right"},
            "tickvals": ticks,
            "ticktext": [f"×{t:.2f}" for t in np.exp(ticks)],
        },
        hovertemplate="%{y}, %{x}: %{text}<br>Weight %{customdata:,.0f}<extra></extra>",
        xgap=1,
        ygap=1,
    )


def risk_map(levels: pd.DataFrame) -> go.Figure:
    """Levels at their coordinates, coloured by risk group. It draws no tiles, so it needs no internet."""
    placed = levels.dropna(subset=["latitude", "longitude"])
    stretch = 1 / max(float(np.cos(np.radians(placed["latitude"].mean()))), 0.1)
    chart = style.figure(
        "Longitude (degrees)", "Latitude (degrees)", height=520, yaxis={"scaleanchor": "x", "scaleratio": stretch}
    )
    groups = placed["group"].str.extract(r"(\d+)")[0].astype(int)
    return chart.add_scatter(
        x=placed["longitude"],
        y=placed["latitude"],
        mode="markers",
        text=[
            f"{text(level)}: {group}, ×{blended:.2f}"
            for level, group, blended in placed[["level", "group", "blended"]].to_numpy()
        ],
        hoverinfo="text",
        marker={
            "size": 6 + 16 * np.sqrt(placed["exposure"] / placed["exposure"].max()),
            "color": groups,
            "colorscale": style.LOW_TO_HIGH,
            "line": {"width": 0.5, "color": NEUTRAL},
            "opacity": 0.9,
            "colorbar": {"title": {"text": "Risk group, lowest to highest", "side": "right"}, "dtick": 1},
        },
    )
