"""Each row's rate, from factors and their coefficients."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pricing_core.arrays import Codes, Floats, look_up
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.curves import Factor
from pricing_core.factors.tables import Encoded
from pricing_core.notices import Notice
from pricing_core.spec import Target


def encode_all(
    factors: Sequence[Factor], rows: Rows, out_of_fold: Mapping[str, Codes] | None = None
) -> Iterator[Encoded]:
    """One factor at a time, since a curve's basis can be as long as the rows."""
    unused = dict(out_of_fold or {})  # where two factors share a name, these are the first one's
    for factor in factors:
        encoding = factor.encode(rows)
        yield replace(encoding, codes=unused.pop(factor.name, encoding.codes))


def rates_of(encoded: Iterable[Encoded], beta: Floats, rows: int) -> tuple[Floats, list[Notice]]:
    """Each row's rate before any base rate, from coefficients on their own scale."""
    eta, rest, notices = np.full(rows, beta[0]), beta[1:], list[Notice]()
    for encoding in encoded:
        own, rest = np.split(rest, [encoding.basis.shape[1]])
        # Not a matrix product: BLAS may round differently with the number of values in the file.
        eta += look_up((encoding.basis * own).sum(axis=1), encoding.codes)
        notices += encoding.notices
    return np.exp(eta), notices


def fitted_rates(encoded: Iterable[Encoded], beta: Floats, target: Target, portfolio: Portfolio) -> Floats:
    """Each row's rate, with any base rate."""
    rate, base_rate = rates_of(encoded, beta, len(portfolio))[0], portfolio.offset_rate(target)
    return rate if base_rate is None else rate * base_rate
