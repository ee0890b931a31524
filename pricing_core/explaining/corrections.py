"""Where a CANN corrects its GLM, as a guide to what the GLM lacks."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, paired, ratio, sum_by
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.factors.grouping import grouped
from pricing_core.model import price
from pricing_core.nets.model import NetModel
from pricing_core.spec import Target

_PAIR_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Corrections:
    """On the training rows: the net's rate and the GLM's."""

    train: Portfolio
    columns: list[str]
    weight: Floats
    net: Floats
    glm: Floats

    @classmethod
    def of(cls, model: NetModel, portfolio: Portfolio, target: Target) -> Self:
        if model.glm is None:
            raise SpecError("This net did not start from a GLM.")
        train, spec = portfolio.train, model.spec
        columns = [
            name for name in spec.factor_columns if name not in spec.factors or spec.factors[name].kind != "text"
        ]
        rates = (price(own, train.rows).rates[target] for own in (model, model.glm))
        return cls(train, columns, train.response(target).weight, *rates)

    def ranking(self) -> pd.DataFrame:
        """The typical size of the correction that goes with each factor, and with each pair beyond its two factors."""
        expected, records = self.weight * self.glm, []
        logs = np.log(self.net / self.glm)
        logs -= np.average(logs, weights=expected)

        def explained(codes: Codes, values: Floats) -> Floats:
            size = int(codes.max()) + 1
            return np.asarray(ratio(sum_by(codes, expected * values, size), sum_by(codes, expected, size), 0.0)[codes])

        def size_of(effect: Floats) -> float:
            return float(np.sqrt(np.average(effect**2, weights=expected)))

        fine, rest = {name: grouped(self.train, name, 120).codes for name in self.columns}, logs.copy()
        effects = {name: np.zeros(len(logs)) for name in fine}
        for name, codes in [*fine.items()] * 4:  # backfitting, so that correlated factors share an effect once
            step = explained(codes, rest)
            effects[name], rest = effects[name] + step, rest - step
        records += [(name, "", size_of(effect)) for name, effect in effects.items()]
        coarse = {name: grouped(self.train, name, _PAIR_LEVELS) for name in self.columns}
        for first, second in combinations(coarse, 2):
            cells = paired(coarse[first].codes, coarse[second].codes, len(coarse[second].labels))
            records.append((first, second, size_of(explained(cells, rest))))
        table = pd.DataFrame(records, columns=["first", "second", "typical_correction"])
        return table.sort_values("typical_correction", ascending=False, ignore_index=True)

    def by_factor(self, name: str) -> pd.DataFrame:
        levels = grouped(self.train, name, 120 if grouped(self.train, name, 2).ordered else 40)
        weight, net, glm = (levels.sums(self.weight * rate) for rate in (1.0, self.net, self.glm))
        return pd.DataFrame({"level": levels.labels, "weight": weight, "relativity": ratio(net, glm)})

    def by_pair(self, first: str, second: str) -> pd.DataFrame:
        rows, columns = (grouped(self.train, name, _PAIR_LEVELS) for name in (first, second))
        cells = pd.MultiIndex.from_product([rows.labels, columns.labels]).to_frame(
            index=False, name=["first", "second"]
        )
        codes = paired(rows.codes, columns.codes, len(columns.labels))
        weight, net, glm = (sum_by(codes, self.weight * rate, len(cells)) for rate in (1.0, self.net, self.glm))
        return cells.assign(weight=weight, relativity=ratio(net, glm))
