"""Looking at a portfolio, and judging any fitted model on it."""
