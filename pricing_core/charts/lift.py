"""The lift chart."""

import pandas as pd
import plotly.graph_objects as go

from pricing_core.charts import style
from pricing_core.charts.style import PART_COLOURS


def lift_chart(bands: pd.DataFrame, top: float) -> go.Figure:
    """One target on one part. Charts that share ``top`` can be compared side by side."""
    target, part, names = (bands["target"].iloc[0], bands["part"].iloc[0], [str(band) for band in bands["band"]])
    axis = style.rate_axis(target) | {"range": [0, top]}
    chart = style.over_volume(
        names, bands["weight"], "Band, from lowest prediction to highest", style.WEIGHT_TITLES[target], axis
    )
    chart.add_scatter(
        x=names, y=bands["predicted"], name="Predicted", yaxis="y2", mode="lines+markers", line_color=PART_COLOURS[part]
    )
    return style.add_actuals(chart, names, bands)
