"""Distributions with the log link, written for sums over rating cells.

The loss is half the deviance, less a constant that `Family.perfect_loss` restores.
"""

import numpy as np
from scipy.special import gammaln, log_wright_bessel

from pricing_core.arrays import Floats
from pricing_core.data.cells import Cells
from pricing_core.evaluation.deviance import nil_claim_reference
from pricing_core.notices import Frozen

#: The Gamma loss of a cell of nil claims is a straight line. Newton's steps need some curvature there, and this much
#: for each claim changes their length but not where they end.
_NIL_CURVATURE = 1e-3


class Family(Frozen):
    """Variance is ``dispersion × mean ** power``. With ``theta``, counts are negative binomial instead."""

    power: float
    theta: float | None = None
    overdispersed: bool = False

    @property
    def name(self) -> str:
        if self.theta is not None:
            return f"Negative binomial (theta {self.theta:.4g})"
        if self.power == 1:
            return "Over-dispersed Poisson" if self.overdispersed else "Poisson"
        return "Gamma" if self.power == 2 else f"Tweedie (power {self.power:.4g})"

    @property
    def estimates_dispersion(self) -> bool:
        return self.power != 1 or self.overdispersed

    def derivatives(self, eta: Floats, weight: Floats, total: Floats, count: Floats) -> tuple[float, Floats, Floats]:
        """The summed loss, and its first and second derivatives in each linear predictor."""
        power = self.power
        if power == 1:
            expected = np.exp(eta)
            expected *= weight
            if self.theta is None:
                return float(expected.sum() - total @ eta), expected - total, expected
            size = count * self.theta
            pull = (total + size) * expected / (size + expected)
            loss = (total + size) @ np.log1p(expected / size) - total @ eta
            return float(loss), pull - total, pull * size / (size + expected)
        falling = total * np.exp((1 - power) * eta)
        if power == 2:
            curvature = np.where(total > 0, falling, _NIL_CURVATURE * weight)
            return float(falling.sum() + weight @ eta), weight - falling, curvature
        rising = weight * np.exp((2 - power) * eta)
        loss = rising.sum() / (2 - power) + falling.sum() / (power - 1)
        return float(loss), rising - falling, (2 - power) * rising + (power - 1) * falling

    def perfect_loss(self, cells: Cells) -> float:
        """The loss of a model that fits every row exactly. Of the rows without a cost, only nil claims add to it."""
        weight, total = cells.claim_weight, cells.claim_total
        loss = self.derivatives(np.log(total / weight), weight, total, np.ones(len(total)))[0]
        if self.has_nil_claims(cells):
            claims = cells.weight.sum()
            loss += (claims - weight.sum()) * np.log(nil_claim_reference(total.sum() / claims))
        return loss

    def has_nil_claims(self, cells: Cells) -> bool:
        """Whether this is a Gamma model of rows that include a zero, and so only a quasi-likelihood."""
        return bool(self.power == 2 and cells.count.sum() > len(cells.claim_total))

    def information(self, mean: Floats, cells: Cells) -> Floats:
        """Each cell's expected (Fisher) information, for a dispersion of one."""
        information = cells.weight * mean ** (2 - self.power)
        return information if self.theta is None else information / (1 + information / (cells.count * self.theta))

    def pearson(self, mean: Floats, cells: Cells) -> float:
        """Pearson's chi-squared over the rows."""
        variance = mean**self.power
        if self.theta is not None:
            variance = variance * (1 + mean * cells.weight / (cells.count * self.theta))
        squares = (cells.claim_total**2 / cells.claim_weight) @ (1 / variance[cells.claim_cell])
        return max(float(squares + (cells.weight * mean - 2 * cells.total) @ (mean / variance)), 0.0)

    def log_likelihood(self, deviance: float, cells: Cells) -> float | None:
        """Over the rows, at the likeliest dispersion. None where there is no likelihood.

        Pearson's dispersion would not do here: one large claim moves it, and AIC with it, by more than any factor.
        """
        total = cells.claim_total
        if self.overdispersed or self.has_nil_claims(cells):
            return None
        if self.power == 1:
            perfect = total * np.log(total) - total - gammaln(total + 1)
            if (theta := self.theta) is not None:
                perfect += gammaln(total + theta) - gammaln(theta) + total
                perfect -= total * np.log(total + theta) + theta * np.log1p(total / theta)
            return float(perfect.sum() - deviance / 2)
        if deviance <= 1e-9 * abs(self.perfect_loss(cells)):
            return None
        from scipy.optimize import minimize_scalar  # slow to import, and not needed for claim counts

        actual = total / cells.claim_weight

        def misfit(log_dispersion: float) -> float:
            precision = cells.claim_weight / np.exp(log_dispersion)
            at_mean = _gamma_at_its_mean if self.power == 2 else self._tweedie_at_its_mean
            return float(deviance / (2 * np.exp(log_dispersion)) - at_mean(actual, precision).sum())

        guess = np.log(deviance / len(total))
        return -float(minimize_scalar(misfit, bounds=(guess - 6, guess + 2), options={"xatol": 1e-6}).fun)

    def _tweedie_at_its_mean(self, actual: Floats, precision: Floats) -> Floats:
        power = self.power
        claim_shape = (2 - power) / (power - 1)
        claims = precision * actual ** (2 - power) / (2 - power)
        log_argument = np.log(claims) + claim_shape * np.log(precision * actual ** (2 - power) / (power - 1))
        # With very many claims on a row the series overflows, and there the saddlepoint is all but exact.
        series = (claims < 1e4) & (log_argument < 700)
        density = 0.5 * np.log(precision / (2 * np.pi * actual**power))
        density[series] = (
            log_wright_bessel(claim_shape, 0, np.exp(log_argument[series].clip(-700)))
            - np.log(actual[series])
            - claims[series] / (power - 1)
        )
        return density


def _gamma_at_its_mean(actual: Floats, shape: Floats) -> Floats:
    return np.asarray(shape * np.log(shape) - shape - np.log(actual) - gammaln(shape))
