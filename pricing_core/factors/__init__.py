"""Banding, grouping and encoding, learned from training rows only."""
