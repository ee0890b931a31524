"""Portfolios larger than memory: checked, split, summed into rating cells and scored by DuckDB or Spark."""
