"""Pricing Workbench's modelling core.

The names below are its public interface. The modules behind them are internal, and may change.
"""

from pricing_core.api import coefficient_path, deviance, estimate_tweedie_power, fit, lift, load_model, search
from pricing_core.data.reading import read_table
from pricing_core.data.simulate import simulate_motor
from pricing_core.errors import DataError, FitError, PricingError, PricingWarning, SpecError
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
    "coefficient_path",
    "deviance",
    "estimate_tweedie_power",
    "fit",
    "lift",
    "load_model",
    "load_spec",
    "read_table",
    "search",
    "simulate_motor",
]
