"""The public functions, which raise their notices as warnings. Pages and commands show notices themselves."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from pricing_core.notices import warn
from pricing_core.reserving import building, development, mack_model, methods, portfolio, reading, simulation
from pricing_core.reserving.triangle import Triangle

Given = ParamSpec("Given")
Result = TypeVar("Result", Triangle, development.Development, methods.Reserves, portfolio.DevelopedClaims)


def _warning(function: Callable[Given, Result]) -> Callable[Given, Result]:
    @wraps(function)
    def run(*arguments: Given.args, **options: Given.kwargs) -> Result:
        result = function(*arguments, **options)
        earlier = [
            step for step in (*arguments, *options.values()) if isinstance(step, Triangle | development.Development)
        ]
        warn(notice for notice in result.notices if not any(notice in step.notices for step in earlier))
        return result

    return run


to_triangle = _warning(building.to_triangle)
read_triangle = _warning(reading.read_triangle)
develop = _warning(development.develop)
chain_ladder = _warning(methods.chain_ladder)
mack = _warning(mack_model.mack)
bornhuetter_ferguson = _warning(methods.bornhuetter_ferguson)
cape_cod = _warning(methods.cape_cod)
bootstrap = _warning(simulation.bootstrap)
develop_claims = _warning(portfolio.develop_claims)
