"""The value of a closed form with rational coefficients, however much of it cancels."""

import math
from fractions import Fraction
from typing import Any

from temporal_algebra.model.precision import mp
from temporal_algebra.quantitative.symbolic.ring import ExpSum

Real = Any
"""An mpmath number."""

_GUARD_BITS = 24


def real(value: Fraction) -> Real:
    return mp.fdiv(value.numerator, value.denominator)


def value_at(function: ExpSum, time: Real) -> Real:
    """Right to the working precision, relative to its own size. The time must not be a root."""
    if not (time and function.terms):
        return real(sum((c for (_, k), c in function.terms.items() if k == 0), Fraction(0)))
    wanted, spare = mp.prec, 2 * _GUARD_BITS
    fastest = max(rate for rate, _ in function.terms)
    exponent_bits = int(max(0, mp.mag(real(fastest) * time)))
    while True:
        function.ring.meter.tick("evaluating a closed form")
        with mp.workprec(wanted + spare + exponent_bits):
            terms = [
                real(c) * time**k * mp.exp(-real(r) * time) for (r, k), c in function.terms.items()
            ]
            total = mp.fsum(terms)
        lost = max(map(mp.mag, terms)) - mp.mag(total) if total else math.inf
        if lost + _GUARD_BITS <= spare:
            return +total
        spare = int(lost) + 2 * _GUARD_BITS if lost < wanted else 2 * (wanted + spare)


def area(function: ExpSum) -> Real:
    """The integral over all time of a function that is never negative."""
    if any(rate == 0 for rate, _ in function.terms):
        return mp.inf
    terms = (c * math.factorial(k) / r ** (k + 1) for (r, k), c in function.terms.items())
    return real(sum(terms, Fraction(0)))
