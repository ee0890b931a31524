"""Coefficient paths: the solution at each of many alphas, each starting from the one before."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.errors import SpecError
from pricing_core.glm.problem import INTERCEPT, Problem, Solution
from pricing_core.threads import one_blas_thread

#: The last step is still taken, so coefficients are about ten times closer than this.
PATH_TOLERANCE = 2e-6


def alpha_grid(problem: Problem, l1_ratio: float, count: int = 50) -> Floats:
    """From the alpha that leaves the intercept alone down to one that hardly matters."""
    largest = problem.largest_alpha(l1_ratio)
    return np.geomspace(1.001 * largest, 1e-4 * largest * max(l1_ratio, 0.01), count)


def alphas_reaching(problem: Problem, l1_ratio: float, alpha: float) -> tuple[float, ...]:
    """The usual grid, and ``alpha`` too where it lies beyond either end."""
    grid = alpha_grid(problem, l1_ratio).tolist()
    return tuple(grid if alpha == 0 or grid[-1] <= alpha <= grid[0] else [*grid, alpha])


def checked_alphas(alphas: Iterable[float]) -> list[float]:
    """The distinct alphas, largest first."""
    found = [float(alpha) for alpha in alphas]
    if not found or not all(0 <= alpha < np.inf for alpha in found):
        raise SpecError(f"Give one or more alphas, each zero or above, but they are {found}.")
    return sorted(set(found), reverse=True)


def walk(
    problem: Problem, alphas: Iterable[float], l1_ratio: float, tolerance: float = PATH_TOLERANCE
) -> Iterator[Solution]:
    solution = None
    for alpha in alphas:
        solution = problem.solve(alpha, l1_ratio, near=solution, tolerance=tolerance)
        yield solution


def path_table(problem: Problem, l1_ratio: float, alphas: Sequence[float] | None = None) -> pd.DataFrame:
    """A row for each alpha and term. ``standardised`` is the coefficient on the scale that is penalised."""
    with one_blas_thread():
        ordered = checked_alphas(alpha_grid(problem, l1_ratio) if alphas is None else alphas)
        betas = np.array([solution.beta for solution in walk(problem, ordered, l1_ratio)])
    return pd.DataFrame(
        {
            "target": problem.target,
            "alpha": np.repeat(ordered, betas.shape[1]),
            "factor": problem.factor_of_term * len(ordered),
            "level": problem.term_names * len(ordered),
            "coefficient": problem.reported(betas.T).T.ravel(),
            "standardised": betas.ravel(),
        }
    )


def entry_order(path: pd.DataFrame) -> pd.DataFrame:
    """The terms of one target's path, in the order in which they leave zero as alpha falls."""
    moved = path[(path["factor"] != INTERCEPT) & (path["coefficient"] != 0)]
    ranked = moved.assign(size=moved["standardised"].abs()).sort_values(["alpha", "size"], ascending=False)
    first = ranked.drop_duplicates(["factor", "level"])[["factor", "level", "alpha"]].reset_index(drop=True)
    return pd.DataFrame({"order": first.index + 1, **first.rename(columns={"alpha": "enters_at"})})


def shrinkage_table(problem: Problem, alpha: float, l1_ratio: float) -> pd.DataFrame:
    """Each term with the penalty and without it."""
    with one_blas_thread():
        penalised = problem.solve(alpha, l1_ratio)
        plain = problem.solve(0, 0, near=penalised)
    table = pd.DataFrame(
        {
            "factor": problem.factor_of_term,
            "level": problem.term_names,
            "unpenalised": np.where(plain.penalty.free, problem.reported(plain.beta), np.nan),
            "penalised": problem.reported(penalised.beta),
            "unpenalised_standardised": np.where(plain.penalty.free, plain.beta, np.nan),
            "penalised_standardised": penalised.beta,
            "zeroed": (penalised.beta == 0) & (plain.beta != 0),
        }
    )
    return table[problem.has_rows].iloc[1:].reset_index(drop=True)
