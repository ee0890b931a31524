"""The geometry of the report's small charts, which its template draws as SVG."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.wording import figure

WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 460, 230, 58, 24, 62


@dataclass(frozen=True)
class Sketch:
    """Everything is in pixels. A series is its name, its colour and its points."""

    title: str
    bars: list[tuple[float, float, float]]
    series: list[tuple[str, str, list[tuple[float, float]]]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def sketch(title: str, labels: list[str], volume: pd.Series, series: dict[str, tuple[str, pd.Series]]) -> Sketch:
    """Rates by level, over bars of their weight."""
    step, floor = (WIDTH - LEFT) / len(labels), HEIGHT - BOTTOM
    across = LEFT + step * (np.arange(len(labels)) + 0.5)
    top = float(np.nanmax([values.max() for _, values in series.values()]))
    unit = 10 ** np.floor(np.log10(top))
    tick = next(size for size in unit * np.array([0.3, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5]) if top <= 4 * size)

    def height(values: np.ndarray) -> np.ndarray:
        return np.round(floor - values / (4 * tick) * (floor - TOP), 1)

    tall = 0.4 * (floor - TOP) * volume.to_numpy(float) / volume.max()
    points = [
        (
            name,
            colour,
            [(round(x, 1), y) for x, y in zip(across, height(values.to_numpy(float)), strict=True) if np.isfinite(y)],
        )
        for name, (colour, values) in series.items()
    ]
    every = len(labels) // 16 + 1
    return Sketch(
        title,
        [(round(x - 0.4 * step, 1), round(0.8 * step, 1), round(h, 1)) for x, h in zip(across, tall, strict=True)],
        points,
        [(round(x, 1), label[:14]) for x, label in list(zip(across, labels, strict=True))[::every]],
        [(float(height(np.array(index * tick))), figure(index * tick)) for index in range(5)],
    )
