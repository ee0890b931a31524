"""A trained net. It prices in double-precision NumPy, so scoring never waits for TensorFlow."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.model import Model, Priced
from pricing_core.nets.inputs import Batch, Inputs
from pricing_core.nets.settings import Settings
from pricing_core.notices import Frozen, Notice, about_rows
from pricing_core.spec import Spec, Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import TARGET_NAMES

#: A ReLU head can give zero. Such a risk is priced at this share of the average instead, with a warning.
FLOOR = 0.01
_CHUNK = 16_384


class Description(Frozen):
    """``scales`` turn each head's output into a rate: its training average, times any rebalancing."""

    inputs: Inputs
    settings: Settings
    scales: dict[Target, float]
    kept_epoch: int


@dataclass(frozen=True, eq=False, repr=False)
class NetModel(Model):
    """``history`` has a row for each epoch, with each head's loss on training and validation rows."""

    about: Description
    weights: dict[str, Floats]
    history: pd.DataFrame

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(self.about.scales)

    @property
    def parameters(self) -> int:
        return sum(weight.size for weight in self.weights.values())

    def _price(self, rows: Rows) -> Priced:
        batch = self.about.inputs.encode(rows)
        rates, notices = {}, list(batch.notices)
        for target, output in forward(self.about.settings, self.targets, self.weights, batch).items():
            if self.about.settings.classic and (dead := output < FLOOR).any():
                problem = f"The net's {TARGET_NAMES[target].lower()} head gives zero, or nearly"
                treatment = f"Priced at {FLOOR:.0%} of the average, which is no usable price. Use the default preset."
                notices.append(about_rows("dead_head", problem, treatment, rows.positions(dead)))
                output = np.maximum(output, FLOOR)
            rates[target] = output * self.about.scales[target]
        return Priced(rates, tuple(notices))

    def _archive(self) -> Archive:
        arrays = {f"weights/{name}": weight for name, weight in self.weights.items()}
        return Archive({"net": self.about.model_dump(mode="json")}, tables={"history": self.history}, arrays=arrays)

    @classmethod
    def _restore(cls, spec: Spec, notices: tuple[Notice, ...], archive: Archive) -> Self:
        about = Description.model_validate(archive.manifest["net"])
        weights = {name.removeprefix("weights/"): array for name, array in archive.arrays.items()}
        last_levels = np.array([[len(item.table.labels) - 1 for item in about.inputs.embedded]], dtype=int)
        probe = Batch(last_levels, np.zeros((1, sum(item.width for item in about.inputs.scaled))), ())
        forward(about.settings, tuple(about.scales), weights, probe)  # fails here if any weight is missing or misshapen
        return cls(spec, notices, about, weights, archive.tables["history"])


def forward(
    settings: Settings, targets: tuple[Target, ...], weights: dict[str, Floats], batch: Batch
) -> dict[Target, Floats]:
    """The heads' outputs. This mirrors `network.build_network`, and a test holds the two together."""
    exact = {name: weight.astype(float) for name, weight in weights.items()}
    outputs = {target: np.empty(len(batch.codes)) for target in targets}
    for start in range(0, len(batch.codes), _CHUNK):
        rows = slice(start, start + _CHUNK)
        embedded = [exact[f"embedding_{index}/0"][codes] for index, codes in enumerate(batch.codes[rows].T)]
        hidden = np.hstack([*embedded, batch.numbers[rows]])
        for layer in range(settings.layers):
            hidden = np.maximum(hidden @ exact[f"dense_{layer}/0"] + exact[f"dense_{layer}/1"], 0)
        for target in targets:
            head = hidden @ exact[f"{target}/0"][:, 0] + exact[f"{target}/1"][0]
            outputs[target][rows] = np.maximum(head, 0) if settings.classic else np.exp(head)
    return outputs
