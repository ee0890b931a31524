"""Credibility for groups observed over periods.

The names below are the public interface. The modules behind them are internal, and may change.
"""

from pricing_core.credibility.sample import simulate_fleets
from pricing_core.credibility.straub import Credibility, buhlmann_straub
from pricing_core.credibility.tree import CredibilityTree, credibility_tree

__all__ = ["Credibility", "CredibilityTree", "buhlmann_straub", "credibility_tree", "simulate_fleets"]
