"""Fair prices behind competitors' quotes.

The names below are the public interface. The modules behind them are internal, and may change.
"""

from pricing_core.quotes.cost import cost_above_excess
from pricing_core.quotes.inference import infer_market
from pricing_core.quotes.market import Market
from pricing_core.quotes.priors import Assumptions
from pricing_core.quotes.sample import simulate_quotes

__all__ = ["Assumptions", "Market", "cost_above_excess", "infer_market", "simulate_quotes"]
