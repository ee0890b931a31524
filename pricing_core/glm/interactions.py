"""Which pairs of factors a model misses, by a score test on a coarse two-way table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pricing_core.arrays import Codes, Floats, paired, ratio, sum_by
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.factors.curves import Curve, Factor
from pricing_core.factors.learning import Learner
from pricing_core.factors.tables import Bands, Category, Interaction
from pricing_core.glm.model import Component
from pricing_core.glm.rates import encode_all, fitted_rates
from pricing_core.spec import Target

#: The chance of calling any pair real when none is.
FALSE_ALARM = 0.05


@dataclass(frozen=True, eq=False)
class Residuals:
    """A model's training rows, with each factor cut as an interaction would cut it."""

    sides: dict[str, Category | Bands]
    codes: dict[str, Codes]
    response: Response
    rate: Floats
    power: float
    #: Turns the square of a cell's score into the sum of its rows' squares.
    evenness: Floats | None = None

    @classmethod
    def of(
        cls,
        factors: Sequence[Factor],
        beta: Floats,
        target: Target,
        power: float,
        train: Portfolio,
        out_of_fold: Mapping[str, Codes],
    ) -> Self:
        learner = Learner(train, train.response(target))
        own: dict[str, Category | Bands | Curve] = {}
        for factor in factors:
            if not isinstance(factor, Interaction):
                own.setdefault(factor.column, factor)  # a frequency that is net of severity may hold a column twice
        sides = {name: learner.coarse(factor) for name, factor in own.items()}
        codes = {name: side.assign(train.rows)[0] for name, side in sides.items()}
        for factor in own.values():
            if isinstance(factor, Category) and factor.name in out_of_fold:
                joined = sides[factor.name]
                assert isinstance(joined, Category)
                codes[factor.name] = factor.levels_in(joined)[out_of_fold[factor.name]]
        rate = fitted_rates(encode_all(factors, train.rows, out_of_fold), beta, target, train)
        if out_of_fold:  # a model's intercept is that of its final groups
            rate *= learner.response.best_multiple(rate, power)
        evenness = None if train.sums is None else train.sums.evenness
        return cls(sides, codes, learner.response, rate, power, evenness)

    @classmethod
    def of_component(cls, component: Component, train: Portfolio) -> Self:
        about = component.about
        return cls.of(
            about.factors, component.beta, about.target, about.family.power, train, component.out_of_fold(train)
        )

    def ranking(self) -> pd.DataFrame:
        """Every pair, strongest first. ``strength`` is the test statistic as a normal deviate."""
        information = self.response.weight * self.rate ** (2 - self.power)
        score = self.response.total * self.rate ** (1 - self.power) - information
        squares = score**2 if self.evenness is None else score**2 * self.evenness
        dispersion = squares.sum() / information.sum()
        if self.power == 1:
            # Among rating cells the largest rows hold the very patterns sought, which must not count as noise.
            dispersion, squares = (
                min(dispersion, (score**2 / information).sum() / self.response.rows),
                np.zeros(len(score)),
            )
        records = []
        for first, second in combinations(self.sides, 2):
            sums, volume, spread = self._tables(first, second, score, information, squares)
            # A cell's variance is at least what its own rows show, so one large claim cannot pass for a pattern.
            precision = ratio(volume**2, np.maximum(spread, dispersion * volume), 0.0)
            statistic, freedom = _beyond_margins(ratio(sums, volume, 0.0), precision)
            if freedom > 0:
                variance = 2 / (9 * freedom)
                strength = ((statistic / freedom) ** (1 / 3) - 1 + variance) / variance**0.5
                records.append((first, second, statistic, freedom, chdtrc(freedom, statistic), strength))
        table = pd.DataFrame(records, columns=["first", "second", "statistic", "df", "p_value", "strength"])
        return table.sort_values("strength", ascending=False, ignore_index=True)

    def actual_against_expected(self, first: str, second: str) -> pd.DataFrame:
        """A row for each cell of the two-way table."""
        response = self.response
        sums = self._tables(first, second, response.weight, response.total, response.weight * self.rate)
        weight, actual, expected = (table.ravel() for table in sums)
        levels = pd.MultiIndex.from_product([self.sides[first].labels, self.sides[second].labels])
        return levels.to_frame(index=False, name=["first", "second"]).assign(
            weight=weight, actual=actual, expected=expected, actual_over_expected=ratio(actual, expected)
        )

    def _tables(self, first: str, second: str, *values: Floats) -> list[Floats]:
        shape = (len(self.sides[first].labels), len(self.sides[second].labels))
        cell = paired(self.codes[first], self.codes[second], shape[1])
        return [sum_by(cell, value, shape[0] * shape[1]).reshape(shape) for value in values]


def _beyond_margins(deviation: Floats, precision: Floats) -> tuple[float, int]:
    """Chi-squared of what row and column effects leave unexplained, and its degrees of freedom."""
    rows, columns = np.nonzero(precision)
    if not len(rows):
        return 0.0, 0
    root = np.sqrt(precision[rows, columns])
    margins = np.hstack([np.eye(precision.shape[0])[rows], np.eye(precision.shape[1])[columns]]) * root[:, None]
    weighted = deviation[rows, columns] * root
    effects, _, rank, _ = np.linalg.lstsq(margins, weighted)
    return float(((weighted - margins @ effects) ** 2).sum()), len(rows) - int(rank)
