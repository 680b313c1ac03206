"""Rates that are known only roughly."""

from dataclasses import dataclass
from fractions import Fraction

from temporal_algebra.errors import InputError


@dataclass(frozen=True, slots=True)
class FuzzyNumber:
    """A trapezoid. Triangles have a core of one point, and intervals are all core."""

    low: Fraction
    core_low: Fraction
    core_high: Fraction
    high: Fraction

    def __post_init__(self) -> None:
        if not self.low <= self.core_low <= self.core_high <= self.high:
            raise InputError("the points of a fuzzy number must not decrease")

    @property
    def mode(self) -> Fraction:
        return (self.core_low + self.core_high) / 2

    def cut(self, alpha: float) -> tuple[float, float]:
        """The interval of the values whose membership is at least `alpha`."""
        level = Fraction(alpha)
        return (
            float(self.low + level * (self.core_low - self.low)),
            float(self.high - level * (self.high - self.core_high)),
        )
