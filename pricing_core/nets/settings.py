"""A spec's net settings, with the gaps filled from its preset and the size of the data."""

import math

from pricing_core.notices import Frozen
from pricing_core.spec import ModelSpec

#: The share of training rows kept aside to decide when to stop.
VALIDATION_FOLDS = 10


class Settings(Frozen):
    classic: bool
    layers: int
    width: int
    embedding_width: int | None
    epochs: int
    batch_size: int
    learning_rate: float

    def embedding_for(self, levels: int) -> int:
        return self.embedding_width or max(2, math.ceil(levels**0.25))


def resolve(model: ModelSpec, rows: int) -> Settings:
    """
    >>> large, small = resolve(ModelSpec(kind="net"), 600_000), resolve(ModelSpec(kind="net"), 1_700)
    >>> (large.batch_size, large.epochs), (small.batch_size, small.epochs)
    ((2048, 15), (32, 60))
    """
    classic = model.preset == "classic"
    batch_size = model.batch_size or (32 if classic else min(max(2 ** round(math.log2(rows / 200)), 32), 2048))
    # About four thousand steps suit most data, however many passes that takes.
    epochs = 40 if classic else min(max(round(4000 / math.ceil(rows / batch_size)), 15), 60)
    return Settings(
        classic=classic,
        layers=model.layers or 3,
        width=model.width or 64,
        embedding_width=model.embedding_width or (2 if classic else None),
        epochs=model.epochs or epochs,
        batch_size=batch_size,
        learning_rate=model.learning_rate or (0.001 if classic else 0.003),
    )
