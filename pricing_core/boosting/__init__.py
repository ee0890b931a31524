"""Histogram gradient boosting, as a challenger. scikit-learn trains it, and it prices in NumPy."""
