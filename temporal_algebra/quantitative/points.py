"""Moved to the model layer."""

from temporal_algebra.model.points import Points as Points
