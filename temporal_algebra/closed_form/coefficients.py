"""Rational functions of symbolic rates, kept short by cancelling whatever is cheap to cancel."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import comb, prod

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyRing

from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.sympy_quantities import as_sympy, is_hidden_zero

_MOST_MONOMIALS_TRIED = 3000
_Powers = dict[Expr, int]


class RationalFunctions:
    """A `Field` whose coefficients are sums of products of powers of polynomials."""

    def __init__(self, symbols: Mapping[str, Symbol]) -> None:
        self._symbols = symbols
        self._divisors: set[Expr] = set()
        self._totals: dict[Expr, Expr] = {}

    def scalar(self, quantity: Quantity) -> Expr:
        return as_sympy(quantity, self._symbols)

    def rate(self, value: Expr) -> Expr:
        return sympy.expand_mul(value)

    def is_zero(self, rate: Expr) -> bool:
        return rate == 0 or is_hidden_zero(rate)

    def inverse(self, rate: Expr) -> Expr:
        number, powers = _factors(rate)
        self._divisors.update(base for base, power in powers.items() if power > 0)
        return Mul(1 / number, *(base**-power for base, power in powers.items()))

    def total(self, coefficients: list[Expr]) -> Expr:
        plain = Add(*coefficients)
        if plain.is_Atom:
            return plain
        if plain not in self._totals:
            self._totals[plain] = _shortened(plain)
        return self._totals[plain]

    def conditions(self, expressions: Iterable[Expr], positive: set[Symbol]) -> list[sympy.Ne]:
        """The conditions for no divisor in the expressions to be zero, given positive rates."""
        used = {p.base for e in expressions for p in e.atoms(sympy.Pow) if p.exp.is_negative}
        found = []
        for divisor in sorted(used & self._divisors, key=sympy.default_sort_key):
            terms = Add.make_args(divisor)
            minus = Add(*(-term for term in terms if term.could_extract_minus_sign()))
            if minus != 0 or not any(term.free_symbols <= positive for term in terms):
                sides = sorted((divisor + minus, minus), key=lambda side: side.is_Number)
                found.append(sympy.Ne(*sides, evaluate=False))
        return found


def _factors(product: Expr) -> tuple[Expr, Counter[Expr]]:
    """A number and powers of bases, of which each sum has no common factor and a fixed sign."""
    number, powers = sympy.S.One, Counter[Expr]()
    for factor in Mul.make_args(product):
        base, power = factor.as_base_exp()
        if factor.is_Rational:
            number *= factor
        elif not power.is_Integer:
            powers[factor] += 1
        elif base.is_Add:
            content, common, rest = _primitive(base)
            number *= content**power
            powers.update({part: int(power) * count for part, count in common})
            powers[rest] += int(power)
        else:
            powers[base] += int(power)
    return number, powers


@sympy.cacheit  # type: ignore[untyped-decorator]
def _primitive(total: Expr) -> tuple[Expr, tuple[tuple[Expr, int], ...], Expr]:
    """A sum's numeric content, the symbols that all its terms have, and what is left."""
    content, rest = total.primitive()
    counts = [
        Counter(
            {b: int(e) for b, e in term.as_powers_dict().items() if b.is_Symbol and e.is_Integer}
        )
        for term in rest.args
    ]
    common = counts[0]
    for count in counts:
        common &= count
    if common:
        divisor = Mul(*(base**power for base, power in common.items()))
        rest = Add(*(term / divisor for term in rest.args))
    constant = rest.as_coeff_Add()[0]
    if constant < 0 if constant else rest.could_extract_minus_sign():
        content, rest = -content, -rest
    return content, tuple(common.items()), rest


def _product(number: Expr, powers: Mapping[Expr, int]) -> Expr:
    return Mul(number, *(base**power for base, power in powers.items()))


def common_factor(products: list[Expr]) -> tuple[Expr, list[Expr]]:
    """The factors and divisors to take out of a sum of products, and what is left of each."""
    common, rests = _common_powers(products)
    return _product(sympy.S.One, common), [_product(*rest) for rest in rests]


def _common_powers(products: Iterable[Expr]) -> tuple[_Powers, list[tuple[Expr, _Powers]]]:
    terms = list(map(_factors, products))
    bases = {base for _, powers in terms for base in powers}
    common = {base: min(powers[base] for _, powers in terms) for base in bases}
    return common, [
        (number, {b: own[b] - common[b] for b in bases if own[b] > common[b]})
        for number, own in terms
    ]


def _shortened(total: Expr) -> Expr:
    """One fraction in lowest terms, unless the sum as it stands is shorter."""
    if not total.is_Add:
        return _product(*_factors(total))
    common, rests = _common_powers(total.args)
    if sum(_monomials(rest) for _, rest in rests) > _MOST_MONOMIALS_TRIED:
        return total
    ring = PolyRing(sorted(total.free_symbols, key=str), sympy.QQ)
    try:
        polynomial = {base: ring.from_expr(base) for base in common}
        numerator = sum(
            prod((polynomial[b] ** power for b, power in rest.items()), start=ring(number))
            for number, rest in rests
        )
    except (ValueError, sympy.CoercionFailed):
        return total
    if not numerator:
        return sympy.S.Zero
    for base in sorted(common, key=sympy.default_sort_key):
        while base.is_Add and not (division := divmod(numerator, polynomial[base]))[1]:
            numerator = division[0]
            common[base] += 1
    number, powers = _factors(numerator.as_expr())
    powers.update(common)
    fraction = _product(number, powers)
    return fraction if size(fraction) <= 1.5 * size(total) else total


def _monomials(powers: Mapping[Expr, int]) -> int:
    """At most how many terms a product has when multiplied out."""
    return prod(comb(len(Add.make_args(b)) + e - 1, e) for b, e in powers.items())


def size(expression: Expr) -> int:
    """About how much room an expression takes on a page, in symbols."""
    if expression.is_Rational:
        return 1 + (int(expression.p).bit_length() + int(expression.q).bit_length()) // 24
    return sum(map(size, expression.args)) or 1
