"""``[model]``: the kind of model, and its settings."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pricing_core.spec.table import Seed, Table, Target


class LossWeights(Table):
    frequency: float = Field(default=1.0, gt=0)
    severity: float = Field(default=1.0, gt=0)
    risk_premium: float = Field(default=1.0, gt=0)


Loss = Literal["poisson", "gamma", "tweedie", "squared_error", "squared_log_error"]
Activation = Literal["relu", "tanh", "elu", "swish"]


class Losses(Table):
    """A head without a loss of its own takes the preset's. Gamma is not defined where nothing was claimed."""

    frequency: Literal["poisson", "tweedie", "squared_error", "squared_log_error"] | None = None
    severity: Loss | None = None
    risk_premium: Literal["poisson", "tweedie", "squared_error", "squared_log_error"] | None = None


_KEYS_OF_KIND = {
    "glm": {"alpha", "severity_alpha", "l1_ratio", "severity_l1_ratio"}
    | {"eliminate_above", "eliminate_by", "family", "theta"},
    "auto": {"alpha", "severity_alpha", "max_interactions", "folds"},
    "net": {"preset", "layers", "width", "embedding_width", "epochs", "batch_size", "learning_rate"}
    | {"loss_weights", "losses", "activation", "dropout", "batch_norm", "skip", "cann", "learn_exposure"}
    | {"members", "bootstrap", "reconstruction"},
    "boosting": {"trees", "leaves", "min_leaf", "learning_rate"},
}
_KEYS_OF_EVERY_KIND = {"kind", "target", "tweedie_power", "seed", "by_peril"}


class ModelSpec(Table):
    kind: Literal["glm", "auto", "net", "boosting"] = "glm"
    target: Target | None = None
    tweedie_power: float = Field(default=1.5, gt=1, lt=2)
    seed: Seed = 0
    by_peril: bool = False

    alpha: float = Field(default=0.0, ge=0)
    severity_alpha: float | None = Field(default=None, ge=0)
    l1_ratio: float = Field(default=0.5, ge=0, le=1)
    severity_l1_ratio: float | None = Field(default=None, ge=0, le=1)
    family: Literal["poisson", "overdispersed_poisson", "negative_binomial"] = "poisson"
    theta: float | None = Field(default=None, gt=0)
    eliminate_above: float | None = Field(default=None, gt=0, lt=1)
    eliminate_by: Literal["level", "factor"] = "level"

    max_interactions: int = Field(default=3, ge=0, le=20)
    folds: int = Field(default=5, ge=2, le=20)

    preset: Literal["default", "classic"] = "default"
    layers: int | None = Field(default=None, ge=1, le=12)
    width: int | None = Field(default=None, ge=2, le=1024)
    embedding_width: int | None = Field(default=None, ge=1, le=64)
    epochs: int | None = Field(default=None, ge=0, le=10_000)
    batch_size: int | None = Field(default=None, ge=1, le=1_000_000)
    learning_rate: float | None = Field(default=None, gt=0)
    loss_weights: LossWeights = LossWeights()
    losses: Losses = Losses()
    activation: Activation = "relu"
    dropout: float = Field(default=0.0, ge=0, le=0.9)
    batch_norm: bool = False
    skip: bool = False
    cann: bool = False
    learn_exposure: bool = False
    members: int = Field(default=1, ge=1, le=100)
    bootstrap: bool = False
    reconstruction: float = Field(default=0.0, ge=0)

    trees: int = Field(default=1000, ge=1, le=10_000)
    leaves: int = Field(default=16, ge=2, le=32)
    min_leaf: int | None = Field(default=None, ge=1)

    def alpha_for(self, target: Target) -> float:
        return self.severity_alpha if target == "severity" and self.severity_alpha is not None else self.alpha

    def l1_ratio_for(self, target: Target) -> float:
        if target == "severity" and self.severity_l1_ratio is not None:
            return self.severity_l1_ratio
        return self.l1_ratio

    @model_validator(mode="after")
    def _check(self) -> Self:
        # A setting that was silently ignored would look as if it had been applied.
        for key, field in type(self).model_fields.items():
            if key not in _KEYS_OF_KIND[self.kind] | _KEYS_OF_EVERY_KIND and getattr(self, key) != field.default:
                raise ValueError(f"'{key}' has no effect on a model of kind '{self.kind}'; remove it")
        if self.eliminate_above is not None and (self.alpha or self.severity_alpha):
            raise ValueError("'eliminate_above' needs alpha = 0: a penalised model has no ordinary p-values")
        if self.theta is not None and self.family != "negative_binomial":
            raise ValueError("'theta' belongs to family = 'negative_binomial'")
        if self.family != "poisson" and self.target not in (None, "frequency"):
            raise ValueError("'family' chooses the distribution of claim counts, so it needs a frequency model")
        if self.by_peril and self.target == "severity":
            raise ValueError("severities alone cannot be added over perils; leave out 'target'")
        if self.bootstrap and self.members == 1:
            raise ValueError("'bootstrap' needs several 'members'")
        if self.preset == "classic" and (self.cann or self.learn_exposure):
            raise ValueError("'cann' and 'learn_exposure' need the default preset's exponential heads")
        if self.learn_exposure and self.target == "severity":
            raise ValueError("exposure has no part in severity, so 'learn_exposure' has no effect")
        return self
