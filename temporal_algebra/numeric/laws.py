"""Lifetime laws in double precision."""

from temporal_algebra.model.lifetimes import Curve, corners, law_at

__all__ = ["Curve", "corners", "law_at"]
