"""What a user should be told of a fitted GLM's terms."""

from collections.abc import Iterator

import numpy as np

from pricing_core.arrays import Mask
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.curves import Curve
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.tables import ALIASED, NO_CLAIMS, NO_SEVERITY
from pricing_core.notices import Notice
from pricing_core.wording import TARGET_NAMES, agreeing


def fit_notices(problem: Problem, solution: Solution, notes: list[str], train: Portfolio) -> Iterator[Notice]:
    noted = np.array(notes)
    aliased = noted == ALIASED
    if aliased.any():
        found = _agreeing(
            aliased,
            "is constant, or repeats what earlier terms already say",
            "are constant, or repeat what earlier terms already say",
        )
        treatment = _agreeing(
            aliased, "It was left out, and has no estimate.", "They were left out, and have no estimate."
        )
        yield _about_terms(problem, "aliased", aliased, found, treatment)

    shared = problem.aliased & (noted == "")
    if shared.any() and not solution.by_credibility:
        found = f"{_agreeing(shared, 'is', 'are')} determined by earlier terms"
        treatment = "The penalty shares the effect among them, so their separate relativities mean little."
        yield _about_terms(problem, "aliased", shared, found, treatment)

    provisional = (noted == NO_CLAIMS) | problem.without_claims
    if provisional.any():
        has = _agreeing(provisional, "has", "have")
        separates = _agreeing(provisional, "separates", "separate")
        found = f"{has} exposure but no claims, or {separates} the rows without claims"
        if problem.target == "severity":
            found = f"{has} only nil claims"
        treatment = (
            f"{_agreeing(provisional, 'Its relativity is', 'Their relativities are')} provisional, held finite by a "
            f"prior or the penalty. Group {_agreeing(provisional, 'the', 'each')} level with another, or use a "
            "stronger penalty."
        )
        amount = _provisional_cost(problem, solution, train)
        yield _about_terms(problem, "no_claims", provisional, found, treatment, amount)

    unclaimed = noted == NO_SEVERITY
    if unclaimed.any():
        found = f"{_agreeing(unclaimed, 'has', 'have')} no claims"
        treatment = f"{_agreeing(unclaimed, 'It takes', 'They take')} the base level's severity."
        yield _about_terms(problem, "no_severity", unclaimed, found, treatment)

    held = {factor.name for factor in problem.factors if any(factor.signs)}
    for factor in problem.factors:
        monotone = [column for column in factor.columns if column in held]
        if len(factor.columns) > 1 and monotone:
            found = f"the interaction '{factor.name}' involves a monotone factor"
            treatment = "Only the factor's own table is monotone. With the interaction, prices may not be."
            yield _notice(problem, "monotone_interaction", found, treatment, monotone[0])
        if not isinstance(factor, Curve) and len(factor.labels) == 1:
            found = f"factor '{factor.name}' is constant, with the one level '{factor.labels[0]}'"
            treatment = "It is aliased with the intercept, and has no estimate."
            yield _notice(problem, "aliased", found, treatment, factor.columns[0])


def _agreeing(terms: Mask, one: str, several: str) -> str:
    return agreeing(int(terms.sum()), one, several)


def _provisional_cost(problem: Problem, solution: Solution, train: Portfolio) -> float | None:
    """What the provisional prices charge the training rows, none of which had a cost."""
    if solution.limit is None or train.amount is None:
        return None
    cells = problem.sample.cells
    charged = float((cells.weight * solution.limit.separated) @ np.exp(problem.sample.predictor(solution.beta)))
    return charged * float(train.amount.sum() / cells.total.sum()) if problem.target == "frequency" else charged


def _about_terms(
    problem: Problem, code: str, terms: Mask, found: str, treatment: str, amount: float | None = None
) -> Notice:
    """The notice has a column where all the terms belong to one."""
    factors = [factor for factor, span in zip(problem.factors, problem.spans, strict=True) if terms[span].any()]
    columns = {column for factor in factors for column in factor.columns}
    column = columns.pop() if len(columns) == 1 else None
    return _notice(problem, code, f"{problem.describe(terms)} {found}", treatment, column, amount)


def _notice(
    problem: Problem, code: str, found: str, treatment: str, column: str | None, amount: float | None = None
) -> Notice:
    found = f"{TARGET_NAMES[problem.target]} model: {found}"
    return Notice(code=code, problem=found, treatment=treatment, column=column, target=problem.target, amount=amount)
