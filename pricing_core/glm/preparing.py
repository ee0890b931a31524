"""The problem of one target of a spec, with frequency's base rate taken net of severity where it is a premium."""

from dataclasses import dataclass

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.base_rates import cost_in_claims, has_premium_base, net_of_severity
from pricing_core.factors.curves import Factor
from pricing_core.glm.building import build_problem
from pricing_core.glm.problem import Problem
from pricing_core.glm.rates import encode_all, rates_of
from pricing_core.glm.sample import Sample
from pricing_core.glm.settling import attempt, settle
from pricing_core.spec import Spec, Target


@dataclass(frozen=True, eq=False)
class Severity:
    """A fitted severity, as far as it is needed to price rows."""

    factors: tuple[Factor, ...]
    beta: Floats

    def of(self, portfolio: Portfolio) -> Floats:
        return rates_of(encode_all(self.factors, portfolio.rows), self.beta, len(portfolio))[0]


@dataclass(frozen=True, eq=False)
class Prepared:
    """``train`` holds the rows as the problem sees them. With a ``severity``, their base rate is net of it."""

    problem: Problem
    train: Portfolio
    severity: Severity | None = None

    def on(self, portfolio: Portfolio) -> Sample:
        """Rows to judge a solution by. Net of a severity it sets the risk premium, so it is judged on their cost."""
        if self.severity is None:
            return self.problem.on(portfolio)
        return self.problem.on(cost_in_claims(portfolio, self.severity.of(portfolio)))


def prepare_target(spec: Spec, train: Portfolio, target: Target) -> Prepared:
    if target != "frequency" or not has_premium_base(spec, train):
        return Prepared(build_problem(spec, train, target), train)
    severity = _unshrunk_severity(spec, train)
    net = net_of_severity(train, severity.of(train))
    return Prepared(build_problem(spec, net, target), net, severity)


def _unshrunk_severity(spec: Spec, train: Portfolio) -> Severity:
    """What a penalty took from severity would otherwise be taken from the premium, however right the base rate is."""
    plain = spec.with_model(alpha=0, severity_alpha=None, eliminate_above=None, eliminate_by="level")
    problem = build_problem(plain, train, "severity")
    return Severity(problem.factors, settle(problem, attempt(problem, 0, 0), plain, train).beta)
