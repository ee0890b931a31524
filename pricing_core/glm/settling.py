"""From a problem to coefficients that are fit to price with: elimination, the fallback for thin data, and balance."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import FitError
from pricing_core.glm.credibility import credibility_fit
from pricing_core.glm.elimination import eliminate
from pricing_core.glm.inference import fitted_terms
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.rates import encode_all, fitted_rates
from pricing_core.glm.thinness import is_too_thin
from pricing_core.notices import Notice
from pricing_core.spec import Spec
from pricing_core.wording import TARGET_NAMES, counted, figure, percent

#: Beyond this variance of a log price, the full model's p-values are no guide to what should be eliminated.
_MOST_VARIANCE_TO_ELIMINATE = 1.0
#: A model of costs may miss the cost that it was fitted to by this share.
_MOST_MISS_OF_COST = 0.02
#: Up to this many terms, a GLM is left as maximum likelihood has it, even if it misses by more.
_FEW_TERMS = 20


@dataclass(frozen=True, eq=False)
class Settled:
    """``beta`` is on each term's own scale, and its intercept includes the multiple ``balance``."""

    solution: Solution
    beta: Floats
    balance: float
    steps: pd.DataFrame | None
    notices: tuple[Notice, ...]


def attempt(problem: Problem, alpha: float, l1_ratio: float, near: Solution | None = None) -> Solution | None:
    """The solution, or None where it does not converge, which leaves the credibility fit to try."""
    try:
        return problem.solve(alpha, l1_ratio, near=near)
    except FitError:
        return None


def sound(problem: Problem, solution: Solution | None, train: Portfolio, alpha: float, l1_ratio: float) -> Solution:
    """The solution if the claims determine its prices, and otherwise the credibility fit."""
    if solution is not None and not is_too_thin(problem, solution, train):
        return solution
    return credibility_fit(problem, train, alpha, l1_ratio)


def settle(
    problem: Problem,
    solution: Solution | None,
    spec: Spec,
    train: Portfolio,
    *,
    noiseless: bool = False,
    always_balance: bool = False,
) -> Settled:
    """``noiseless`` outcomes are another model's prices, which are never too few."""
    model = spec.model
    steps = None
    if model.eliminate_above is not None:
        if solution is None or is_too_thin(problem, solution, train, least_limit=_MOST_VARIANCE_TO_ELIMINATE):
            solution = credibility_fit(problem, train, 0, 0)
        threshold = 1.0 if solution.by_credibility else model.eliminate_above
        solution, steps = eliminate(problem, solution, threshold, model.eliminate_by)
    if solution is None or not (noiseless or solution.by_credibility):
        solution = sound(problem, solution, train, model.alpha_for(problem.target), model.l1_ratio_for(problem.target))
    notices = [_thin_notice(problem, train)] if solution.by_credibility else []

    beta, expected = _with_fitted_total(problem, solution, train)
    actual = float(problem.sample.cells.total.sum())
    balance = 1.0
    if problem.target != "frequency" and solution.by_credibility:
        balance = actual / expected
    elif problem.target != "frequency" and abs(expected / actual - 1) > _MOST_MISS_OF_COST:
        is_large = fitted_terms(solution).sum() > _FEW_TERMS
        # A GLM on its own stays the fit that other software gives. Among perils, no one judges each part's total.
        if always_balance or (is_large and train.peril is not None and "risk_premium" in spec.outputs):
            balance = actual / expected
        notices.append(_balance_notice(problem, actual, expected, mended=balance != 1))
    beta[0] += np.log(balance)
    return Settled(solution, beta, balance, steps, tuple(notices))


def _with_fitted_total(problem: Problem, solution: Solution, train: Portfolio) -> tuple[Floats, float]:
    """The coefficients on their own scale, and their total on the training rows without the provisional prices."""
    beta = problem.reported(solution.beta)
    sample = problem.fitted_sample(solution)
    if problem.risk_levels is None:
        return beta, float(sample.cells.weight @ np.exp(sample.predictor(solution.beta)))
    # Risk groups are fitted out of fold but priced as finally grouped, so the intercept is fitted again.
    response = train.response(problem.target)
    if solution.limit is not None:
        codes = [encoding.codes for encoding in encode_all(problem.factors, train.rows, problem.out_of_fold)]
        response = replace(response, weight=response.weight * ~problem.is_separated(solution, codes))
    rate = fitted_rates(encode_all(problem.factors, train.rows), beta, problem.target, train)
    multiple = response.best_multiple(rate, sample.family.power)
    beta[0] += np.log(multiple)
    return beta, multiple * float(response.weight @ rate)


def _thin_notice(problem: Problem, train: Portfolio) -> Notice:
    cells = problem.sample.cells
    claims = {"frequency": cells.total.sum(), "severity": problem.sample.weight, "risk_premium": len(cells.claim_total)}
    evidence = counted(round(claims[problem.target]), "claim")
    return Notice(
        code="too_thin",
        problem=f"{TARGET_NAMES[problem.target]} model: it is saturated or too thin, with "
        f"{counted(len(problem.scale), 'parameter')} for {evidence}, so its prices would be mostly noise",
        treatment="Each factor is shrunk towards its average by credibility instead, and there are no p-values. "
        "Use fewer factors or levels for an ordinary fit.",
        target=problem.target,
        amount=None if train.amount is None else float(train.amount.sum()),
    )


def _balance_notice(problem: Problem, actual: float, expected: float, *, mended: bool) -> Notice:
    side = "over" if expected > actual else "under"
    treatment = "It is left as fitted. Cap large claims, or rebalance the plan."
    if mended:
        treatment = f"Every price is multiplied by {figure(actual / expected)}, so that the totals agree."
    return Notice(
        code="rebalanced" if mended else "unbalanced",
        problem=f"{TARGET_NAMES[problem.target]} model: its fitted cost is {percent(abs(expected / actual - 1))} "
        f"{side} the actual cost of {figure(actual)}",
        treatment=treatment,
        warning=False,
        target=problem.target,
        amount=abs(expected - actual),
    )
