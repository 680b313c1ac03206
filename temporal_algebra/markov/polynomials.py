"""Elimination without fractions over polynomials with whole coefficients.

A polynomial is a table from exponents, packed into one integer, to coefficients. That is many
times faster than sympy's rings, and lets the budget interrupt a long product.

Linear algebra on a chain whose rates are polynomials, without fractions and within a budget.

Brings a ratio of polynomials into lowest terms and factors it, as far as that is cheap.
"""

import heapq
import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import lshift
from typing import Any, TypeVar

import sympy
from sympy import Expr
from sympy.polys.rings import sring

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Chain
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.sympy_quantities import as_sympy

Packed = dict[int, int]
Row = dict[int, Packed]

ACTIVITY = "solving the chain exactly"
_WORK_BETWEEN_TICKS = 2000


def bordered(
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


Polynomial = Any
"""An element of one of sympy's sparse rings."""

LAPLACE = sympy.Dummy("s")


class PolynomialChain:
    """Whatever in a rate is no polynomial, such as 1/x, counts as one more variable."""

    def __init__(self, chain: Chain, symbols: Mapping[str, Expr], meter: Meter) -> None:
        self.chain, self._meter = chain, meter
        quantities = [*chain.rates, *(chance for _, chance in chain.start)]
        expressions = [as_sympy(quantity, symbols) for quantity in quantities]
        self.ring, (self.laplace, *values) = sring([LAPLACE, *expressions], domain=sympy.QQ)
        states = [state for state, _ in chain.start]
        self.start = dict(zip(states, values[len(chain.rates) :], strict=True))
        self.rates: list[dict[int, Polynomial]] = [{} for _ in range(chain.size)]
        for source, target, rate, count in chain.edges.T.tolist():
            self.rates[source][target] = self.rates[source].get(target, 0) + count * values[rate]

    def total(self, weights: Mapping[int, Polynomial], chosen: Any) -> Polynomial:
        """The sum of the weights of the states that are flagged in `chosen`."""
        return sum((weight for state, weight in weights.items() if chosen[state]), self.ring.zero)

    def earnings(
        self,
        states: Sequence[int],
        inflow: Mapping[int, Polynomial],
        rewards: Sequence[Mapping[int, Polynomial]],
        discount: Polynomial = 0,
    ) -> tuple[list[Polynomial], Polynomial]:
        """For each reward, what is earned until `states` are left; over a common denominator."""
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
        left, determinant = bordered(table, border, states[::-1], self._meter)
        earned = [unpacked(left.get(-k, {}), len(rows)) for k in range(1, len(rewards) + 1)]
        return earned, unpacked(determinant, len(states))

    def split(
        self, divisor: Polynomial, states: Sequence[int], discount: Polynomial = 0
    ) -> list[Polynomial]:
        """The denominator of `earnings` as a product, with a factor for each strong component."""
        inside = set(states)
        parts = list(strong_components(states, lambda state: self.rates[state].keys() & inside))
        if len(parts) == 1:
            return [divisor]
        return [self.earnings(sorted(part), {}, [], discount)[1] for part in parts]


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
    calls = itertools.count()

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
