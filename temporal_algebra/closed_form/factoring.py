"""Exponential polynomials as sympy expressions, factored where that makes them shorter."""

from collections import Counter, defaultdict
from fractions import Fraction

import sympy
from sympy import Add, Expr, Mul, S

from temporal_algebra.closed_form.bindings import ACTIVITY, TIME, LetBindings
from temporal_algebra.closed_form.coefficients import common_factor, size
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Scalar, Shape
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.sympy_quantities import as_sympy

_UNREADABLE = 10**4000
_MOST_TERMS_FACTORED = 300
_MOST_RATES_TRIED = 12


def as_expression(function: ExpSum, bindings: LetBindings) -> Expr:
    """The shortest of the plain sum, and that sum with its common factors taken out.

    Such a factor is 1 − exp(−r·t), so that like parts give a power, or one that all terms have.
    """
    plain = _sum(function, bindings)
    if not 1 < len(function.terms) <= _MOST_TERMS_FACTORED:
        return plain
    rates = sorted({rate for rate, _ in function.terms if rate != 0}, key=_simplicity)
    rest, powers = function, Counter[Scalar]()
    for rate in rates[:_MOST_RATES_TRIED]:
        while quotient := _divided(rest, rate):
            rest = quotient
            powers[rate] += 1
    is_numeric = all(isinstance(c, Fraction) for c in function.terms.values())
    forms, outside = [plain], S.One
    if powers.total() > 1 or (len(rest.terms) == 1 and not is_numeric):
        factors = [_power(1 - _decay(_scalar(rate)), power) for rate, power in powers.items()]
        outside, inside = Mul._from_args(factors), _sum(rest, bindings)
        is_plain = inside.is_Rational and outside.is_Pow and inside != 1
        forms.append(Mul._from_args((inside, outside)) if is_plain else outside * inside)
    else:
        rest = function
    if not is_numeric:
        forms.append(outside * _over_common_factor(rest, bindings))
    return min(forms, key=lambda form: size(form) + (form is not plain))


def _power(base: Expr, exponent: int) -> Expr:
    """sympy's own power first asks whether the base is infinite, which takes milliseconds."""
    return base if exponent == 1 else sympy.Pow(base, exponent, evaluate=False)


def _simplicity(rate: Scalar) -> tuple[int, float, str]:
    if isinstance(rate, Fraction):
        return 1, float(rate), ""
    return len(Add.make_args(rate)), float(rate.as_coeff_Mul()[0]), str(rate)


def _divided(function: ExpSum, step: Scalar) -> ExpSum | None:
    """The quotient by 1 − exp(−step·t), if there is one with fewer terms."""
    terms, field = function.terms, function.ring.field
    quotient: dict[Shape, Scalar] = {}
    for first, power in terms:
        if (field.rate(first - step), power) in terms:
            continue
        rate, carried = first, terms[first, power]
        while (following := field.rate(rate + step), power) in terms:
            function.ring.meter.tick(ACTIVITY)
            if carried != 0:
                quotient[rate, power] = carried
            rate, carried = following, field.total([carried, terms[following, power]])
        if carried != 0:
            return None
    return ExpSum(function.ring, quotient)


def _over_common_factor(function: ExpSum, bindings: LetBindings) -> Expr:
    """A sum with symbols, less the decay and the factors that all its terms have."""
    parts = [_scalar(rate).as_coefficients_dict() for rate, _ in function.terms]
    shared = Add(*(key * min(part.get(key, 0) for part in parts) for key in parts[0]))
    factor, coefficients = common_factor(list(function.terms.values()))
    shapes = [(rate - shared, power) for rate, power in function.terms]
    rest = ExpSum(function.ring, dict(zip(shapes, coefficients, strict=True)))
    return Mul(factor, _decay(shared), _sum(rest, bindings))


def _sum(function: ExpSum, bindings: LetBindings) -> Expr:
    """The terms, with one exponential for each rate."""
    polynomials = defaultdict(list)
    for (rate, power), coefficient in function.terms.items():
        bindings.meter.tick(ACTIVITY)
        polynomials[rate].append(
            _scalar(coefficient) * TIME**power if power else _scalar(coefficient)
        )

    def term(rate: Scalar, monomials: list[Expr]) -> Expr:
        if isinstance(rate, Fraction) and rate and len(monomials) == 1 and monomials[0].is_Rational:
            # Most terms are of this kind, and sympy's own product takes many times as long.
            decay = _decay(_scalar(rate))
            return decay if monomials == [1] else Mul._from_args((*monomials, decay))
        sign = -1 if all(each.could_extract_minus_sign() for each in monomials) else 1
        return Mul(sign, bindings.total(sign * each for each in monomials), _decay(_scalar(rate)))

    return bindings.total(term(*each) for each in polynomials.items())


def _decay(rate: Expr) -> Expr:
    return sympy.exp(
        Mul(-rate, TIME) if rate.is_Rational else Mul(-1, rate, TIME),
        evaluate=not (rate.is_Rational and rate),
    )


def _scalar(value: Scalar) -> Expr:
    if not isinstance(value, Fraction):
        return S(value)
    if max(abs(value.numerator), value.denominator) >= _UNREADABLE:
        # Python refuses to print such an integer, and to read it back.
        cause = "a coefficient of the closed form has more than 4,000 digits"
        raise BudgetExceeded(cause, hint="use --integrals, or give the rates fewer digits")
    return as_sympy(value, {})
