"""The Keras net and its losses. Importing this loads TensorFlow, which takes seconds."""

from collections.abc import Callable
from typing import Any

from pricing_core.nets.architecture import EXPOSURE_GAIN, NORM_EPSILON, Architecture
from pricing_core.nets.loop import keras, tf
from pricing_core.nets.reconstruction import hiding
from pricing_core.nets.settings import Settings
from pricing_core.spec import Loss

layers, ops = keras.layers, keras.ops

#: The Gamma loss of a zero has no least value, so a nil claim counts as this share of the average claim.
_NIL_CLAIM = 1e-3


def build_network(net: Architecture) -> Any:
    """Takes codes, numbers and offsets, then any scaled exposure and hidden cells. Gives the heads, then any fills.

    Every head starts at one times its offset, which is the training average, or the GLM of a CANN.
    """
    inputs, settings = net.inputs, net.settings
    codes = keras.Input((len(inputs.embedded),), dtype="int32")
    numbers, offsets = keras.Input((inputs.number_count,)), keras.Input((len(net.heads),))
    given = [codes, numbers, offsets]
    embedded = [
        layers.Embedding(
            len(item.table.labels),
            item.width,
            name=f"embedding_{index}",
        )(codes[:, index])
        for index, item in enumerate(inputs.embedded)
    ]
    joined = ops.concatenate([*embedded, numbers, ops.cast(codes[:, :0], "float32")], axis=1)
    shared = _shared_layers(settings)

    multiplier = None
    if net.exposure is not None:
        given.append(exposure := keras.Input((1,)))
        side = layers.Dense(8, "tanh", bias_initializer="random_normal", name="exposure_hidden")(exposure)
        multiplier = ops.exp(
            EXPOSURE_GAIN * exposure * layers.Dense(1, kernel_initializer="zeros", name="exposure_slope")(side)
        )

    start = {"activation": "relu", "bias_initializer": "ones"} if settings.classic else {"activation": "exponential"}
    top, outputs = shared(joined), []
    for index, head in enumerate(net.heads):
        own = layers.Dense(1, kernel_initializer="zeros", name=head.name, **start)(top)
        scaled = [multiplier] if multiplier is not None and head.target != "severity" else []
        outputs.append(layers.Multiply(name=f"{head.name}_rate")([own, offsets[:, index : index + 1], *scaled]))

    if net.fillers:  # a second pass, so that the prices are never trained on damaged rows
        given.append(hidden := keras.Input((len(net.fillers),)))
        shown = 1 - ops.matmul(hidden, hiding(inputs, net.fillers).astype("float32"))
        top = shared(joined * shown + layers.Dense(inputs.width, use_bias=False, name="hidden_marks")(hidden))
        outputs += [layers.Dense(filler.width, name=f"fill_{index}")(top) for index, filler in enumerate(net.fillers)]
    return keras.Model(given, outputs)


def _shared_layers(settings: Settings) -> Callable[[Any], Any]:
    blocks = [
        [layers.Dense(settings.width, name=f"dense_{layer}")]
        + [layers.BatchNormalization(momentum=0.9, epsilon=NORM_EPSILON, name=f"norm_{layer}")] * settings.batch_norm
        + [layers.Activation(settings.activation)]
        + [layers.Dropout(settings.dropout)] * bool(settings.dropout)
        for layer in range(settings.layers)
    ]

    def apply(joined: Any) -> Any:
        values = joined
        for index, block in enumerate(blocks):
            step = values
            for layer in block:
                step = layer(step)
            values = values + step if settings.skip and index else step
        return ops.concatenate([values, joined], axis=1) if settings.skip else values

    return apply


def head_loss(loss: Loss, tweedie_power: float, *, classic: bool) -> Any:
    """A ReLU head can give zero, at which only Keras's own losses are finite."""
    if loss.startswith("squared"):
        return "mse" if loss == "squared_error" else "mean_squared_logarithmic_error"
    if classic and loss == "poisson":
        return "poisson"
    return _deviance({"poisson": 1.0, "gamma": 2.0, "tweedie": tweedie_power}[loss], 1e-3 if classic else 0.0)


def fill_loss(*, of_levels: bool) -> Any:
    return keras.losses.SparseCategoricalCrossentropy(from_logits=True) if of_levels else "mse"


def _deviance(power: float, floor: float) -> Callable[[Any, Any], Any]:
    """The Tweedie unit deviance: Poisson at power 1, and Gamma at 2."""

    def deviance(actual: Any, predicted: Any) -> Any:
        predicted += floor
        if power == 1:
            half = tf.math.xlogy(actual, actual / predicted) - actual + predicted
        elif power == 2:
            actual = tf.where(actual > 0, actual, _NIL_CLAIM)
            half = actual / predicted - tf.math.log(actual / predicted) - 1
        else:
            half = (
                predicted ** (2 - power) / (2 - power)
                + actual * predicted ** (1 - power) / (power - 1)
                - actual ** (2 - power) / ((power - 1) * (2 - power))
            )
        return 2 * half[:, 0]

    return deviance
