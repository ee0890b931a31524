"""Generalised linear models on rating cells."""
