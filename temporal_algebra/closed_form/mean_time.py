"""The mean time to failure as a formula: the integral of the reliability over all time."""

import math
from collections import defaultdict
from fractions import Fraction

import sympy
from sympy import Add, Expr

from temporal_algebra.closed_form.coefficients import RationalFunctions
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Scalar
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.sympy_quantities import as_sympy

_MOST_BITS = 13_000
"""Python neither prints nor reads an integer of much more."""


def mean_time(working: ExpSum) -> Expr:
    """The sum of c·k!/rᵏ⁺¹ over the terms of a reliability; ∞ if it does not decay to zero.

    The terms that divide by differences of rates are joined, which often cancels those.
    """
    field, groups = working.ring.field, defaultdict(list)
    for (rate, power), coefficient in working.terms.items():
        working.ring.meter.tick("integrating the reliability")
        if field.is_zero(rate):
            return sympy.oo
        term = coefficient * field.inverse(rate) ** (power + 1) * math.factorial(power)
        groups[_divides_by_a_difference(coefficient)].append(term)
    if isinstance(field, RationalFunctions):
        joined = field.total(groups[True]) if groups[True] else sympy.S.Zero
        is_over_rates = not sympy.fraction(joined)[1].has(Add)
        return Add(sympy.expand_mul(joined) if is_over_rates else joined, *groups[False])
    total = Fraction(0)
    for term in groups[False]:
        total += term
        if total.denominator.bit_length() > _MOST_BITS:
            cause = "the mean time to failure is a fraction of more than 4,000 digits"
            raise BudgetExceeded(cause, hint="use quantify --mttf, with --digits if need be")
    return as_sympy(total, {})


def _divides_by_a_difference(coefficient: Scalar) -> bool:
    powers = coefficient.atoms(sympy.Pow) if isinstance(coefficient, Expr) else ()
    divisors = (power.base for power in powers if power.exp.is_negative)
    return any(term.could_extract_minus_sign() for d in divisors for term in Add.make_args(d))
