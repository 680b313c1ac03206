"""Turns a Laplace transform back into a function of time, where its poles can be written down."""

import math
from collections import Counter

import sympy
from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.exact.bareiss import ACTIVITY
from temporal_algebra.markov.exact.factoring import factors_of, ratio
from temporal_algebra.markov.exact.polynomials import LAPLACE, Polynomial
from temporal_algebra.model.sympy_quantities import is_hidden_zero

TIME = sympy.Symbol("t")


def inverse_transform(numerator: Polynomial, poles: list[Polynomial], meter: Meter) -> Expr:
    """Of the numerator over the product of `poles`, by partial fractions."""
    if not numerator:
        return sympy.S.Zero
    ring = numerator.ring
    powers: Counter[Polynomial] = Counter()
    for pole in poles:
        if (factors := factors_of(pole, meter)) is None:
            raise BudgetExceeded("the characteristic polynomial is too large to factor")
        numerator = numerator.quo_ground(factors[0].LC)
        powers.update(factors[1:])
    s = ring.gens[ring.symbols.index(LAPLACE)]
    for factor in powers:
        meter.count_terms(len(numerator) * len(factor), ACTIVITY)
        while powers[factor] and not numerator.rem(factor):
            numerator, powers[factor] = numerator.exquo(factor), powers[factor] - 1
    if (degree := max((f.degree(s) * powers[f] for f in powers if f.degree(s) > 1), default=0)) > 2:
        raise Unsupported(f"its exponents are the roots of a polynomial of degree {degree}")
    terms = []
    for factor, power in powers.items():
        others = [other for other in powers.elements() if other != factor]
        if power and factor.degree(s) == 1:
            terms.append(_at_a_root(numerator, others, factor, power, s, meter))
        elif power:
            terms.append(_at_a_pair(numerator, others, factor, s, meter))
    formula = sympy.Add(*terms)
    if any(p.exp.is_negative and is_hidden_zero(p.base) for p in formula.atoms(sympy.Pow)):
        raise Unsupported("two of its exponents are one irrational number, spelt in two ways")
    return formula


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
    above = _shifted(numerator.quo_ground(lead**power), root, s, power, meter)
    below = [s.ring.one] + [s.ring.zero] * (power - 1)
    at_root = []
    for other in others:
        own = _shifted(other, root, s, power, meter)
        meter.count_terms(len(below[0]) * len(own[0]), ACTIVITY)
        below = [sum(below[j] * own[k - j] for j in range(k + 1)) for k in range(power)]
        at_root.append(own[0])
    base = below[0]
    # Coefficient k of the quotient is series[k] / base ** (k + 1).
    series: list[Polynomial] = []
    for k in range(power):
        term = above[k] * base**k
        for j, earlier in enumerate(series):
            meter.count_terms(len(term) * len(base), ACTIVITY)
            term -= earlier * below[k - j] * base ** (k - j - 1)
        series.append(term)
    polynomial = sympy.Add(
        *(
            ratio(term, at_root * (power - k), meter) * TIME**k / math.factorial(k)
            for k, term in enumerate(reversed(series))
        )
    )
    return polynomial * _decay(-root)


def _shifted(
    polynomial: Polynomial, shift: Polynomial, s: Polynomial, count: int, meter: Meter
) -> list[Polynomial]:
    """The first coefficients in u, where s = u + shift. Horner's scheme."""
    found = [s.ring.zero] * count
    for k in range(polynomial.degree(s), -1, -1):
        meter.count_terms(len(found[0]) * len(shift), ACTIVITY)
        lower = [polynomial.coeff_wrt(s, k), *found[:-1]]
        found = [own * shift + below for own, below in zip(found, lower, strict=True)]
    return found


def _decay(rate: Polynomial) -> Expr:
    return sympy.exp(-(rate.as_expr() * TIME))


def _at_a_pair(
    numerator: Polynomial, others: list[Polynomial], factor: Polynomial, s: Polynomial, meter: Meter
) -> Expr:
    """With s = u − middle, the factor is u² − spread, and both sides reduce to a + b·u."""
    lead = factor.coeff_wrt(s, 2).LC
    middle = factor.coeff_wrt(s, 1).quo_ground(2 * lead)
    spread = middle**2 - factor.coeff_wrt(s, 0).quo_ground(lead)

    def reduced(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        a = b = s.ring.zero
        for coefficient in _shifted(polynomial, -middle, s, polynomial.degree(s) + 1, meter)[::-1]:
            meter.count_terms(len(b) * len(spread), ACTIVITY)
            a, b = b * spread + coefficient, a
        return a, b

    (a, b), (c, d) = reduced(numerator), reduced(_product(others, s.ring, meter).mul_ground(lead))
    meter.count_terms(max(len(a), len(b), len(c), len(d)) ** 2, ACTIVITY)
    norm, speed = c**2 - d**2 * spread, sympy.sqrt(ratio(spread, [], meter))
    even = ratio(b * c - a * d, [norm], meter) * sympy.cosh(speed * TIME)
    odd = ratio(a * c - b * d * spread, [norm], meter) * sympy.sinh(speed * TIME) / speed
    return (even + odd) * _decay(middle)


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
