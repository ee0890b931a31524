"""Each factor's effect, measured so that it is the same whichever levels are the bases.

An interaction's terms hold a part of its two factors' own effects, and how large a part depends on their bases.
Here that part is handed back to the factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.factors.curves import Factor
from pricing_core.factors.tables import Interaction


@dataclass(frozen=True)
class Effect:
    """One factor's effect, which has a coefficient for each of the factor's terms, at ``span``.

    A factor gains ``received`` times the coefficients at ``borrowed``, which are its interactions'. An interaction
    gives up ``handed`` times its own to the terms at ``parents``. ``variance`` is the quadratic form in the effect's
    coefficients that gives its variance over the rows.
    """

    span: slice
    borrowed: Codes
    received: Floats
    parents: Codes
    handed: Floats
    variance: Floats

    def coefficients(self, beta: Floats) -> Floats:
        """The effect's coefficients. ``beta`` may be a matrix, whose rows are terms."""
        return np.asarray(beta[self.span] + self.received @ beta[self.borrowed])

    def alone(self, beta: Floats) -> Floats:
        """Coefficients for the whole design that give this effect and no other, up to a constant."""
        alone = np.zeros(len(beta))
        alone[self.span] = self.coefficients(beta)
        alone[self.parents] = -self.handed @ beta[self.span]
        return alone


def effects_of(factors: Sequence[Factor], spans: Sequence[slice], gram: Floats) -> list[Effect]:
    """An effect for each factor. ``gram`` is the design's Gram matrix, under the weights that averages use."""
    means = gram[0] / gram[0, 0]
    covariance = gram / gram[0, 0] - np.outer(means, means)
    positions = np.arange(len(gram))
    main_terms = {factor.name: positions[span] for factor, span in zip(factors, spans, strict=True)}
    none = positions[:0]

    parents = []
    handed = []
    for factor, span in zip(factors, spans, strict=True):
        columns = factor.columns if isinstance(factor, Interaction) else ()
        terms = np.concatenate([none, *(main_terms.get(column, none) for column in columns)])
        inverse = np.linalg.pinv(covariance[np.ix_(terms, terms)], rtol=1e-12, hermitian=True)
        parents.append(terms)
        handed.append(inverse @ covariance[terms, span])

    effects = []
    for index, span in enumerate(spans):
        own = positions[span]
        borrowed = none
        received = np.zeros((len(own), 0))
        for other, terms in enumerate(parents):
            if np.isin(terms, own).any():
                borrowed = np.append(borrowed, positions[spans[other]])
                received = np.hstack([received, handed[other][np.isin(terms, own)]])
        variance = covariance[span, span] - covariance[span, parents[index]] @ handed[index]
        effects.append(Effect(span, borrowed, received, parents[index], handed[index], variance))
    return effects
