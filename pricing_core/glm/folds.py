"""Cross-validation: one problem for each fold, with its bands and groups learned afresh, solved in parallel."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.glm.building import code_columns
from pricing_core.glm.preparing import prepare_target
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.sample import Sample
from pricing_core.spec import Spec, Target
from pricing_core.threads import one_blas_thread, usable_cores

#: Each worker holds its own copy of the rows while it builds a fold.
_MOST_WORKERS = 4

Result = TypeVar("Result")


@dataclass
class Fold:
    problem: Problem
    validation: Sample
    latest: Solution | None = field(default=None, repr=False)

    def solve(self, alpha: float, l1_ratio: float, tolerance: float) -> Solution:
        self.latest = self.problem.solve(alpha, l1_ratio, near=self.latest, tolerance=tolerance)
        return self.latest

    def score(self, solution: Solution) -> float:
        """Deviance on the rows left out, per unit of weight."""
        return self.validation.deviance(solution.beta) / self.validation.weight


@dataclass(frozen=True)
class Folds:
    folds: list[Fold]
    pool: ThreadPoolExecutor

    def each(self, work: Callable[[Fold], Result]) -> list[Result]:
        return list(self.pool.map(work, self.folds))


@contextmanager
def cross_validation(spec: Spec, train: Portfolio, target: Target, count: int) -> Iterator[Folds]:
    code_columns(spec, train.rows)
    numbers = train.folds(count, spec.model.seed)

    def build(number: int) -> Fold:
        inside, outside = (train.take(np.flatnonzero(rows)) for rows in (numbers != number, numbers == number))
        if not (inside.response(target).total.any() and outside.response(target).weight.any()):
            raise DataError(f"There are too few claims for {count} folds: one fold has none. Use fewer folds.")
        prepared = prepare_target(spec, inside, target)
        return Fold(prepared.problem, prepared.on(outside))

    with one_blas_thread(), ThreadPoolExecutor(min(count, usable_cores(), _MOST_WORKERS)) as pool:
        yield Folds(list(pool.map(build, range(count))), pool)
