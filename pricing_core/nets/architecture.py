"""The one description of a net that both Keras and NumPy build from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.learning import Learner
from pricing_core.nets.exposure import ExposureInput
from pricing_core.nets.heads import Head, heads_of
from pricing_core.nets.inputs import Batch, Inputs, learn_inputs, net_factors
from pricing_core.nets.reconstruction import Filler, hiding, learn_fillers
from pricing_core.nets.settings import Settings, resolve
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import Spec

NORM_EPSILON = 1e-3
#: The side net has few weights and one clear thing to learn, so it takes longer steps than the rest.
EXPOSURE_GAIN = 3.0
_CHUNK = 16_384
_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "elu": lambda x: np.where(x > 0, x, np.expm1(np.minimum(x, 0))),
    "swish": lambda x: x * expit(x),
}


class Architecture(Frozen):
    inputs: Inputs
    settings: Settings
    heads: tuple[Head, ...]
    exposure: ExposureInput | None = None
    fillers: tuple[Filler, ...] = ()

    @classmethod
    def learn(cls, spec: Spec, train: Portfolio) -> tuple[Self, list[Notice]]:
        settings, learner = resolve(spec.model, len(train)), Learner(train, train.response(spec.targets[0]))
        inputs = learn_inputs(learner, net_factors(spec), settings)
        column = spec.data.exposure if spec.model.learn_exposure else None
        return cls(
            inputs=inputs,
            settings=settings,
            heads=heads_of(spec),
            exposure=None if column is None else ExposureInput.learn(train, column),
            fillers=learn_fillers(inputs, train.rows) if spec.model.reconstruction else (),
        ), learner.notices


@dataclass(frozen=True)
class Forward:
    """A trained net in NumPy, in doubles. It mirrors `network.build_network`, and a test holds the two together."""

    net: Architecture
    weights: dict[str, Floats]

    def heads(self, batch: Batch, exposure: Floats | None) -> dict[str, Floats]:
        """Each head's output, by its name."""
        outputs = dict(
            zip(
                (head.name for head in self.net.heads),
                self._through([h.name for h in self.net.heads], batch),
                strict=True,
            )
        )
        multiplier = 1.0 if exposure is None else self.exposure_multiplier(exposure)
        for head in self.net.heads:
            raw = outputs[head.name][:, 0]
            output = np.maximum(raw, 0) if self.net.settings.classic else np.exp(raw)
            outputs[head.name] = output if head.target == "severity" else output * multiplier
        return outputs

    def fills(self, batch: Batch, hidden: Floats) -> list[Floats]:
        """Each filler's number, or the log odds of its levels."""
        return self._through([f"fill_{index}" for index in range(len(self.net.fillers))], batch, hidden)

    def exposure_multiplier(self, scaled: Floats) -> Floats:
        values, rows = np.unique(scaled, return_inverse=True)
        slope = self._dense("exposure_slope", np.tanh(self._dense("exposure_hidden", values[:, None])))[:, 0]
        return np.asarray(np.exp(EXPOSURE_GAIN * values * slope)[rows])

    def _through(self, layers: list[str], batch: Batch, hidden: Floats | None = None) -> list[Floats]:
        outputs = [np.empty((len(batch.codes), len(self.weights[f"{name}/1"]))) for name in layers]
        for start in range(0, len(batch.codes), _CHUNK):
            rows = slice(start, start + _CHUNK)
            embedded = [self.weights[f"embedding_{index}/0"][codes] for index, codes in enumerate(batch.codes[rows].T)]
            joined = np.hstack([*embedded, batch.numbers[rows]], dtype=float)
            if hidden is not None:
                shown = 1 - hidden[rows] @ hiding(self.net.inputs, self.net.fillers)
                joined = joined * shown + hidden[rows] @ self.weights["hidden_marks/0"]
            shared = self._shared(joined)
            for name, output in zip(layers, outputs, strict=True):
                output[rows] = self._dense(name, shared)
        return outputs

    def _shared(self, joined: Floats) -> Floats:
        settings, values = self.net.settings, joined
        for layer in range(settings.layers):
            step = self._dense(f"dense_{layer}", values)
            if settings.batch_norm:
                scale, shift, mean, variance = (self.weights[f"norm_{layer}/{i}"].astype(float) for i in range(4))
                step = (step - mean) / np.sqrt(variance + NORM_EPSILON) * scale + shift
            step = _ACTIVATIONS[settings.activation](step)
            values = values + step if settings.skip and layer else step
        return np.hstack([values, joined]) if settings.skip else values

    def _dense(self, name: str, values: Floats) -> Floats:
        return np.asarray(values @ self.weights[f"{name}/0"].astype(float) + self.weights[f"{name}/1"])
