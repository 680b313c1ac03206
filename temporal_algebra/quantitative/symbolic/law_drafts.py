"""The drafts of single laws, and what they are called."""

from collections import defaultdict
from fractions import Fraction
from itertools import starmap

import sympy
from sympy import Expr, Mul

from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.integrals.calculus import KnownLaw
from temporal_algebra.model.lifetimes import Lifetime
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.quantitative.symbolic.integrals import Integrals
from temporal_algebra.quantitative.symbolic.ring import ExpSum, Scalar
from temporal_algebra.quantitative.symbolic.sheet import ACTIVITY, TIME, Label, Sheet

_UNREADABLE = 10**4000


def failure_label(name: str | None, is_forced: bool = False) -> Label:
    """`is_forced` says that a dependency can fail it too, which the draft leaves out."""
    if name is None:
        return Label("M", "the probability that an independent part has failed")
    return Label("F", "the probability that {} has failed" + " by itself" * is_forced, [name])


def density_label(name: str | None) -> Label:
    return Label("f", "a density") if name is None else Label("f", "the density of {}", [name])


def closed_form(function: ExpSum, sheet: Sheet) -> Expr:
    """The terms of one rate share their exponential."""
    polynomials = defaultdict(list)
    for (rate, power), coefficient in function.terms.items():
        sheet.meter.tick(ACTIVITY)
        polynomials[rate].append(_scalar(coefficient) * TIME**power)

    def term(rate: Scalar, monomials: list[Expr]) -> Expr:
        sign = -1 if all(each.could_extract_minus_sign() for each in monomials) else 1
        decay = sympy.exp(Mul(-1, _scalar(rate), TIME))
        return Mul(sign, sheet.total(sign * each for each in monomials), decay)

    return sheet.total(starmap(term, polynomials.items()))


def _scalar(value: Scalar) -> Expr:
    if not isinstance(value, Fraction):
        return value
    if max(abs(value.numerator), value.denominator) >= _UNREADABLE:
        # Python refuses to print such an integer, and to read it back.
        cause = "a coefficient of the closed form has more than 4,000 digits"
        raise BudgetExceeded(cause, hint="use --integrals, or give the rates fewer digits")
    return as_sympy(value, {})


def event_law(
    name: str, lifetime: Lifetime | None, is_forced: bool, integrals: Integrals, sheet: Sheet
) -> KnownLaw:
    """An event's own law; without a lifetime, it is a generic F and f."""
    written = None if lifetime is None else integrals.written_law(name, lifetime)
    labels = failure_label(name, is_forced), density_label(name)
    if written is None:
        return integrals.law(*sheet.generic_law(*labels))
    failed, density = written
    if len(failed.atoms(sympy.Function, sympy.Pow)) > 1 or failed.has(sympy.Max):
        failed = sheet.define(failed, labels[0])
    return integrals.law(failed, sheet.define(density, labels[1]))
