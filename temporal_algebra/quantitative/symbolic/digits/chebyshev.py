"""Chebyshev series on [−1, 1] at the working precision.

The inner loops run on integers that share one binary exponent, ten times as fast as mpmath.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.closed_form.exponential_polynomials import Real
from temporal_algebra.model.precision import mp

Reals = NDArray[Any]
"""An array of mpmath numbers."""

_TERMS_IN_THE_TAIL = 3


def reals(values: Iterable[Any]) -> Reals:
    return np.array(list(values), object)


def nodes(count: int) -> Reals:
    """Rising, and without the ends, where a density may jump."""
    return _tables(count, mp.prec, mp.mpf)[0]


@lru_cache(maxsize=8)
def _tables(count: int, bits: int, _: type) -> tuple[Reals, Reals]:
    """The nodes, in this thread's class of numbers, and each polynomial's values as integers."""
    cosines = reals(mp.cospi(mp.fdiv(k, 2 * count)) for k in range(4 * count))
    angles = np.arange(2 * count - 1, 0, -2)
    whole = reals(int(mp.ldexp(cosine, bits)) for cosine in cosines)
    return cosines[angles], whole[np.outer(np.arange(count), angles) % (4 * count)]


@dataclass(frozen=True)
class Series:
    """The k-th coefficient is ``whole[k] * 2**exponent``."""

    whole: Reals
    exponent: int

    @classmethod
    def through(cls, values: Reals, beside: Real = 0) -> "Series":
        """The series with these values at the nodes, scaled so that `beside` fits in too."""
        count, bits = len(values), mp.prec
        exponent = max((mp.mag(v) for v in (*values, beside) if v), default=0) - bits
        scaled = reals(int(mp.ldexp(value, -exponent)) for value in values)
        whole = (_tables(count, bits, mp.mpf)[1].dot(scaled) >> bits - 1) // count
        whole[0] //= 2
        return cls(whole, exponent)

    @property
    def tail(self) -> Real:
        """About how far the series is from the function that it stands for."""
        return self._real(max(map(abs, self.whole[-_TERMS_IN_THE_TAIL:])))

    @property
    def last_value(self) -> Real:
        return self._real(sum(self.whole))

    def at_nodes(self) -> Reals:
        table = _tables(len(self.whole), mp.prec, mp.mpf)[1]
        return reals(map(self._real, self.whole.dot(table) >> mp.prec))

    def at(self, x: Real) -> Real:
        shift = mp.prec
        twice_x, near, far = int(mp.ldexp(x, shift + 1)), 0, 0
        for coefficient in self.whole[:0:-1].tolist():
            near, far = coefficient + (twice_x * near >> shift) - far, near
        return self._real(self.whole[0] + (twice_x * near >> shift + 1) - far)

    def solution(self, start: Real, decay: Real) -> "Series":
        """The W with W(−1) = start and W' = this − decay·W.

        Integrated once, the equation ties each coefficient to its two neighbours. Eliminating
        from the highest down is stable, however fast the decay.
        """
        bits, count = mp.prec, len(self.whole)
        one, rate = 1 << bits, int(mp.ldexp(decay, bits))
        given = [2 * self.whole[0], *self.whole[1:], 0]
        offsets, ratios = [0], [0]
        for k in range(count - 1, 0, -1):
            pivot = 2 * k * one - (rate * ratios[-1] >> bits)
            offsets.append(((given[k - 1] - given[k + 1]) * one + rate * offsets[-1]) // pivot)
            ratios.append(-rate * (2 if k == 1 else 1) * one // pivot)
        driven, free = [0], [one]
        for offset, ratio in zip(offsets[:0:-1], ratios[:0:-1], strict=True):
            driven.append(offset + (ratio * driven[-1] >> bits))
            free.append(ratio * free[-1] >> bits)
        missing = int(mp.ldexp(start, -self.exponent)) - _first_value(driven)
        return Series(reals(driven) + reals(free) * missing // _first_value(free), self.exponent)

    def _real(self, whole: int) -> Real:
        return mp.mpf((whole, self.exponent))


def _first_value(coefficients: list[int]) -> int:
    return sum(coefficients[::2]) - sum(coefficients[1::2])
