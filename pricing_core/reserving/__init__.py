"""Claims reserving: read a triangle, `develop` it, and hand the development to a method.

The names below are the public interface. The modules behind them are internal, and may change.
"""

from pricing_core.reserving.ambiguity import AmbiguousTriangle
from pricing_core.reserving.api import (
    bootstrap,
    bornhuetter_ferguson,
    cape_cod,
    chain_ladder,
    develop,
    develop_claims,
    mack,
    read_triangle,
    to_triangle,
)
from pricing_core.reserving.development import Development
from pricing_core.reserving.life import life_table
from pricing_core.reserving.mack_model import mack_residuals
from pricing_core.reserving.methods import Reserves
from pricing_core.reserving.model_risk import worst_case
from pricing_core.reserving.portfolio import DevelopedClaims
from pricing_core.reserving.reading import sample_triangle
from pricing_core.reserving.triangle import Triangle

__all__ = [
    "AmbiguousTriangle",
    "DevelopedClaims",
    "Development",
    "Reserves",
    "Triangle",
    "bootstrap",
    "bornhuetter_ferguson",
    "cape_cod",
    "chain_ladder",
    "develop",
    "develop_claims",
    "life_table",
    "mack",
    "mack_residuals",
    "read_triangle",
    "sample_triangle",
    "to_triangle",
    "worst_case",
]
