"""A stacked autoencoder, pre-trained a layer at a time. Importing this loads TensorFlow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.nets import loop
from pricing_core.nets.loop import Course, Output, keras
from pricing_core.progress import Progress

#: Unlike tanh, this does not level off, so codes beyond those seen in training still move the curve.
ACTIVATION = "leaky_relu"

_LEAST_STEPS_AN_EPOCH = 32


@dataclass(frozen=True, eq=False)
class Autoencoder:
    """``losses`` has the last training loss of each greedy stage, then of the whole net after fine-tuning."""

    encoders: Sequence[Any]
    decoders: Sequence[Any]
    losses: Sequence[float]

    def encode(self, curves: Floats) -> Floats:
        return np.asarray(_through(self.encoders, curves.astype(np.float32)), dtype=float)

    def decode(self, codes: Floats) -> Floats:
        return np.asarray(_through(self.decoders, codes.astype(np.float32)), dtype=float)


def train_autoencoder(curves: Floats, widths: Sequence[int], course: Course, progress: Progress) -> Autoencoder:
    """Each pair of layers first learns to rebuild the output of the pair before. Then all are tuned together."""
    loop.start_afresh(course.seed)
    repeats = max(course.batch_size * _LEAST_STEPS_AN_EPOCH // len(curves), 1)
    rows, stages = np.tile(np.arange(len(curves)), repeats), len(widths) + 1
    encoders: list[Any] = []
    decoders: list[Any] = []
    losses, values = [], curves
    for stage, width in enumerate(widths):
        encoder = keras.layers.Dense(width, None if stage == len(widths) - 1 else ACTIVATION)
        decoder = keras.layers.Dense(values.shape[1], None if stage == 0 else ACTIVATION)
        losses.append(_rebuild([encoder, decoder], values, rows, replace(course, run=(stage, stages)), progress))
        encoders, decoders = [*encoders, encoder], [decoder, *decoders]
        values = np.asarray(encoder(values.astype(np.float32)))
    gently = replace(course, learning_rate=course.learning_rate / 3, run=(stages - 1, stages))
    losses.append(_rebuild([*encoders, *decoders], curves, rows, gently, progress))
    return Autoencoder(encoders, decoders, losses)


def _through(layers: Sequence[Any], values: Any) -> Any:
    for layer in layers:
        values = layer(values)
    return values


def _rebuild(layers: Sequence[Any], values: Floats, rows: Codes, course: Course, progress: Progress) -> float:
    given = keras.Input((values.shape[1],))
    network = keras.Model([given], [keras.layers.Identity(name="curve")(_through(layers, given))])
    outputs = [Output("curve", values, np.ones(len(values)), "mse")]
    return loop.train(network, (values,), outputs, course, progress, rows=rows).history[-1]["curve_train"]
