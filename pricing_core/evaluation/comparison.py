"""Several models on the same rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, paired, ratio, sum_by
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.errors import DataError, SpecError
from pricing_core.evaluation.deviance import average_rate, row_deviances, variance_power
from pricing_core.evaluation.lift import equal_bands, experience, total_interval
from pricing_core.factors.grouping import Grouping, grouped
from pricing_core.model import Model, price
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES

#: The bootstrap draws blocks of policies, and ranks predictions in bins, so its cost is that of one pass.
_BLOCKS, _BINS, _DRAWS = 1000, 1000, 1000


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each model's rates on one part. All are judged by the first model's deviance.

    ``apart`` names the models that use exposure as an input, whose scores are not comparable.
    """

    part: Portfolio
    target: Target
    power: float
    response: Response
    rates: dict[str, Floats]
    average: Floats
    apart: frozenset[str]

    @classmethod
    def of(cls, models: Mapping[str, Model], portfolio: Portfolio, target: Target, part: str) -> Self:
        if not models or (lacking := [name for name, model in models.items() if target not in model.targets]):
            raise SpecError(f"'{lacking[0]}' does not predict {target}." if models else "Choose a model to compare.")
        rows = portfolio.part(part)
        if not (response := rows.response(target)).total.any():
            raise DataError(f"The {part} rows hold no claims to judge {TARGET_NAMES[target].lower()} by.")
        power = variance_power(next(iter(models.values())).spec, target)
        rates = {name: price(model, rows.rows).rates[target] for name, model in models.items()}
        apart = frozenset(name for name, m in models.items() if m.spec.model.learn_exposure and target != "severity")
        return cls(rows, target, power, response, rates, average_rate(portfolio.train, rows, target, power), apart)

    def leaderboard(self, reference: str | None = None, seed: int = 0) -> pd.DataFrame:
        """Best first. Each difference is from ``reference``, by default the best, with a paired 95% interval."""
        table = self.scores()
        table["comparable"] = ~table["model"].isin(self.apart)
        table = table.sort_values(["comparable", "deviance"], ascending=[False, True], ignore_index=True)
        if (reference := table["model"][0] if reference is None else reference) not in self.rates:
            raise SpecError(f"The reference '{reference}' is not among the models.")
        draws = self._bootstrap(seed)
        for score in ("deviance", "gini", "actual_over_expected"):
            gap = table[score] - table[score][table["model"] == reference].iloc[0]
            drawn = np.array([draws[name][score] - draws[reference][score] for name in table["model"]])
            # The first draw is the rows as they are, which takes out the little that binning adds.
            limits = np.nanquantile(drawn[:, 1:] - drawn[:, :1], [0.025, 0.975], axis=1) + gap.to_numpy()
            table[f"{score}_difference"], (table[f"{score}_lower"], table[f"{score}_upper"]) = gap, limits
        return table.assign(reference=reference)

    def lorenz(self, points: int = 100) -> pd.DataFrame:
        """The share of actual claims or cost in each share of the weight, from the lowest prediction up."""
        curves = []
        for name, rate in self.rates.items():
            actual = equal_bands(rate, self.response.weight, {"actual": self.response.total}, points)["actual"]
            shares = {
                "weight_share": np.linspace(0, 1, points + 1),
                "actual_share": np.append(0, actual.cumsum() / actual.sum()),
            }
            curves.append(pd.DataFrame({"model": name, **shares}))
        return pd.concat(curves, ignore_index=True)

    def double_lift(self, first: str, second: str, bands: int = 10) -> pd.DataFrame:
        """Bands from where ``first`` is lowest against ``second`` to where it is highest."""
        order = np.round(np.log(self.rates[first] / self.rates[second]), 12)
        values = self._values(first, second)
        sums = equal_bands(order, self.response.weight, values, bands)
        return _against_actual([str(band + 1) for band in range(bands)], sums, (first, second))

    def by_column(self, name: str) -> pd.DataFrame:
        """Actual and each model's expected rate, for each level of any column."""
        levels = grouped(self.part, name)
        sums = {key: levels.sums(values) for key, values in self._values(*self.rates).items()}
        return _against_actual(levels.labels, sums, tuple(self.rates))

    def binned_residuals(self, name: str, bins: int = 40) -> pd.DataFrame:
        """Actual less expected in standard deviations, in bins of equal expected claims or cost."""
        values = experience(self.response, self.rates[name], self.power)
        sums = equal_bands(self.rates[name], values["expected"], values, bins)
        return pd.DataFrame(
            {
                "weight": sums["weight"],
                "predicted": sums["expected"] / sums["weight"],
                "actual": sums["actual"] / sums["weight"],
                "residual": ratio(sums["actual"] - sums["expected"], np.sqrt(sums["variance"]), 0.0),
            }
        )

    def stability(self, groups: Grouping) -> pd.DataFrame:
        """Each model's scores within each group, such as a year or a fold."""
        chosen = {label: groups.codes == code for code, label in enumerate(groups.labels)}
        tables = [
            pd.DataFrame({"group": label, **self.scores(rows)})
            for label, rows in chosen.items()
            if self.response.total[rows].any()
        ]
        return pd.concat(tables, ignore_index=True)

    def loss_ratios(self, name: str, premium: Floats, bands: int = 10) -> pd.DataFrame:
        """Bands of equal earned premium, from the lowest predicted loss ratio. ``premium`` is a yearly rate."""
        if self.target != "risk_premium":
            raise SpecError("Loss ratios need a model of risk premium.")
        priced = premium > 0
        if not priced.any():
            raise DataError("The current premium is empty, zero or negative on every row.")
        earned = np.where(priced, premium, 0.0) * self.response.weight
        order = ratio(self.rates[name], np.where(priced, premium, 0.0), 0.0)
        sums = equal_bands(order, earned, self._values(name) | {"weight": earned}, bands)
        return _against_actual([str(band + 1) for band in range(bands)], sums, (name,))

    def _values(self, *names: str) -> dict[str, Floats]:
        expected = {f"model/{name}": self.response.weight * self.rates[name] for name in names}
        return experience(self.response, self.rates[names[0]], self.power) | expected

    def scores(self, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
        response = Response(self.response.weight[rows], self.response.total[rows])
        null, records = row_deviances(response, self.average[rows], self.power).sum(), []
        for name, rate in self.rates.items():
            deviance = row_deviances(response, rate[rows], self.power).sum()
            records.append(
                {
                    "model": name,
                    "deviance": deviance,
                    "explained": 1 - deviance / null if null > 0 else np.nan,
                    "gini": gini(response, rate[rows]),
                    "actual_over_expected": response.total.sum() / (response.weight @ rate[rows]),
                }
            )
        return pd.DataFrame(records)

    def _bootstrap(self, seed: int) -> dict[str, dict[str, Floats]]:
        count, response = min(self.part.unit_count, _BLOCKS), self.response
        block = self.part.folds(count, seed)
        times = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _DRAWS + 1).astype(float)
        times[0] = 1

        def drawn(values: Floats, bins: Codes | None = None) -> Floats:
            if bins is None:
                return np.asarray(times @ sum_by(block, values, count))
            return np.asarray(times @ sum_by(paired(block, bins, _BINS), values, count * _BINS).reshape(count, -1))

        draws = {}
        for name, rate in self.rates.items():
            pool = np.unique(rate, return_inverse=True)[1]
            weight = np.bincount(pool, response.weight)
            bins = np.minimum((np.cumsum(weight) - weight) / weight.sum() * _BINS, _BINS - 1).astype(int)[pool]
            draws[name] = {
                "deviance": drawn(row_deviances(response, rate, self.power)),
                "gini": _gini(drawn(response.weight, bins), drawn(response.total, bins)),
                "actual_over_expected": ratio(drawn(response.total), drawn(response.weight * rate)),
            }
        return draws


def gini(response: Response, predicted: Floats) -> float:
    """Twice the area between the diagonal and the Lorenz curve of actuals, ordered by prediction. Ties are pooled.

    >>> gini(Response(np.ones(4), np.array([0.0, 0, 0, 1])), np.array([1.0, 2, 3, 4]))
    0.75
    """
    pool = np.unique(predicted, return_inverse=True)[1]
    return float(_gini(np.bincount(pool, response.weight), np.bincount(pool, response.total)))


def _gini(weight: Floats, total: Floats) -> Floats:
    area = (weight * (total.cumsum(axis=-1) - total / 2)).sum(axis=-1)
    return 1 - 2 * ratio(area, weight.sum(axis=-1) * total.sum(axis=-1))


def fold_groups(part: Portfolio, count: int = 5, seed: int = 0) -> Grouping:
    return Grouping(part.folds(count, seed), [f"Fold {fold + 1}" for fold in range(count)], False)


def _against_actual(labels: list[str], sums: dict[str, Floats], names: tuple[str, ...]) -> pd.DataFrame:
    """A row for each model and level."""
    weight = sums["weight"]
    lower, upper = total_interval(sums["actual"], ratio(sums["variance"], sums["expected"], 1.0))
    shared = {
        key: ratio(value, weight) for key, value in (("actual", sums["actual"]), ("lower", lower), ("upper", upper))
    }
    tables = [
        pd.DataFrame(
            {"model": name, "level": labels, "weight": weight, "predicted": ratio(expected, weight), **shared}
        ).assign(actual_over_expected=ratio(sums["actual"], expected))
        for name in dict.fromkeys(names)
        for expected in [sums[f"model/{name}"]]
    ]
    return pd.concat(tables, ignore_index=True)
