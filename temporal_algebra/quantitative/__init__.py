"""Probabilities and formulas of trees without repair."""
