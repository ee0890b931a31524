"""One look for every chart. The colours are Okabe and Ito's, and read on light and dark backgrounds."""

import html
from collections.abc import Iterable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from pricing_core.wording import PART_NAMES as PART_NAMES
from pricing_core.wording import WEIGHT_TITLES as WEIGHT_TITLES

ACTUAL = "#E69F00"
MODEL = "#2B86C5"
PART_COLOURS = {"train": MODEL, "test": "#009E73", "holdout": "#CC79A7"}
EMPHASIS = "#D55E00"
NEUTRAL = "#8A8F98"
VOLUME = "rgba(138, 143, 152, 0.28)"
SERIES = (MODEL, EMPHASIS, "#009E73", "#CC79A7", "#56B4E9", "#B8A400", "#8C6BD0", NEUTRAL)
DASHES = ("solid", "dash", "dot", "dashdot")
LOW_TO_HIGH = [[0.0, MODEL], [0.5, "#E6E6E6"], [1.0, EMPHASIS]]

#: As many decimals as a tick needs. A fixed number of them repeats a label when the range is narrow.
PERCENT_TICKS = ".6~%"
RELATIVITY_AXIS: dict[str, Any] = {
    "title": "Relativity to the base level",
    "tickprefix": "×",
    "tickformat": ".2f",
    "tickformatstops": [
        {"dtickrange": [None, 0.0009], "value": ".8~f"},
        {"dtickrange": [0.0009, 0.009], "value": ".3f"},
    ],
    "autorangeoptions": {"include": [0.99, 1.01]},
    "hoverformat": ".3f",
}
_MODEL_COLOURS = {"GLM": MODEL, "Net": EMPHASIS, "Automatic tariff": "#009E73", "Boosting": "#8C6BD0"}
_OTHER_COLOURS = ("#CC79A7", "#56B4E9", "#B8A400", NEUTRAL)

RATE_TITLES = {
    "frequency": "Claims per unit of exposure",
    "severity": "Average claim amount",
    "risk_premium": "Cost per unit of exposure",
}


def text(value: object) -> str:
    """A user's words, made safe from the HTML that Plotly reads in labels."""
    return html.escape(str(value), quote=False)


def texts(values: Iterable[object]) -> list[str]:
    return [text(value) for value in values]


def faint(colour: str, opacity: float = 0.18) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def series_line(index: int) -> dict[str, str]:
    return {"color": SERIES[index % len(SERIES)], "dash": DASHES[index // len(SERIES) % len(DASHES)]}


def model_line(name: object) -> dict[str, str]:
    """A model keeps its colour on every page, as it depends on the name alone."""
    if name in _MODEL_COLOURS:
        return {"color": _MODEL_COLOURS[str(name)], "dash": "solid"}
    dash, colour = divmod(sum(str(name).encode()), len(_OTHER_COLOURS))
    return {"color": _OTHER_COLOURS[colour], "dash": DASHES[dash % len(DASHES)]}


def rate_axis(target: str) -> dict[str, str]:
    tick, hover = (PERCENT_TICKS, ".3~%") if target == "frequency" else (",~r", ",.4~r")
    return {"title": RATE_TITLES[target], "tickformat": tick, "hoverformat": hover}


def percent_axis(title: str | None = None, *, signed: bool = False) -> dict[str, str]:
    sign = "+" if signed else ""
    axis = {"tickformat": sign + PERCENT_TICKS, "hoverformat": f"{sign}.1%"}
    return axis if title is None else axis | {"title": text(title)}


def figure(x_title: str, y_title: str, *, height: int = 360, **layout: Any) -> go.Figure:
    usual: dict[str, Any] = {
        "template": "none",
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0},
        "xaxis": {"title": text(x_title), "automargin": True},
        "yaxis": {"title": text(y_title), "automargin": True},
    }
    # Building the layout at once is several times quicker than updating a figure's.
    merged = {name: usual[name] | layout.pop(name, {}) for name in ("margin", "legend", "xaxis", "yaxis")}
    return go.Figure(layout=go.Layout(usual | merged, **layout))


def over_volume(
    levels: list[str], volume: Iterable[float], x_title: str, volume_title: str, axis: dict[str, Any]
) -> go.Figure:
    """Grey bars of exposure or claims on the right-hand axis. Add rates in front with ``yaxis="y2"``."""
    sizes = list(volume)
    chart = figure(
        x_title,
        volume_title,
        hovermode="x unified",
        xaxis={"type": "category", "categoryorder": "array", "categoryarray": levels},
        yaxis={"side": "right", "showgrid": False, "range": [0, 2.5 * max(sizes, default=1)], "hoverformat": ",.0f"},
        yaxis2={"overlaying": "y", "side": "left", "automargin": True, "tickmode": "auto", "zeroline": False, **axis},
    )
    return chart.add_bar(x=levels, y=sizes, name=volume_title, marker_color=VOLUME)


def error_bars(value: Any, lower: Any, upper: Any, colour: str) -> dict[str, Any]:
    return {"array": upper - value, "arrayminus": value - lower, "color": colour, "thickness": 1.3, "width": 3}


def add_actuals(chart: go.Figure, names: list[str], table: pd.DataFrame) -> go.Figure:
    """``actual`` with error bars from ``lower`` to ``upper``, in front of `over_volume`."""
    limits = error_bars(table["actual"], table["lower"], table["upper"], ACTUAL)
    marker = {"color": ACTUAL, "symbol": "diamond", "size": 8}
    return chart.add_scatter(
        x=names, y=table["actual"], name="Actual", yaxis="y2", mode="markers", marker=marker, error_y=limits
    )


def top_of(table: pd.DataFrame) -> float:
    """An axis limit that shows every rate, and every error bar that would not dwarf them."""
    highest = table.filter(["actual", "predicted"]).max(axis=None)
    return float(1.05 * max(highest, min(table["upper"].max(), 1.6 * highest)))


def log_axis(title: str) -> dict[str, Any]:
    return {"type": "log", "title": f"{title} (log scale)", "dtick": 1, "tickformat": ".12~f", "hoverformat": ".3~r"}
