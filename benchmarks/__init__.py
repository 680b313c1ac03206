"""Measures speed and memory; each module is run as ``python -m benchmarks.NAME``."""
