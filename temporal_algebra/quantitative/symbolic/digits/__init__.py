"""Integrals of any lifetime to any number of digits, with mpmath."""
