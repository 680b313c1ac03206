"""Brings a ratio of polynomials into lowest terms and factors it, as far as that is cheap."""

import math
import sys
from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar

import sympy
from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.markov.exact.bareiss import ACTIVITY
from temporal_algebra.markov.exact.polynomials import Polynomial

Result = TypeVar("Result")

_MOST_DENSE_TERMS = 300_000
_MOST_TERMS_TO_FACTOR = 300
_MOST_CALLS = 1_500_000


class _TooLong(BaseException):
    """No handler within sympy may catch it."""


def factors_of(polynomial: Polynomial, meter: Meter) -> list[Polynomial] | None:
    """Monic, with repeats, after a constant; None if they are not found soon."""
    if polynomial.is_linear:
        return [polynomial.ring(polynomial.LC), polynomial.monic()] if polynomial else [polynomial]
    if len(polynomial) > _MOST_TERMS_TO_FACTOR or _is_vast(polynomial):
        return None
    if (found := _briefly(polynomial.factor_list, meter)) is None:
        return None
    constant, factors = found
    constant *= math.prod(factor.LC**power for factor, power in factors)
    return [polynomial.ring(constant), *(f.monic() for f, power in factors for _ in range(power))]


def ratio(numerator: Polynomial, denominators: list[Polynomial], meter: Meter) -> Expr:
    """The numerator over the product of the denominators."""
    below = []
    for denominator in denominators:
        numerator, denominator = _cancelled(numerator, denominator, meter)
        below += factors_of(denominator, meter) or [denominator]
    return _shown(factors_of(numerator, meter) or [numerator], below)


def _cancelled(above: Polynomial, below: Polynomial, meter: Meter) -> tuple[Polynomial, Polynomial]:
    if below.is_linear:
        quotient, remainder = _briefly(lambda: divmod(above, below), meter) or (None, True)
        return (above, below) if remainder else (quotient, below.ring.one)
    if _is_vast(below):
        return above, below
    return _briefly(lambda: above.cancel(below), meter) or (above, below)


def _briefly(work: Callable[[], Result], meter: Meter) -> Result | None:
    """sympy takes no budget, and may factor for minutes, so its calls are counted from outside."""
    meter.tick(ACTIVITY)
    if sys.getprofile() is not None:
        return work()
    calls = count()

    def watch(*_: Any) -> None:
        if next(calls) > _MOST_CALLS:
            raise _TooLong

    try:
        sys.setprofile(watch)
        return work()
    except _TooLong:
        return None
    finally:
        sys.setprofile(None)


def _is_vast(polynomial: Polynomial) -> bool:
    """sympy's greatest common divisor works on integers with this many digits, in single calls."""
    return bool(math.prod(degree + 1 for degree in polynomial.degrees()) > _MOST_DENSE_TERMS)


def _shown(above: list[Polynomial], below: list[Polynomial]) -> Expr:
    """With whole coefficients inside each bracket, and one number in front of them all."""
    number, brackets = sympy.S.One, []
    for factors, power in ((above, 1), (below, -1)):
        for factor in factors:
            content, rest = factor.primitive()
            if rest.is_ground:
                number *= factor.as_expr() ** power
            else:
                number *= rest.ring.domain.to_sympy(content) ** power
                brackets.append(rest.as_expr() ** power)
    return sympy.Mul(number, *brackets)
