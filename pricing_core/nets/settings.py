"""A spec's net settings, with the gaps filled from its preset and the size of the data."""

import math

from pricing_core.notices import Frozen
from pricing_core.spec import Activation, Loss, ModelSpec, Target

#: The share of training rows kept aside to decide when to stop.
VALIDATION_FOLDS = 10

_DEFAULT_LOSSES: dict[Target, Loss] = {"frequency": "poisson", "severity": "gamma", "risk_premium": "tweedie"}
_CLASSIC_LOSSES: dict[Target, Loss] = {
    "frequency": "poisson",
    "severity": "squared_log_error",
    "risk_premium": "squared_error",
}


class Settings(Frozen):
    classic: bool
    layers: int
    width: int
    embedding_width: int | None
    epochs: int
    batch_size: int
    learning_rate: float
    losses: dict[Target, Loss]
    activation: Activation
    dropout: float
    batch_norm: bool
    skip: bool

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
    usual = _CLASSIC_LOSSES if classic else _DEFAULT_LOSSES
    return Settings(
        classic=classic,
        layers=model.layers or 3,
        width=model.width or 64,
        embedding_width=model.embedding_width or (2 if classic else None),
        epochs=epochs if model.epochs is None else model.epochs,
        batch_size=batch_size,
        learning_rate=model.learning_rate or (0.001 if classic else 0.003),
        losses={target: getattr(model.losses, target) or loss for target, loss in usual.items()},
        activation=model.activation,
        dropout=model.dropout,
        batch_norm=model.batch_norm,
        skip=model.skip,
    )
