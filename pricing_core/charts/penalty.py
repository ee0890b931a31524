"""Charts of what the penalty does: paths, shrinkage, searches and the size of a tariff."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import EMPHASIS, MODEL, NEUTRAL, PART_COLOURS, text

_VALIDATION = "Validation deviance per unit of weight"


def path_chart(path: pd.DataFrame, factors: Sequence[str], shown: Sequence[str], alpha: float) -> go.Figure:
    """``factors`` fixes each factor's colour, whichever are ``shown``."""
    path = path[path["alpha"] > 0]
    chart = style.figure("", "Coefficient (log relativity)", height=470, xaxis=style.log_axis("Alpha"), showlegend=True)
    for index, factor in enumerate(factors):
        if factor not in shown:
            continue
        x, y, names = [], [], []
        for level, term in path[path["factor"] == factor].groupby("level", sort=False):
            x += [*term["alpha"], None]
            y += [*term["standardised"], None]
            names += [text(f"{factor}: {level}")] * (len(term) + 1)
        hover = "%{text}<br>Alpha %{x}<br>Coefficient %{y:.4f}<extra></extra>"
        chart.add_scatter(
            x=x,
            y=y,
            text=names,
            name=text(factor),
            mode="lines",
            line=style.series_line(index) | {"width": 1.6},
            hovertemplate=hover,
        )
    marked = alpha or path["alpha"].min()
    chart.add_shape(
        type="line", x0=marked, x1=marked, yref="paper", y0=0, y1=1, line={"color": NEUTRAL, "dash": "dash"}
    )
    label = "Current alpha" if alpha else "Current alpha is 0, beyond this end"
    return chart.add_annotation(
        x=np.log10(marked), y=1, yref="paper", text=label, showarrow=False, xanchor="left", xshift=4
    )


def shrinkage_chart(table: pd.DataFrame, titles: tuple[str, str] = ("Unpenalised", "Penalised")) -> go.Figure:
    names = np.array(
        [text(f"{factor}: {level}") for factor, level in zip(table["factor"], table["level"], strict=True)]
    )
    yaxis = {"type": "category", "range": [len(table) - 0.5, -0.5], "dtick": 1}
    chart = style.figure(
        "Coefficient (log relativity)", "", height=130 + 22 * len(table), yaxis=yaxis, xaxis_hoverformat=".4f"
    )
    chart.add_bar(
        y=names,
        x=table["unpenalised_standardised"],
        name=titles[0],
        orientation="h",
        marker_color=style.faint(NEUTRAL, 0.6),
    )
    chart.add_bar(y=names, x=table["penalised_standardised"], name=titles[1], orientation="h", marker_color=MODEL)
    zeroed = names[table["zeroed"].to_numpy()]
    marker = {"symbol": "x", "color": EMPHASIS, "size": 8}
    return chart.add_scatter(y=zeroed, x=np.zeros(len(zeroed)), name="Left out", mode="markers", marker=marker)


def search_curves(trials: pd.DataFrame, marks: dict[str, pd.Series]) -> go.Figure:
    """Deviance against alpha, a line for each L1 ratio of a grid, with one standard error either side of the best."""
    trials = _plottable(trials)
    chart = style.figure("", _VALIDATION, xaxis=style.log_axis("Alpha"), yaxis_hoverformat=".6r", showlegend=True)
    if is_grid(trials):
        for index, (l1_ratio, line) in enumerate(trials.sort_values("alpha").groupby("l1_ratio")):
            chart.add_scatter(
                x=line["alpha"],
                y=line["mean_deviance"],
                name=f"L1 ratio {l1_ratio:.2g}",
                mode="lines+markers",
                line=style.series_line(index),
            )
    else:
        marker = {"color": trials["l1_ratio"], "colorscale": "Cividis", "colorbar": {"title": "L1 ratio"}, "size": 8}
        chart.add_scatter(x=trials["alpha"], y=trials["mean_deviance"], name="Trials", mode="markers", marker=marker)
    for (name, trial), symbol in zip(marks.items(), ("star", "circle-open"), strict=False):
        error = {"array": [trial["std_error"]], "color": NEUTRAL} if symbol == "star" else None
        marker = {"symbol": symbol, "size": 16, "color": style.ACTUAL, "line_width": 2 * (error is None)}
        chart.add_scatter(
            x=[trial["alpha"] or trials["alpha"].min()],
            y=[trial["mean_deviance"]],
            name=name,
            mode="markers",
            marker=marker,
            error_y=error,
        )
    return chart


def search_heat_map(trials: pd.DataFrame) -> go.Figure:
    alphas, ratios, deviance = _surface(trials)
    chart = style.figure("", "L1 ratio", xaxis=style.log_axis("Alpha"))
    # The worst trials are far worse than the rest, so colour follows the log of the gap to the best.
    least = float(np.nanmin(deviance))
    unit = max(float(np.nanquantile(deviance, 0.15)) - least, 1e-6 * least, 1e-300)
    shade = np.log1p((deviance - least) / unit)
    ticks = np.linspace(0, np.nanmax(shade), 5)
    chart.add_heatmap(
        x=_log_edges(alphas),
        y=ratios,
        z=shade,
        customdata=deviance,
        hovertemplate="Alpha %{x}<br>L1 ratio %{y:.2f}<br>Deviance %{customdata:.6r}<extra></extra>",
        colorbar={
            "title": {"text": _VALIDATION, "side": "right"},
            "tickvals": ticks,
            "ticktext": [f"{value:.5g}" for value in least + unit * np.expm1(ticks)],
        },
        colorscale="Cividis",
        reversescale=True,
    )
    best = _plottable(trials).nsmallest(1, "mean_deviance")
    marker = {"symbol": "star", "size": 16, "color": EMPHASIS}
    return chart.add_scatter(
        x=best["alpha"], y=best["l1_ratio"], mode="markers", marker=marker, name="Best", showlegend=True
    )


def search_surface(trials: pd.DataFrame) -> go.Figure:
    alphas, ratios, deviance = _surface(trials)
    scene = {"xaxis": style.log_axis("Alpha"), "yaxis_title": "L1 ratio", "zaxis_title": "Validation deviance"}
    chart = style.figure(
        "", "", height=520, scene=scene | {"camera_eye": {"x": -1.3, "y": -1.7, "z": 0.7}}, showlegend=False
    )
    chart.add_surface(x=alphas, y=ratios, z=deviance, colorscale="Cividis", reversescale=True, showscale=False)
    points = _plottable(trials)
    marker = {"size": 2.5, "color": EMPHASIS}
    return chart.add_scatter3d(
        x=points["alpha"], y=points["l1_ratio"], z=points["mean_deviance"], mode="markers", marker=marker, name="Trial"
    )


def size_chart(sizes: pd.DataFrame, alpha: float) -> go.Figure:
    """An automatic tariff's validation deviance against its number of rates."""
    chart = style.figure("Number of rates", _VALIDATION, height=330, yaxis_hoverformat=".6r")
    colour = PART_COLOURS["test"]
    error = {"array": sizes["std_error"], "color": colour, "thickness": 1}
    chart.add_scatter(
        x=sizes["rates"],
        y=sizes["deviance"],
        name="Cross-validation",
        mode="lines+markers",
        line_color=colour,
        error_y=error,
    )
    chosen = sizes.iloc[[int((np.log(sizes["alpha"] / alpha)).abs().argmin())]]
    marker = {"symbol": "star", "size": 17, "color": style.ACTUAL}
    return chart.add_scatter(x=chosen["rates"], y=chosen["deviance"], name="This tariff", mode="markers", marker=marker)


def power_chart(profile: pd.DataFrame) -> go.Figure:
    chart = style.figure("Tweedie power", "Log-likelihood", height=260)
    return chart.add_scatter(x=profile["power"], y=profile["log_likelihood"], mode="lines+markers", line_color=MODEL)


def _plottable(trials: pd.DataFrame) -> pd.DataFrame:
    """A log axis has no zero, so that trial stands a decade below the smallest alpha."""
    positive = trials["alpha"][trials["alpha"] > 0]
    return trials.assign(alpha=trials["alpha"].replace(0.0, positive.min() / 10 if len(positive) else 1e-9))


def is_grid(trials: pd.DataFrame) -> bool:
    return bool(trials["l1_ratio"].nunique() <= max(len(trials) / 2, 1))


def _surface(trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Alphas, ratios and deviance on a grid. Random trials are spread onto one by inverse-distance weights."""
    trials = _plottable(trials)
    if is_grid(trials):
        grid = trials.pivot_table(index="l1_ratio", columns="alpha", values="mean_deviance")
        return grid.columns.to_numpy(), grid.index.to_numpy(), grid.to_numpy()
    x, y = np.log(trials["alpha"].to_numpy()), trials["l1_ratio"].to_numpy()
    xs, ys = np.linspace(x.min(), x.max(), 25), np.linspace(y.min(), y.max(), 15)
    distance = ((xs[None, :, None] - x) / (np.ptp(x) or 1)) ** 2 + ((ys[:, None, None] - y) / (3 * np.ptp(y) or 1)) ** 2
    closeness = 1 / (distance + 1e-4) ** 2
    return np.exp(xs), ys, closeness @ trials["mean_deviance"].to_numpy() / closeness.sum(axis=2)


def _log_edges(alphas: np.ndarray) -> np.ndarray:
    logs = np.log(alphas)
    half = (np.diff(logs) if len(logs) > 1 else np.ones(1)) / 2
    return np.asarray(np.exp([logs[0] - half[0], *(logs[:-1] + half[: len(logs) - 1]), logs[-1] + half[-1]]))
