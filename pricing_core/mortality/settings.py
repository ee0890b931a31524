"""What to fit and forecast: a small checked value that travels as JSON."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from pricing_core.spec.table import Seed, Table

Model = Literal["lee-carter", "lstm", "deep", "autoencoder"]
Method = Literal["svd", "poisson", "net"]
Trend = Literal["random-walk", "arima"]
JumpOff = Literal["fitted", "recent"]

Age = Annotated[int, Field(ge=0, le=130)]
Lags = Annotated[int, Field(ge=0, le=5)]

MODEL_TITLES = {"lee-carter": "Lee-Carter", "lstm": "LSTM", "deep": "Deep net", "autoencoder": "Autoencoder"}
METHOD_TITLES = {"svd": "SVD", "poisson": "Poisson", "net": "embeddings"}

#: The models of a backtest, by the short names that choose them.
CONTENDERS: dict[str, dict[str, str]] = {
    "lee-carter": {},
    "poisson": {"method": "poisson"},
    "embeddings": {"method": "net"},
    "arima": {"trend": "arima"},
    "lstm": {"model": "lstm"},
    "deep": {"model": "deep"},
    "autoencoder": {"model": "autoencoder"},
}

_OWN_KEYS = ("method", "trend", "arima_order", "nets", "epochs", "codes", "seed")


class Settings(Table):
    """``None`` leaves a choice to the model. docs/mortality.md describes each key."""

    _called: ClassVar[str] = "the settings"

    model: Model = "lee-carter"
    method: Method = "svd"
    trend: Trend = "random-walk"
    arima_order: tuple[Lags, Lags] | None = None
    jump_off: JumpOff | None = None
    fit_from: int | None = None
    fit_until: int | None = None
    forecast_to: int | None = None
    min_age: Age | None = None
    max_age: Age | None = None
    countries: tuple[str, ...] = ()
    sexes: tuple[str, ...] = ()
    nets: int | None = Field(default=None, ge=1, le=100)
    epochs: int | None = Field(default=None, ge=1, le=5000)
    codes: int = Field(default=2, ge=1, le=6)
    seed: Seed = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for low, high, what in ((self.fit_from, self.fit_until, "year fitted"), (self.min_age, self.max_age, "age")):
            if low is not None and high is not None and low > high:
                raise ValueError(f"the first {what}, {low}, is after the last, {high}")
        return self

    @property
    def title(self) -> str:
        ways = [METHOD_TITLES[self.method]] if self.method != "svd" and self.uses("method") else []
        ways += ["ARIMA"] if self.uses("arima_order") else []
        return ", ".join([MODEL_TITLES[self.model], *ways])

    @property
    def trains(self) -> bool:
        """Whether TensorFlow is needed."""
        return self.model != "lee-carter" or self.method == "net"

    def uses(self, key: str) -> bool:
        """Whether a key has any effect on this model."""
        return {
            "method": self.model in ("lee-carter", "lstm"),
            "trend": self.model == "lee-carter",
            "arima_order": self.model == "lee-carter" and self.trend == "arima",
            "nets": self.model in ("lstm", "deep"),
            "epochs": self.model != "lee-carter",
            "codes": self.model == "autoencoder",
            "seed": self.trains,
        }.get(key, True)

    def idle(self) -> dict[str, Any]:
        """The keys that are set but have no effect, with their defaults."""
        defaults = {key: Settings.model_fields[key].default for key in _OWN_KEYS}
        return {key: usual for key, usual in defaults.items() if getattr(self, key) != usual and not self.uses(key)}

    def essential(self) -> Self:
        """Equal for two settings that give the same forecast."""
        return self.with_(**self.idle())

    def contender(self, name: str) -> Self:
        """One of the `CONTENDERS`, on the same years, ages and populations."""
        plain = {"model": "lee-carter", "method": "svd", "trend": "random-walk"}
        return self.with_(**plain | CONTENDERS[name]).essential()
