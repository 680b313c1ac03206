"""Turns a Laplace transform back into a function of time, where its poles can be written down."""

import math

import sympy
from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.exact.polynomials import ACTIVITY, LAPLACE, Polynomial, is_tame, ratio

TIME = sympy.Symbol("t")


def inverse_transform(numerator: Polynomial, poles: list[Polynomial], meter: Meter) -> Expr:
    """Of the numerator over the product of `poles`, by partial fractions."""
    ring = numerator.ring
    powers: dict[Polynomial, int] = {}
    for pole in poles:
        if not is_tame(pole):
            raise BudgetExceeded("the characteristic polynomial is too large to factor")
        constant, factors = pole.factor_list()
        numerator = numerator.quo_ground(constant)
        for factor, power in factors:
            powers[factor] = powers.get(factor, 0) + power
    for factor in powers:
        while powers[factor] and not numerator.rem(factor):
            numerator, powers[factor] = numerator.exquo(factor), powers[factor] - 1
    s = ring.gens[ring.symbols.index(LAPLACE)]
    terms = []
    for factor, power in powers.items():
        others = [other for other, count in powers.items() if other != factor for _ in range(count)]
        if power and factor.degree(s) == 1:
            terms.append(_at_a_root(numerator, others, factor, power, s, meter))
        elif power == 1 and factor.degree(s) == 2:
            terms.append(_at_a_pair(numerator, others, factor, s, meter))
        elif power:
            degree = factor.degree(s) * power
            raise Unsupported(f"its exponents are the roots of a polynomial of degree {degree}")
    return sympy.Add(*terms)


def _at_a_root(
    numerator: Polynomial,
    others: list[Polynomial],
    factor: Polynomial,
    power: int,
    s: Polynomial,
    meter: Meter,
) -> Expr:
    """Expands about the root, and divides one power series by another."""
    lead = factor.coeff_wrt(s, 1).LC
    root = -factor.coeff_wrt(s, 0).quo_ground(lead)
    rest = _product(others, numerator.ring, meter).mul_ground(lead**power)
    above, below = (each.compose(s, s + root) for each in (numerator, rest))
    base = below.coeff_wrt(s, 0)
    # Coefficient k of the quotient is series[k] / base ** (k + 1).
    series: list[Polynomial] = []
    for k in range(power):
        term = above.coeff_wrt(s, k) * base**k
        for j, earlier in enumerate(series):
            meter.count_terms(len(term) * len(base), ACTIVITY)
            term -= earlier * below.coeff_wrt(s, k - j) * base ** (k - j - 1)
        series.append(term)
    polynomial = sympy.Add(
        *(
            ratio(term, base ** (power - k)) * TIME**k / math.factorial(k)
            for k, term in enumerate(reversed(series))
        )
    )
    return polynomial * sympy.exp(sympy.factor(root.as_expr()) * TIME)


def _at_a_pair(
    numerator: Polynomial, others: list[Polynomial], factor: Polynomial, s: Polynomial, meter: Meter
) -> Expr:
    """With s = u − middle, the factor is u² − spread, and both sides reduce to a + b·u."""
    lead = factor.coeff_wrt(s, 2).LC
    middle = factor.coeff_wrt(s, 1).quo_ground(2 * lead)
    spread = middle**2 - factor.coeff_wrt(s, 0).quo_ground(lead)

    def reduced(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        shifted, sides = polynomial.compose(s, s - middle), [s.ring.zero, s.ring.zero]
        for k in range(shifted.degree(s) + 1):
            meter.count_terms(len(shifted) * len(spread), ACTIVITY)
            sides[k % 2] += shifted.coeff_wrt(s, k) * (spread ** (k // 2) if k > 1 else 1)
        return sides[0], sides[1]

    (a, b), (c, d) = reduced(numerator), reduced(_product(others, s.ring, meter).mul_ground(lead))
    meter.count_terms(max(len(a), len(b), len(c), len(d)) ** 2, ACTIVITY)
    norm, speed = c**2 - d**2 * spread, sympy.sqrt(sympy.factor(spread.as_expr()))
    even = ratio(b * c - a * d, norm) * sympy.cosh(speed * TIME)
    odd = ratio(a * c - b * d * spread, norm) * sympy.sinh(speed * TIME) / speed
    return (even + odd) * sympy.exp(-sympy.factor(middle.as_expr()) * TIME)


def _product(factors: list[Polynomial], ring: Polynomial, meter: Meter) -> Polynomial:
    product = ring.one
    for factor in factors:
        meter.count_terms(len(product) * len(factor), ACTIVITY)
        product *= factor
    return product


def conditions_of(formula: Expr) -> list[Expr]:
    """What a formula divides by that positive rates do not keep from zero."""
    positive = {symbol: sympy.Dummy(positive=True) for symbol in formula.free_symbols}
    divisors = {power.base for power in formula.atoms(sympy.Pow) if power.exp.is_negative}
    doubtful = [d for d in divisors if d.free_symbols and not d.xreplace(positive).is_nonzero]
    return [sympy.Ne(divisor, 0) for divisor in sorted(doubtful, key=sympy.default_sort_key)]
