"""An LSTM that predicts the next value of a series from the last few. Importing this loads TensorFlow."""

from collections.abc import Callable

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.nets import loop
from pricing_core.nets.loop import Course, Output, keras
from pricing_core.progress import Progress

UNITS = 8


def train_lstm(
    pasts: Floats, nexts: Floats, validating: Mask, course: Course, progress: Progress
) -> Callable[[Floats], Floats]:
    """A function from rows of past values to the next value of each."""
    loop.start_afresh(course.seed)
    past = keras.Input((pasts.shape[1], 1), name="past")
    memory = keras.layers.LSTM(UNITS, unroll=True)
    # It starts by predicting zero, so it keeps only what the validation rows bear out.
    head = keras.layers.Dense(1, use_bias=False, kernel_initializer="zeros", name="step")
    # The answer to a mirrored past is mirrored, so a calm past predicts zero and no bias builds up over the years.
    network = keras.Model([past], [head(memory(past) - memory(-past))])
    outputs = [Output("step", nexts, np.ones(len(nexts)), "mse")]
    rows, validation = np.flatnonzero(~validating), np.flatnonzero(validating)
    loop.train(network, (pasts[..., None],), outputs, course, progress, rows=rows, validation=validation)

    def predict(rows: Floats) -> Floats:
        return np.ravel(network([rows[..., None].astype(np.float32)], training=False)).astype(float)

    return predict
