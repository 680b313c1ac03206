"""Sums over runs, and the 95 % confidence intervals that follow from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from temporal_algebra.numeric.grid import Floats

_TAIL = 0.025
_NORMAL_QUANTILE = 1.959963984540054


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def is_within(self, precision: float) -> bool:
        """Whether both ends lie within this share of the value."""
        reach = max(self.value - self.low, self.high - self.value)
        return math.isinf(self.low) or (self.value > 0 and reach <= precision * self.value)


@dataclass(frozen=True, slots=True)
class Sum:
    """Of one outcome per run. The squares are held as their root, so that 1e-200 survives."""

    runs: int
    total: float
    root_of_squares: float

    @classmethod
    def of(cls, outcomes: Floats) -> "Sum":
        largest = float(outcomes.max())
        if largest in (0, math.inf):
            return cls(len(outcomes), largest, largest)
        root = largest * math.sqrt(np.square(outcomes / largest).sum())
        return cls(len(outcomes), float(outcomes.sum()), root)

    def __add__(self, other: "Sum") -> "Sum":
        root = math.hypot(self.root_of_squares, other.root_of_squares)
        return Sum(self.runs + other.runs, self.total + other.total, root)

    @property
    def effective_runs(self) -> float:
        """How many equal outcomes would carry as much information."""
        return self.total and (self.total / self.root_of_squares) ** 2

    def proportion(self) -> Estimate:
        """For outcomes of 0 or 1: Clopper and Pearson's interval, which never covers too little."""
        from scipy.special import betaincinv

        hits, misses = self.total, self.runs - self.total
        low = betaincinv(hits, misses + 1, _TAIL) if hits else 0
        high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1
        return Estimate(hits / self.runs, float(low), float(high))

    def mean(self, ceiling: float = math.inf) -> Estimate:
        """By the central limit theorem, for outcomes whose mean lies from zero to `ceiling`."""
        mean = self.total / self.runs
        if math.isinf(mean):
            return Estimate(mean, mean, mean)
        if self.runs == 1 or not mean:
            return Estimate(min(mean, ceiling), 0.0, ceiling)
        spread = max(0.0, self.runs / self.effective_runs - 1) / (self.runs - 1)
        # An outcome of zero that is this rare may well not have been seen.
        unseen = -math.log(_TAIL) / self.runs
        reach = mean * max(_NORMAL_QUANTILE * math.sqrt(spread), unseen)
        return Estimate(*(min(max(0.0, x), ceiling) for x in (mean, mean - reach, mean + reach)))


@dataclass(frozen=True, slots=True)
class Tally:
    """A sum for each time and, if it is wanted, one more for the time to failure."""

    sums: tuple[Sum, ...]
    met_a_race: bool = False

    @classmethod
    def of_counts(cls, counts: Iterable[int], runs: int, met_a_race: bool = False) -> "Tally":
        return cls(tuple(Sum(runs, int(count), math.sqrt(count)) for count in counts), met_a_race)

    def __add__(self, other: "Tally") -> "Tally":
        sums = tuple(a + b for a, b in zip(self.sums, other.sums, strict=True))
        return Tally(sums, self.met_a_race or other.met_a_race)
