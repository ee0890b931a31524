"""The Keras net and its losses. Importing this loads TensorFlow, which takes seconds."""

from collections.abc import Callable
from typing import Any

from pricing_core.nets.inputs import Inputs
from pricing_core.nets.loop import keras, tf
from pricing_core.nets.settings import Settings
from pricing_core.spec import Target

CLASSIC_LOSSES = {"frequency": "poisson", "severity": "mean_squared_logarithmic_error", "risk_premium": "mse"}


def build_network(inputs: Inputs, settings: Settings, targets: tuple[Target, ...]) -> Any:
    """Takes ``[codes, numbers]``. Every head starts at one, which is its target's training average."""
    layers = keras.layers
    codes = keras.Input((len(inputs.embedded),), dtype="int32", name="codes")
    numbers = keras.Input((sum(item.width for item in inputs.scaled),), name="numbers")
    embedded = [
        layers.Embedding(len(item.table.labels), item.width, name=f"embedding_{index}")(codes[:, index])
        for index, item in enumerate(inputs.embedded)
    ]
    hidden = keras.ops.concatenate([*embedded, numbers, keras.ops.cast(codes[:, :0], "float32")], axis=1)
    for layer in range(settings.layers):
        hidden = layers.Dense(settings.width, activation="relu", name=f"dense_{layer}")(hidden)
    start = {"activation": "relu", "bias_initializer": "ones"} if settings.classic else {"activation": "exponential"}
    heads = [layers.Dense(1, kernel_initializer="zeros", name=target, **start)(hidden) for target in targets]
    return keras.Model([codes, numbers], heads)


def deviance_loss(power: float) -> Callable[[Any, Any], Any]:
    """The Tweedie unit deviance: Poisson at power 1, and Gamma at 2."""

    def deviance(actual: Any, predicted: Any) -> Any:
        if power == 1:
            half = tf.math.xlogy(actual, actual / predicted) - actual + predicted
        elif power == 2:
            half = actual / predicted - tf.math.log(actual / predicted) - 1
        else:
            half = (
                predicted ** (2 - power) / (2 - power)
                + actual * predicted ** (1 - power) / (power - 1)
                - actual ** (2 - power) / ((power - 1) * (2 - power))
            )
        return 2 * half[:, 0]

    return deviance
