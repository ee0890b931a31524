"""Judging any fitted model: deviance and lift."""
