"""Training the net. Importing this loads TensorFlow."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError
from pricing_core.factors.learning import Learner
from pricing_core.model import price
from pricing_core.nets.heads import Head, build_heads
from pricing_core.nets.inputs import Batch, learn_inputs
from pricing_core.nets.model import Description, NetModel, forward
from pricing_core.nets.network import CLASSIC_LOSSES, build_network, deviance_loss, keras, start_afresh, tf, weights_of
from pricing_core.nets.settings import VALIDATION_FOLDS, Settings, resolve
from pricing_core.notices import Notice, distinct
from pricing_core.progress import Progress
from pricing_core.spec import Spec

#: With fewer rows than this, too few can be spared to judge when to stop.
_LEAST_ROWS_TO_VALIDATE = 100


def train_net(spec: Spec, portfolio: Portfolio, progress: Progress) -> NetModel:
    train = portfolio.train
    settings, heads = resolve(spec.model, len(train)), build_heads(spec, train)
    learner = Learner(train, train.response(spec.targets[0]))
    inputs = learn_inputs(learner, spec.factors, settings)
    batch, notices = inputs.encode(train.rows), [*data_notices(spec, portfolio), *learner.notices]

    validating = np.zeros(len(train), dtype=bool)
    if not settings.classic and train.unit_count >= _LEAST_ROWS_TO_VALIDATE:
        validating = train.folds(VALIDATION_FOLDS, spec.model.seed) == 0
    elif not settings.classic:
        found = "There are too few training rows to keep some aside for validation"
        notices.append(
            Notice(code="no_validation", problem=found, treatment="Every epoch is run, so the net may overfit.")
        )

    start_afresh(spec.model.seed)
    network = build_network(inputs, settings, spec.targets)
    rows = np.flatnonzero(~validating)
    compile_network(network, settings, heads, len(rows))
    watcher = _Watcher(settings, heads, progress)
    network.fit(
        batches(batch, heads, rows, settings.batch_size, spec.model.seed),
        validation_data=batches(batch, heads, np.flatnonzero(validating), 8192, None) if validating.any() else None,
        epochs=settings.epochs,
        callbacks=[watcher],
        shuffle=False,
        verbose=0,
    )

    scales = {head.target: head.average for head in heads}
    weights = weights_of(network) if settings.classic else watcher.weights
    if not settings.classic:
        scales = _rebalanced(forward(settings, spec.targets, weights, batch), train)
    about = Description(inputs=inputs, settings=settings, scales=scales, kept_epoch=watcher.kept_epoch)
    model = NetModel(spec, (), about, weights, pd.DataFrame(watcher.history))
    if settings.classic:
        notices += price(model, train.rows).notices
    return replace(model, notices=distinct(notices))


def compile_network(network: Any, settings: Settings, heads: list[Head], rows: int) -> None:
    steps = math.ceil(rows / settings.batch_size)
    losses: list[Any]
    if settings.classic:
        # At a constant learning rate the last batches jolt every price by several percent. The steps are
        # plain Adam's, but the weights that are kept are their running average.
        optimizer = keras.optimizers.Adam(
            settings.learning_rate,
            use_ema=True,
            ema_momentum=1 - 1 / max(min(2 * steps, steps * settings.epochs / 10), 1),
        )
        losses = [CLASSIC_LOSSES[head.target] for head in heads]
    else:
        schedule = keras.optimizers.schedules.CosineDecay(settings.learning_rate, steps * settings.epochs, alpha=0.01)
        optimizer, losses = keras.optimizers.Adam(schedule), [deviance_loss(head.power) for head in heads]
    # Lists in the heads' order, never dictionaries: Keras has matched those to the wrong outputs.
    network.compile(
        optimizer,
        loss=losses,
        loss_weights=[head.share for head in heads],
        jit_compile=False,  # on a CPU, compiling costs about as much as it saves
        steps_per_execution=min(steps, 64),
    )


def batches(batch: Batch, heads: list[Head], rows: Codes, size: int, seed: int | None) -> Any:
    """These rows as a data set of equal batches, in a new order each epoch if there is a seed.

    The last batch is filled with rows of weight zero, since each new shape is compiled again.
    """
    size = min(size, len(rows))
    padded = np.append(rows, np.full(-len(rows) % size, rows[0]))
    real = (np.arange(len(padded)) < len(rows)) * len(padded) / len(rows)
    tensors = (
        (tf.constant(batch.codes[padded]), tf.constant(batch.numbers[padded], tf.float32)),
        tuple(tf.constant(head.actual[padded, None], tf.float32) for head in heads),
        tuple(tf.constant(head.weight[padded] * real, tf.float32) for head in heads),
    )

    def order(draw: Any) -> Any:
        index = tf.range(len(padded))
        shuffled = index if seed is None else tf.random.experimental.stateless_shuffle(index, tf.stack([draw, 0]))
        return tf.data.Dataset.from_tensor_slices(tf.reshape(shuffled, (-1, size)))

    draws = tf.data.Dataset.random((seed or 0) + 1, rerandomize_each_iteration=True).take(1)
    indices = draws.flat_map(order).apply(tf.data.experimental.assert_cardinality(len(padded) // size))
    return indices.map(lambda index: tf.nest.map_structure(lambda tensor: tf.gather(tensor, index), tensors)).prefetch(
        2
    )


class _Watcher(keras.callbacks.Callback):
    """Reports each epoch, keeps the best weights, and stops early, on a cancel, or when the loss is lost."""

    def __init__(self, settings: Settings, heads: list[Head], progress: Progress) -> None:
        super().__init__()
        self._settings, self._heads, self._progress = settings, heads, progress
        self._best = np.inf
        self.history: list[dict[str, float]] = []
        self.weights: dict[str, Floats] = {}
        self.kept_epoch = 0

    def on_train_batch_end(self, batch: int, logs: dict[str, float] | None = None) -> None:
        self._progress.stop_if_cancelled()

    def on_epoch_end(self, epoch: int, logs: dict[str, float]) -> None:
        done, epochs = epoch + 1, self._settings.epochs
        weights = weights_of(self.model)
        if not (np.isfinite(list(logs.values())).all() and all(np.isfinite(w).all() for w in weights.values())):
            raise FitError(
                f"The loss stopped being a number in epoch {done}, so there is no result. Lower the learning rate."
            )
        record: dict[str, float] = {"epoch": done}
        for head in self._heads:
            key, share = (f"{head.target}_loss", 1.0) if len(self._heads) > 1 else ("loss", head.share)
            for prefix, rows in (("", "train"), ("val_", "validation")):
                if prefix + key in logs:
                    record[f"{head.target}_{rows}"] = float(logs[prefix + key]) / share
        self.history.append(record)
        if "val_loss" not in logs or logs["val_loss"] < self._best:
            self._best, self.weights, self.kept_epoch = logs.get("val_loss", np.inf), weights, done
        elif done - self.kept_epoch >= max(5, epochs // 4):
            self.model.stop_training = True
        self._progress.update(done / epochs, f"Epoch {done} of {epochs}", record)


def _rebalanced(outputs: dict[Any, Floats], train: Portfolio) -> dict[Any, float]:
    """Scales at which predicted equals actual on the training rows."""
    scales = {}
    for target, output in outputs.items():
        response, base_rate = train.response(target), train.offset_rate(target)
        expected = response.weight @ (output if base_rate is None else output * base_rate)
        if not (np.isfinite(expected) and output.min() > 0):
            raise FitError("Training diverged, so there is no result. Lower the learning rate.")
        scales[target] = float(response.total.sum() / expected)
    return scales
