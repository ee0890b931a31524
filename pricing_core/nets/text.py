"""Free text as a few numbers: the main directions in its runs of three to five letters (latent semantic analysis).

Runs of letters need no dictionary or download, and forgive misspellings and missing spaces.
"""

import re
from typing import Any, Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.notices import Frozen

_MOST_RUNS, _MOST_TEXTS = 3000, 100_000


class Worded(Frozen):
    """``directions`` has a row for each of ``runs``."""

    column: str
    runs: tuple[str, ...]
    rarity: tuple[float, ...]
    directions: tuple[tuple[float, ...], ...]
    centre: tuple[float, ...]

    @property
    def width(self) -> int:
        return len(self.centre)

    @classmethod
    def learn(cls, rows: Rows, column: str, width: int) -> Self:
        from sklearn.decomposition import TruncatedSVD  # slow to import

        codes, texts = _texts(rows, column)
        used = np.unique(codes)
        texts = [texts[code] for code in used[:: len(used) // _MOST_TEXTS + 1]]
        try:
            counter = _counter(min_df=2, max_features=_MOST_RUNS)
            counts = counter.fit_transform(texts)
        except ValueError:
            counts = np.empty((0, 0))
        if min(counts.shape) < 3:
            raise DataError(f"Factor '{column}' has too little text to learn from. Use it as a category.")
        rarity = np.log((1 + len(texts)) / (1 + np.asarray(counts.sum(axis=0)).ravel())) + 1
        svd = TruncatedSVD(min(width, min(counts.shape) - 1), random_state=0)
        scores = svd.fit_transform(_weighted(counts, rarity))
        # All the numbers together have the variance of four scaled factors, so that text does not drown the rest.
        scale = 2 / np.sqrt(scores.var(axis=0).sum() + 1e-12)
        return cls(
            column=column,
            runs=tuple(counter.get_feature_names_out()),
            rarity=tuple(rarity.round(6)),
            directions=tuple(map(tuple, (scale * svd.components_.T).round(6))),
            centre=tuple(scale * scores.mean(axis=0)),
        )

    def numbers(self, rows: Rows) -> Floats:
        codes, texts = _texts(rows, self.column)
        counts = _counter(vocabulary=self.runs).transform(texts)
        return np.asarray(_weighted(counts, np.array(self.rarity)) @ np.array(self.directions) - self.centre)[codes]


def _texts(rows: Rows, column: str) -> tuple[Codes, list[str]]:
    codes, distinct = pd.factorize(rows.series(column).astype("str").fillna(""), sort=True)
    return codes, [re.sub(r"[\W_]+", "", text.casefold()) for text in distinct] or [""]


def _counter(**settings: Any) -> Any:
    from sklearn.feature_extraction.text import CountVectorizer  # slow to import

    return CountVectorizer(analyzer="char", ngram_range=(3, 5), binary=True, dtype=float, **settings)


def _weighted(counts: Any, rarity: Floats) -> Any:
    from sklearn.preprocessing import normalize  # slow to import

    return normalize(counts.multiply(rarity).tocsr())
