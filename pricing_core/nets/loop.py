"""The training loop that every net shares: batches, progress, early stopping and cancel. It loads TensorFlow."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.errors import FitError
from pricing_core.nets.availability import NO_TENSORFLOW, can_train_nets
from pricing_core.progress import Progress
from pricing_core.threads import usable_cores

# TensorFlow reads these once, as it loads. oneDNN's kernels round differently from run to run.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
# These nets are chains of small steps, so handing them between threads costs more than it gains.
os.environ.setdefault("TF_NUM_INTEROP_THREADS", "1")
os.environ.setdefault("TF_NUM_INTRAOP_THREADS", str(usable_cores()))
os.environ["KERAS_BACKEND"] = "tensorflow"

if not can_train_nets():
    raise FitError(NO_TENSORFLOW)
try:
    import keras
    import tensorflow as tf
except ImportError as error:
    raise FitError(f"Training a net needs TensorFlow, which is installed but does not load: {error}") from None


@dataclass(frozen=True)
class Output:
    """What one of a net's outputs is trained on. ``name`` is its layer's, and ``share`` multiplies its loss."""

    name: str
    actual: Floats
    weight: Floats
    loss: Any
    share: float = 1.0


@dataclass(frozen=True)
class Course:
    """Adam on a cosine schedule, or with ``constant``, at one rate with the weights averaged over the last steps.

    ``averaged`` judges and keeps the running average of the weights on the cosine schedule too. An early epoch is
    often the best, and its last batches would otherwise jolt every price.
    ``run`` is this net's place among several, as (index, count), for the progress bar.
    """

    epochs: int
    batch_size: int
    learning_rate: float
    seed: int
    constant: bool = False
    run: tuple[int, int] = (0, 1)
    averaged: bool = False


@dataclass(frozen=True)
class Trained:
    """``weights`` are those of ``kept_epoch``, by ``layer/index``. The network is left holding them."""

    weights: dict[str, Floats]
    history: list[dict[str, float]]
    kept_epoch: int


def start_afresh(seed: int) -> None:
    """Call this before building a network, so that the seed fixes its first weights."""
    keras.backend.clear_session()
    keras.utils.set_random_seed(seed % 2**32)


def train(
    network: Any,
    inputs: Sequence[np.ndarray],
    outputs: Sequence[Output],
    course: Course,
    progress: Progress,
    *,
    rows: Codes | None = None,
    validation: Codes | None = None,
) -> Trained:
    """Train on ``rows``, which may repeat. With ``validation`` rows, keep the epoch that does best on them."""
    rows = np.arange(len(inputs[0])) if rows is None else rows
    steps = math.ceil(len(rows) / course.batch_size)
    # Lists in the outputs' order, never dictionaries: Keras has matched those to the wrong outputs.
    network.compile(
        _optimizer(course, steps),
        loss=[output.loss for output in outputs],
        loss_weights=[output.share for output in outputs],
        jit_compile=False,  # on a CPU, compiling costs about as much as it saves
        steps_per_execution=min(steps, 64),
    )
    watcher = _Watcher(course, outputs, progress)
    validated = validation is not None and len(validation) > 0
    network.fit(
        batches(inputs, outputs, rows, course.batch_size, course.seed),
        validation_data=batches(inputs, outputs, validation, 8192, None)
        if validation is not None and validated
        else None,
        epochs=course.epochs,
        callbacks=[keras.callbacks.SwapEMAWeights(swap_on_epoch=True)] * course.averaged + [watcher],
        shuffle=False,
        verbose=0,
    )
    if validated:
        network.set_weights(watcher.best_weights)
    return Trained(weights_of(network), watcher.history, watcher.kept_epoch)


def weights_of(network: Any) -> dict[str, Floats]:
    return {
        f"{layer.name}/{index}": weight for layer in network.layers for index, weight in enumerate(layer.get_weights())
    }


def batches(inputs: Sequence[np.ndarray], outputs: Sequence[Output], rows: Codes, size: int, seed: int | None) -> Any:
    """These rows as a data set of equal batches, in a new order each epoch if there is a seed.

    The last batch is filled with rows of weight zero, since each new shape is traced again.
    """
    size = min(size, len(rows))
    padded = np.resize(rows, len(rows) + -len(rows) % size)
    real = (np.arange(len(padded)) < len(rows)) * len(padded) / len(rows)
    tensors = (
        tuple(_tensor(values[padded]) for values in inputs),
        tuple(_tensor(output.actual[padded].reshape(len(padded), -1)) for output in outputs),
        tuple(_tensor(output.weight[padded] * real) for output in outputs),
    )

    # Neither function branches on a tensor, and AutoGraph's rewriting raises deprecation warnings on Python 3.13.
    @tf.autograph.experimental.do_not_convert
    def order(draw: Any) -> Any:
        index = tf.range(len(padded))
        shuffled = index if seed is None else tf.random.experimental.stateless_shuffle(index, tf.stack([draw, 0]))
        return tf.data.Dataset.from_tensor_slices(tf.reshape(shuffled, (-1, size)))

    @tf.autograph.experimental.do_not_convert
    def gather(index: Any) -> Any:
        return tf.nest.map_structure(lambda tensor: tf.gather(tensor, index), tensors)

    draws = tf.data.Dataset.random((seed or 0) + 1, rerandomize_each_iteration=True).take(1)
    indices = draws.flat_map(order).apply(tf.data.experimental.assert_cardinality(len(padded) // size))
    return indices.map(gather).prefetch(2)


def _tensor(values: np.ndarray) -> Any:
    return tf.constant(values.astype(np.float32 if values.dtype.kind == "f" else np.int32))


def _optimizer(course: Course, steps: int) -> Any:
    if course.constant:
        # At a constant learning rate the last batches jolt every price by several percent. The steps are
        # plain Adam's, but the weights that are kept are their running average.
        memory = max(min(2 * steps, steps * course.epochs / 10), 1)
        return keras.optimizers.Adam(course.learning_rate, use_ema=True, ema_momentum=1 - 1 / memory)
    schedule = keras.optimizers.schedules.CosineDecay(course.learning_rate, steps * course.epochs, alpha=0.01)
    return keras.optimizers.Adam(schedule, use_ema=course.averaged, ema_momentum=1 - 2 / max(steps, 4))


class _Watcher(keras.callbacks.Callback):
    """Reports each epoch, keeps the best weights, and stops early, on a cancel, or when the loss is lost."""

    def __init__(self, course: Course, outputs: Sequence[Output], progress: Progress) -> None:
        super().__init__()
        self._course, self._outputs, self._progress = course, outputs, progress
        self._best = np.inf
        self.history: list[dict[str, float]] = []
        self.best_weights: list[Floats] = []
        self.kept_epoch = 0

    def on_train_batch_end(self, batch: int, logs: dict[str, float] | None = None) -> None:
        self._progress.stop_if_cancelled()

    def on_epoch_end(self, epoch: int, logs: dict[str, float]) -> None:
        done, epochs, (run, runs) = epoch + 1, self._course.epochs, self._course.run
        weights = self.model.get_weights()
        if not (np.isfinite(list(logs.values())).all() and all(np.isfinite(weight).all() for weight in weights)):
            raise FitError(
                f"The loss stopped being a number in epoch {done}, so there is no result. Lower the learning rate."
            )
        record: dict[str, float] = {"run": run + 1, "epoch": done}
        for output in self._outputs:
            key, share = (f"{output.name}_loss", 1.0) if len(self._outputs) > 1 else ("loss", output.share)
            for prefix, rows in (("", "train"), ("val_", "validation")):
                if prefix + key in logs:
                    record[f"{output.name}_{rows}"] = float(logs[prefix + key]) / share
        self.history.append(record)
        if "val_loss" not in logs or logs["val_loss"] < self._best:
            self._best, self.best_weights, self.kept_epoch = logs.get("val_loss", np.inf), weights, done
        elif done - self.kept_epoch >= max(5, epochs // 4):
            self.model.stop_training = True
        place = f"Net {run + 1} of {runs}, epoch" if runs > 1 else "Epoch"
        self._progress.update((run + done / epochs) / runs, f"{place} {done} of {epochs}", record)
