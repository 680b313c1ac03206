"""The value of a formula in numbers, by interval arithmetic on more and more bits.

No method can tell in general whether such a value is rational (Richardson, "Some undecidable
problems involving elementary functions of a real variable"). One that agrees with a short
fraction to 2,000 decimals counts as that fraction.
"""

import math
import operator
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import to_rational

from temporal_algebra.errors import InputError
from temporal_algebra.model.operators import Operators, periodic_test

Formula = Callable[[Callable[[Fraction], Any], Operators], Any]
"""Computes a value, given how to convert a number and what each operator does."""

_INDISTINCT_BITS = 6700
_INDISTINCT = Fraction(1, 2**_INDISTINCT_BITS)
_MOST_EXTRA_BITS = 2 * _INDISTINCT_BITS


class _Intervals(threading.local):
    """Each thread has its own, since the precision is a setting of the context."""

    def __init__(self) -> None:
        self.context = iv = MPIntervalContext()
        self.operators: Operators = {
            "+": operator.add,
            "-": operator.sub,
            "*": operator.mul,
            "/": operator.truediv,
            "^": operator.pow,
            **{name: getattr(iv, name) for name in ("exp", "log", "sin", "cos", "tan")},
            "expm1": self._expm1,
            "sinh": lambda x: (iv.exp(x) - iv.exp(-x)) / 2,
            "cosh": lambda x: (iv.exp(x) + iv.exp(-x)) / 2,
            "tanh": lambda x: 1 - 2 / (iv.exp(2 * x) + 1),
            "asin": lambda x: 2 * iv.atan2(x, 1 + iv.sqrt(1 - x**2)),
            "acos": lambda x: iv.pi / 2 - self.operators["asin"](x),
            "atan": lambda x: iv.atan2(x, 1),
            # Only a periodic test comes here with steps. Intervals that overlap count as equal.
            "periodic-test": lambda *operands: periodic_test(self.operators, *operands),
            "floor": lambda x: int(iv.mpf(x).b),
            "<": lambda x, y: int(iv.mpf(x).b < iv.mpf(y).a),
            "if": lambda test, x, y: y if 0 in iv.mpf(test) else x,
            "min": partial(self._by_ends, min),
            "max": partial(self._by_ends, max),
        }

    def _expm1(self, x: Any) -> Any:
        """A tiny exponential needs only the bits that show beside 1, which is far quicker."""
        iv, bits = self.context, self.context.prec
        x = iv.mpf(x)
        iv.prec = max(64, bits + int(max(-bits, min(0, x.b))))
        power = iv.exp(x)
        iv.prec = bits
        return power - 1

    def _by_ends(self, choose: Callable[..., Any], *operands: Any) -> Any:
        x, y = map(self.context.mpf, operands)
        return self.context.mpf([choose(x.a, y.a), choose(x.b, y.b)])

    def bounds(self, formula: Formula, bits: int) -> tuple[Fraction, Fraction] | None:
        """None unless they are real and of a moderate size."""
        iv = self.context
        iv.prec = bits
        try:
            value = formula(lambda x: iv.mpf(x.numerator) / x.denominator, self.operators)
        except (InputError, AttributeError, TypeError):
            return None
        if not isinstance(value, iv.mpf) or not abs(value).b < 2**1030:
            return None
        least = -2 * _INDISTINCT_BITS - bits
        low, high = (
            Fraction(*map(int, to_rational(end))) if end[2] > least else Fraction(0)
            for end in value._mpi_
        )
        return low, high


_intervals = _Intervals()


def approximation(formula: Formula, digits: int) -> Fraction:
    """Right to so many digits of its distance from the nearest whole number, or that number.

    So the floor is right, and so are the digits of 1 − p. Raises `ArithmeticError` where there
    is no real value.
    """
    needed = math.ceil(digits * math.log2(10))
    extra = 32
    while extra <= 2 * _MOST_EXTRA_BITS:
        if bounds := _intervals.bounds(formula, needed + extra):
            low, high = bounds
            whole = round(low)
            if max(whole - low, high - whole) < _INDISTINCT:
                return Fraction(whole)
            if (high - low) * 2**needed <= abs(low - whole):
                return low
        extra *= 4
    raise ArithmeticError


def short_fraction(formula: Formula, near: Fraction) -> Fraction | None:
    """The value, if it is a fraction of few digits. `near` is right to 30 of them."""
    scale = Fraction(10) ** math.floor(
        math.log10(abs(near.numerator)) - math.log10(near.denominator)
    )
    guess = (near / scale).limit_denominator(10**11) * scale
    if abs(guess - near) * 10**29 > abs(near):
        return None
    bounds = _intervals.bounds(formula, _INDISTINCT_BITS + 1500)
    return (
        guess if bounds and all(abs(end - guess) < _INDISTINCT * scale for end in bounds) else None
    )
