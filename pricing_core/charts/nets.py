"""A net's loss curves, and a drawing of its layers."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import MODEL, NEUTRAL, PART_COLOURS, text
from pricing_core.nets.architecture import Architecture
from pricing_core.wording import TARGET_NAMES, counted

_MOST_INPUTS_DRAWN = 14


def loss_chart(history: pd.DataFrame, output: str, target: str, kept_epoch: int | None = None) -> go.Figure:
    chart = style.figure("Epoch", f"{TARGET_NAMES[target]} loss", height=270, showlegend=True, yaxis_hoverformat=".5r")
    chart.update_xaxes(dtick=max(1, round(len(history) / 5)), tick0=0)
    for rows, colour in (("train", PART_COLOURS["train"]), ("validation", PART_COLOURS["test"])):
        if (column := f"{output}_{rows}") in history:
            chart.add_scatter(
                x=history["epoch"],
                y=history[column],
                name=style.PART_NAMES[rows],
                mode="lines+markers",
                marker_size=4,
                line_color=colour,
            )
    if kept_epoch is not None:
        chart.add_shape(
            type="line", x0=kept_epoch, x1=kept_epoch, yref="paper", y0=0, y1=1, line={"color": NEUTRAL, "dash": "dash"}
        )
    return chart


def layer_table(net: Architecture, *, cann: bool) -> pd.DataFrame:
    """A row for each box of the drawing. Each box feeds all those of the next stage."""
    inputs, settings = net.inputs, net.settings
    ways: dict[str, list[str]] = {item.column: [f"text → {item.width}"] for item in inputs.worded}
    for embedded in inputs.embedded:
        ways.setdefault(embedded.table.column, []).append(
            f"{counted(len(embedded.table.labels), 'level')} → {embedded.width}"
        )
    for scaled in inputs.scaled:
        ways.setdefault(scaled.curve.column, []).append("log, scaled" if scaled.curve.log else "scaled")
    rows = [(0, name, " and ".join(how)) for name, how in ways.items()]
    rows.append((1, "Joined", counted(inputs.width, "value")))
    block = f"{settings.width} {settings.activation.replace('relu', 'ReLU')}"
    extras = ["norm"] * settings.batch_norm + ["dropout"] * bool(settings.dropout) + ["skip"] * settings.skip
    rows += [(2 + layer, f"Dense {layer + 1}", "\n".join([block, *extras])) for layer in range(settings.layers)]
    perils, last = len({head.peril for head in net.heads}), 2 + settings.layers
    for target in dict.fromkeys(head.target for head in net.heads):
        how = ["ReLU" if settings.classic else "exponential"] + [f"for {perils} perils"] * (perils > 1)
        how += ["× GLM"] * cann + ["× learned exposure"] * (net.exposure is not None and target != "severity")
        rows.append((last, TARGET_NAMES[target], "\n".join(how)))
    rows += [(last, "Hidden inputs", counted(len(net.fillers), "factor"))] * bool(net.fillers)
    return pd.DataFrame(rows, columns=["stage", "layer", "shape"])


def architecture_chart(layers: pd.DataFrame) -> go.Figure:
    stages = [list(zip(stage["layer"], stage["shape"], strict=True)) for _, stage in layers.groupby("stage")]
    if len(stages[0]) > _MOST_INPUTS_DRAWN:
        stages[0][_MOST_INPUTS_DRAWN - 1 :] = [(f"{len(stages[0]) - _MOST_INPUTS_DRAWN + 1} more", "factors")]
    if len(stages) > 6:
        stages[3:-2] = [[(f"{len(stages) - 5} more", stages[3][0][1])]]
    across = np.array([0, *(0.6 + np.arange(1, len(stages)))])
    pitches = [1 + 0.3 * max(shape.count("\n") for _, shape in stage) for stage in stages]
    tallest = max(len(stage) * pitch for stage, pitch in zip(stages, pitches, strict=True))
    places = [
        [(x, ((len(stage) - 1) / 2 - row) * pitch) for row in range(len(stage))]
        for x, stage, pitch in zip(across, stages, pitches, strict=True)
    ]
    half_widths = [0.75] + [0.36] * (len(stages) - 2) + [0.46]
    hidden = {"visible": False, "fixedrange": True}
    chart = style.figure(
        "",
        "",
        height=round(40 + 48 * max(tallest, 3)),
        showlegend=False,
        xaxis=hidden | {"range": [-0.8, across[-1] + 0.5]},
        yaxis=hidden | {"range": [-max(tallest, 3) / 2, max(tallest, 3) / 2]},
    )
    for index, (stage, spots, half) in enumerate(zip(stages, places, half_widths, strict=True)):
        colour = NEUTRAL if index == 0 else PART_COLOURS["test"] if index == len(stages) - 1 else MODEL
        for (name, shape), (x, y) in zip(stage, spots, strict=True):
            tall = 0.41 + 0.15 * shape.count("\n")
            chart.add_shape(
                type="rect",
                x0=x - half,
                x1=x + half,
                y0=y - tall,
                y1=y + tall,
                line={"color": colour, "width": 1},
                fillcolor=style.faint(colour),
            )
            shape = shape.replace("\n", "<br>")
            label = name if len(name) <= 24 else f"{name[:23]}…"
            chart.add_annotation(x=x, y=y, text=f"<b>{text(label)}</b><br>{shape}", showarrow=False, font_size=11)
            for to_x, to_y in places[index + 1] if index + 1 < len(stages) else ():
                ends = {"x": [x + half, to_x - half_widths[index + 1]], "y": [y, to_y]}
                chart.add_scatter(mode="lines", line={"color": NEUTRAL, "width": 1}, hoverinfo="skip", **ends)
    return chart
