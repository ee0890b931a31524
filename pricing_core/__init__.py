"""Pricing Workbench's modelling core.

The names below are its public interface. The modules behind them are internal, and may change.
"""

from pricing_core import explaining, rating
from pricing_core.api import (
    check_with_statsmodels,
    coefficient_path,
    compare,
    deviance,
    estimate_tweedie_power,
    fit,
    join_claims,
    lift,
    load_model,
    load_plan,
    reconcile,
    review_report,
    search,
)
from pricing_core.data.simulate import simulate_life, simulate_motor
from pricing_core.errors import DataError, FitError, PricingError, PricingWarning, SpecError
from pricing_core.files.reading import read_table
from pricing_core.glm.search import SearchResult
from pricing_core.model import Model
from pricing_core.spec import Spec, load_spec

__all__ = [
    "DataError",
    "FitError",
    "Model",
    "PricingError",
    "PricingWarning",
    "SearchResult",
    "Spec",
    "SpecError",
    "check_with_statsmodels",
    "coefficient_path",
    "compare",
    "deviance",
    "estimate_tweedie_power",
    "explaining",
    "fit",
    "join_claims",
    "lift",
    "load_model",
    "load_plan",
    "load_spec",
    "rating",
    "read_table",
    "reconcile",
    "review_report",
    "search",
    "simulate_life",
    "simulate_motor",
]
