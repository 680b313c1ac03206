"""Quantities as sympy's expressions, in which log(2) stays log(2)."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import sympy
from sympy import Expr

from temporal_algebra.errors import InputError
from temporal_algebra.model.operators import ARITHMETIC, Operators
from temporal_algebra.model.quantities import Constant, Quantity, evaluate
from temporal_algebra.precision import mp

_MOST_BITS_IN_A_POWER = 8000
_DIGITS_OF_A_ZERO = 2000


def as_sympy(quantity: Quantity, symbols: Mapping[str, Expr]) -> Expr:
    """The exact expression, with `symbols` in the place of the parameters."""
    return sympy.S(evaluate(quantity, symbols, _number, _SYMBOLIC))


def is_hidden_zero(value: Expr) -> bool:
    """Whether a number is zero though it is not spelt so, as log(6) − log(2) − log(3) is."""
    if not (value.is_Add and value.is_number):
        return False
    try:
        return not value.evalf(2, maxn=_DIGITS_OF_A_ZERO, strict=True)
    except sympy.PrecisionExhausted:
        return True


@lru_cache(maxsize=4096)
def _number(value: Fraction) -> Expr:
    """A constant that sympy could not handle in bounded time is the nearest float."""
    if not isinstance(value, Constant):
        return sympy.Rational(value.numerator, value.denominator)
    if value.formula is not None:
        with suppress(InputError):
            return evaluate(value.formula, {}, _number, _BOUNDED)
    return sympy.Rational(repr(float(value)))


def _check_power(base: Expr, exponent: Expr) -> None:
    """sympy multiplies a power of a fraction out, however long it gets."""
    bits = sum(max(abs(n.p), n.q).bit_length() for n in base.atoms(sympy.Rational))
    if exponent.is_Rational and bits * max(abs(exponent.p), exponent.q) > _MOST_BITS_IN_A_POWER:
        raise OverflowError


def _power(base: Expr, exponent: Expr) -> Expr:
    _check_power(base, exponent)
    return base**exponent


def _exp(exponent: Expr) -> Expr:
    for term in sympy.Add.make_args(exponent):
        for logarithm in term.atoms(sympy.log):
            _check_power(logarithm, term.as_coeff_Mul()[0])
    return sympy.exp(exponent)


class periodic_test(sympy.Function):  # type: ignore[misc]
    """Open-PSA's <periodic-test>, which has a value once its arguments are numbers.

    It stays a name because the count of tests is the exponent of a matrix.
    """

    is_real = True

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        if self.free_symbols:
            return None
        with mp.workprec(2 * prec):
            operands = (mp.mpf(sympy.Float(each.evalf(mp.dps), mp.dps)) for each in self.args)
            return sympy.Float(ARITHMETIC["periodic-test"](*operands), precision=prec)


_SYMBOLIC: Operators = {**ARITHMETIC, "periodic-test": periodic_test}
_BOUNDED: Operators = {
    **_SYMBOLIC,
    "^": _power,
    "exp": _exp,
    "expm1": lambda x: _exp(x) - 1,
}
