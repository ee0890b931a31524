"""Mortality forecasting and life tables.

The names below are its public interface. The modules behind them are internal, and may change.
"""

from pricing_core.mortality.api import backtest, forecast, life_table
from pricing_core.mortality.populations import MortalityData
from pricing_core.mortality.reading import read_mortality
from pricing_core.mortality.results import Forecast
from pricing_core.mortality.simulate import simulate_mortality

__all__ = ["Forecast", "MortalityData", "backtest", "forecast", "life_table", "read_mortality", "simulate_mortality"]
