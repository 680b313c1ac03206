"""Exact linear algebra on a chain whose rates are polynomials, and the factoring of its results.

Elimination is free of fractions (Bareiss, "Sylvester's Identity and Multistep Integer-Preserving
Gaussian Elimination"), on `Packed` polynomials: these are many times faster than sympy's rings, and
let the budget interrupt a long product. sympy's factoring takes no budget, so it is given only
polynomials that are small by the limits below.
"""

import heapq
import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import lshift
from typing import Any

import sympy
from sympy import Expr
from sympy.polys.rings import ring as polynomial_ring
from sympy.polys.rings import sring

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Chain
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.sympy_quantities import as_sympy

Polynomial = Any
"""An element of one of sympy's sparse rings."""
Packed = dict[int, int]
"""Whole coefficients by their exponents, which are packed into one integer."""
Row = dict[int, Packed]

ACTIVITY = "solving the chain exactly"
LAPLACE = sympy.Dummy("s")
_WORK_BETWEEN_TICKS = 2000
_MOST_TERMS_TO_FACTOR = 300
_MOST_DEGREE_TO_FACTOR = 48
"""Of a polynomial in one variable, without its repeated factors."""
_MOST_DENSE_TERMS_TO_CANCEL = 300_000
_MOST_DENSE_TERMS_TO_LIFT = 3000
_MOST_VARIABLES_TO_LIFT = 7


class PolynomialChain:
    """A chain with its rates and initial probabilities in one ring of polynomials.

    Whatever in a rate is no polynomial, such as 1/x, counts as one more variable.
    """

    def __init__(self, chain: Chain, symbols: Mapping[str, Expr], meter: Meter) -> None:
        self.chain, self._meter = chain, meter
        expressions = [as_sympy(quantity, symbols) for quantity in chain.quantities]
        self.ring, (self.laplace, *values) = sring([LAPLACE, *expressions], domain=sympy.QQ)
        states = [state for state, _ in chain.start]
        self.start = dict(zip(states, values[len(chain.rates) :], strict=True))
        self.rates: list[dict[int, Polynomial]] = [{} for _ in range(chain.size)]
        for source, target, rate, count in chain.edges.T.tolist():
            self.rates[source][target] = self.rates[source].get(target, 0) + count * values[rate]

    def total(self, weights: Mapping[int, Polynomial], chosen: Any) -> Polynomial:
        """The sum of the weights of the states that are flagged in `chosen`."""
        return sum((weight for state, weight in weights.items() if chosen[state]), self.ring.zero)

    def accumulated(
        self,
        states: Sequence[int],
        inflow: Mapping[int, Polynomial],
        rewards: Sequence[Mapping[int, Polynomial]],
        discount: Polynomial = 0,
    ) -> tuple[list[Polynomial], Polynomial]:
        """The numerator of each accumulated reward, and their common denominator.

        A reward accrues at its rate in each state, from the distribution `inflow` until `states`
        are left. With `laplace` as the `discount`, the result is its Laplace transform.
        """
        ring, inside = self.ring, set(states)
        rows = {-1: {state: -ring(weight) for state, weight in inflow.items() if state in inside}}
        for state in states:
            row = rows[state] = {t: -rate for t, rate in self.rates[state].items() if t in inside}
            row[state] = sum(self.rates[state].values(), ring(discount))
            row.update({-k: ring(r[state]) for k, r in enumerate(rewards, 1) if state in r})
        entries = [entry for row in rows.values() for entry in row.values()]
        scale = math.lcm(*(int(c.denominator) for entry in entries for c in entry.values()))
        degree = max((sum(exponents) for entry in entries for exponents in entry), default=1)
        bits = (2 * degree * len(rows)).bit_length() or 1
        shifts = range(0, bits * ring.ngens, bits)

        def packed(entry: Polynomial) -> Packed:
            return {sum(map(lshift, e, shifts)): int(c * scale) for e, c in entry.items()}

        def unpacked(entry: Packed, power: int) -> Polynomial:
            terms = {
                tuple(e >> shift & (1 << bits) - 1 for shift in shifts): c for e, c in entry.items()
            }
            return ring.from_dict(terms).quo_ground(scale**power)

        table = {key: {c: packed(entry) for c, entry in row.items()} for key, row in rows.items()}
        border = table.pop(-1)
        left, determinant = _bordered(table, border, states[::-1], self._meter)
        totals = [unpacked(left.get(-k, {}), len(rows)) for k in range(1, len(rewards) + 1)]
        return totals, unpacked(determinant, len(states))

    def split(
        self, divisor: Polynomial, states: Sequence[int], discount: Polynomial = 0
    ) -> list[Polynomial]:
        """The denominator of `accumulated` as a product, with a factor for each SCC."""
        inside = set(states)
        parts = list(strong_components(states, lambda state: self.rates[state].keys() & inside))
        if len(parts) == 1:
            return [divisor]
        return [self.accumulated(sorted(part), {}, [], discount)[1] for part in parts]


def _bordered(
    rows: dict[int, Row], border: Row, pivots: Sequence[int], meter: Meter
) -> tuple[Row, Packed]:
    """What is left of the `border` row once the pivots are eliminated, and their determinant."""
    one: Packed = {0: 1}
    determinant = one
    # A row that a pivot does not touch keeps an older divisor, until it is needed.
    waiting = {key: (row, one) for key, row in [*rows.items(), (-1, border)]}

    def up_to_date(key: int) -> Row:
        row, divisor = waiting.pop(key)
        if divisor is determinant:
            return row
        return {c: _cross(entry, determinant, {}, {}, divisor, meter) for c, entry in row.items()}

    for state in pivots:
        pivot_row = up_to_date(state)
        determinant = pivot_row.pop(state)
        for key, (row, divisor) in waiting.items():
            if factor := row.pop(state, None):
                changed = {
                    c: _cross(
                        row.get(c, {}), determinant, factor, pivot_row.get(c, {}), divisor, meter
                    )
                    for c in row.keys() | pivot_row.keys()
                }
                waiting[key] = changed, determinant
    return up_to_date(-1), determinant


def _cross(a: Packed, b: Packed, c: Packed, d: Packed, divisor: Packed, meter: Meter) -> Packed:
    """(a·b − c·d) / divisor, which must leave no remainder."""
    rest: Packed = defaultdict(int)
    for left, right, sign in ((a, b, 1), (c, d, -1)):
        terms = [(exponents, sign * coefficient) for exponents, coefficient in right.items()]
        for shift, factor in left.items():
            if len(left) * len(terms) > _WORK_BETWEEN_TICKS:
                meter.count_terms(len(rest), ACTIVITY)
            for exponents, coefficient in terms:
                rest[shift + exponents] += factor * coefficient
    (lowest, lead), *others = sorted(divisor.items())
    waiting, quotient = sorted(rest), {}
    meter.tick(ACTIVITY)
    while waiting:
        if remainder := rest.pop(exponents := heapq.heappop(waiting)):
            shift, factor = exponents - lowest, remainder // lead
            quotient[shift] = factor
            if len(quotient) * len(others) > _WORK_BETWEEN_TICKS:
                meter.tick(ACTIVITY)
            for exponents, coefficient in others:
                if shift + exponents not in rest:
                    heapq.heappush(waiting, shift + exponents)
                rest[shift + exponents] -= factor * coefficient
    return quotient


def ratio(numerator: Polynomial, denominators: list[Polynomial], meter: Meter) -> Expr:
    """The numerator over the product of the denominators, reduced and factored where cheap."""
    below = []
    for denominator in denominators:
        numerator, denominator = _cancelled(numerator, denominator, meter)
        below += factors_of(denominator, meter) or [denominator]
    return _shown(factors_of(numerator, meter) or [numerator], below)


def factors_of(polynomial: Polynomial, meter: Meter) -> list[Polynomial] | None:
    """A constant and the monic irreducible factors, with repeats; None if that is too much work."""
    ring = polynomial.ring
    if polynomial.is_linear:
        return [ring(polynomial.LC), polynomial.monic()] if polynomial else [polynomial]
    if len(polynomial) > _MOST_TERMS_TO_FACTOR:
        return None
    meter.tick(ACTIVITY)
    if _variable_count(polynomial) == 1:
        found = _factors_in_one_variable(polynomial)
    else:
        found = _factors_in_many_variables(polynomial, meter)
    if found is None:
        return None
    return [ring(polynomial.LC), *(f.monic() for f, power in found for _ in range(power))]


def _factors_in_one_variable(polynomial: Polynomial) -> list[tuple[Polynomial, int]] | None:
    parts = polynomial.sqf_list()[1]
    if any(max(part.degrees()) > _MOST_DEGREE_TO_FACTOR for part, _ in parts):
        return None
    return [(factor, power) for part, power in parts for factor, _ in part.factor_list()[1]]


def _factors_in_many_variables(
    polynomial: Polynomial, meter: Meter
) -> list[tuple[Polynomial, int]] | None:
    """Factor along a line first: that finds the linear factors, and mostly shows the rest prime.

    The line meets a linear factor's hyperplane in a rational point, where the gradient gives the
    factor. Only a rest that splits further needs sympy's costly Hensel lifting.
    """
    ring = polynomial.ring
    origin, direction = _generic_point(ring, 0), _generic_point(ring, 1)
    t = polynomial_ring("t", sympy.QQ)[1]
    line = [start + slope * t for start, slope in zip(origin, direction, strict=True)]
    if (on_line := _factors_in_one_variable(_value(polynomial, line, meter))) is None:
        return None
    found, rest, unexplained = [], polynomial, 0
    for factor, power in on_line:
        if factor.is_linear:
            point = [each(-factor.monic().coeff(1)) for each in line]
            simple = rest
            for _ in range(power - 1):
                simple = sum(d * simple.diff(x) for d, x in zip(direction, ring.gens, strict=True))
            slopes = [_value(simple.diff(x), point, meter) for x in ring.gens]
            candidate = sum(a * (x - p) for a, x, p in zip(slopes, ring.gens, point, strict=True))
            while power and candidate and (quotient := _quotient(rest, candidate, meter)):
                found.append((candidate, 1))
                rest, power = quotient, power - 1
        unexplained += power
    if unexplained <= 1:
        return found if rest.is_ground else [*found, (rest, 1)]
    is_small = _dense_size(rest) <= _MOST_DENSE_TERMS_TO_LIFT
    if is_small and _variable_count(rest) <= _MOST_VARIABLES_TO_LIFT:
        return [*found, *rest.factor_list()[1]]
    return None


def _cancelled(above: Polynomial, below: Polynomial, meter: Meter) -> tuple[Polynomial, Polynomial]:
    meter.tick(ACTIVITY)
    if below.is_linear:
        quotient = _quotient(above, below, meter)
        return (above, below) if quotient is None else (quotient, below.ring.one)
    # sympy's greatest common divisor works on integers with about this many digits.
    if max(_dense_size(above), _dense_size(below)) > _MOST_DENSE_TERMS_TO_CANCEL:
        return above, below
    reduced: tuple[Polynomial, Polynomial] = above.cancel(below)
    return reduced


def _quotient(above: Polynomial, linear: Polynomial, meter: Meter) -> Polynomial | None:
    """The exact quotient by a polynomial of degree 0 or 1, or None if a remainder is left."""
    if not linear.is_ground:
        # A remainder can be huge, so it is first ruled out at a point where the divisor is zero.
        point = _generic_point(linear.ring, 2)
        point[linear.LM.index(1)] -= _value(linear, point, meter) / linear.LC
        if _value(above, point, meter):
            return None
    quotient, remainder = divmod(above, linear)
    return None if remainder else quotient


def _generic_point(ring: Polynomial, seed: int) -> list[Any]:
    """Arbitrary whole numbers for the variables, the same in every run."""
    return [sympy.QQ(n) for n in random.Random(seed).sample(range(1, 100_000), ring.ngens)]


def _value(polynomial: Polynomial, point: Sequence[Any], meter: Meter) -> Any:
    """The polynomial with a number, or another polynomial, in place of each variable."""
    total = 0 * point[0]
    for exponents, coefficient in polynomial.items():
        meter.tick(ACTIVITY)
        powers = (x**n for x, n in zip(point, exponents, strict=True) if n)
        total += math.prod(powers, start=coefficient)
    return total


def _variable_count(polynomial: Polynomial) -> int:
    return sum(degree > 0 for degree in polynomial.degrees())


def _dense_size(polynomial: Polynomial) -> int:
    return math.prod(max(degree, 0) + 1 for degree in polynomial.degrees())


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
