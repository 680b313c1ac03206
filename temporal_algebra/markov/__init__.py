"""Markov chains of trees, with repair."""
