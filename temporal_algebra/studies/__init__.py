"""Simulation, and what calls the quantifier many times."""
