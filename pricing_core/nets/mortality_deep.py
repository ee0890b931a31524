"""One net for the log death rates of many populations (Richman and Wüthrich). Importing this loads TensorFlow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.nets import loop
from pricing_core.nets.loop import Course, Output, keras
from pricing_core.progress import Progress

EMBEDDING_WIDTH = 5
LAYERS = 5

_EMBEDDED = ("age", "sex", "country")
_ROWS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Cells:
    """``codes`` has a column each for age, sex and country. ``time`` is the scaled year."""

    codes: Codes
    time: Floats


@dataclass(frozen=True)
class Design:
    width: int
    activation: str
    dropout: float
    sigmoid: bool


def train_deep(
    known: Cells, log_rates: Floats, weights: Floats, wanted: Cells, design: Design, course: Course, progress: Progress
) -> tuple[Floats, Floats]:
    """One net's log rates for the ``wanted`` cells, and its age embedding."""
    if design.sigmoid:
        origin, unit = log_rates.min(), np.ptp(log_rates) or 1.0
    else:
        origin, unit = np.average(log_rates, weights=weights), log_rates.std() or 1.0
    loop.start_afresh(course.seed)
    network = _network((wanted.codes.max(axis=0) + 1).tolist(), design)
    output = Output("log_rate", (log_rates - origin) / unit, weights / weights.mean(), "mse")
    trained = loop.train(network, (known.codes, known.time[:, None]), [output], course, progress)
    return origin + unit * _predict(network, wanted), trained.weights["age/0"].astype(float)


def _network(sizes: Sequence[int], design: Design) -> Any:
    layers = keras.layers
    codes, time = keras.Input((len(_EMBEDDED),), dtype="int32", name="codes"), keras.Input((1,), name="time")
    embedded = [
        layers.Embedding(size, EMBEDDING_WIDTH, name=name)(codes[:, index])
        for index, (name, size) in enumerate(zip(_EMBEDDED, sizes, strict=True))
    ]
    hidden = features = layers.Concatenate()([time, *embedded])
    for layer in range(LAYERS):
        if layer == LAYERS - 1:
            hidden = layers.Concatenate()([features, hidden])
        hidden = layers.Dense(design.width, activation=design.activation)(hidden)
        # With Keras's momentum of 0.99, a short run ends before the running averages have caught up.
        hidden = layers.BatchNormalization(momentum=0.95)(hidden)
        hidden = layers.Dropout(design.dropout)(hidden)
    head = layers.Dense(1, "sigmoid" if design.sigmoid else None, kernel_initializer="zeros", name="log_rate")
    return keras.Model([codes, time], [head(hidden)])


def _predict(network: Any, cells: Cells) -> Floats:
    codes, time = cells.codes.astype(np.int32), cells.time[:, None].astype(np.float32)
    pieces = [
        network([codes[start : start + _ROWS_AT_ONCE], time[start : start + _ROWS_AT_ONCE]], training=False)
        for start in range(0, len(codes), _ROWS_AT_ONCE)
    ]
    return np.concatenate([np.ravel(piece) for piece in pieces]).astype(float)
