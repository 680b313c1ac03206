"""Linear algebra on a chain whose rates are polynomials, without fractions and within a budget."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr
from sympy.polys.rings import sring

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Chain
from temporal_algebra.model.quantities import Quantity, evaluate

Polynomial = Any
"""An element of one of sympy's sparse rings."""

LAPLACE = sympy.Dummy("s")
ACTIVITY = "solving the chain exactly"
_MOST_DENSE_TERMS = 200_000
_MOST_TERMS_TO_FACTOR = 150


def expression_of(quantity: Quantity, symbols: Mapping[str, Expr]) -> Expr:
    def rational(value: Fraction) -> Expr:
        return sympy.Rational(value.numerator, value.denominator)

    return evaluate(quantity, symbols, rational)


class PolynomialChain:
    """Whatever in a rate is no polynomial, such as 1/x, counts as one more variable."""

    def __init__(self, chain: Chain, symbols: Mapping[str, Expr], meter: Meter) -> None:
        self.chain, self._meter = chain, meter
        quantities = [*chain.rates, *(chance for _, chance in chain.start)]
        expressions = [expression_of(quantity, symbols) for quantity in quantities]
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
        """For each reward, what is earned until `states` are left; over a common denominator.

        This is Bareiss's elimination of the generator, bordered by the inflow and the rewards.
        """
        ring, inside = self.ring, set(states)
        rows = {-1: {state: -ring(weight) for state, weight in inflow.items() if state in inside}}
        for state in states:
            row = rows[state] = {t: -rate for t, rate in self.rates[state].items() if t in inside}
            row[state] = sum(self.rates[state].values(), ring(discount))
            row.update({-k: ring(r[state]) for k, r in enumerate(rewards, 1) if state in r})
        divisor = ring.one
        for state in reversed(states):
            pivot_row = rows.pop(state)
            pivot = pivot_row.pop(state)
            for row in rows.values():
                factor = row.pop(state, ring.zero)
                for column in row.keys() | (pivot_row.keys() if factor else ()):
                    kept = self._product(row.get(column, ring.zero), pivot)
                    taken = self._product(factor, pivot_row.get(column, ring.zero))
                    row[column] = (kept - taken).exquo(divisor)
            divisor = pivot
        return [rows[-1].get(-k, ring.zero) for k in range(1, len(rewards) + 1)], divisor

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._meter.count_terms(len(left) * len(right), ACTIVITY)
        return left * right


def is_tame(polynomial: Polynomial) -> bool:
    """Whether sympy, which cannot be interrupted, will soon have factored it."""
    dense_terms = math.prod(max(degree, 0) + 1 for degree in polynomial.degrees())
    return len(polynomial) <= _MOST_TERMS_TO_FACTOR and dense_terms <= _MOST_DENSE_TERMS


def ratio(numerator: Polynomial, denominator: Polynomial) -> Expr:
    """In lowest terms and factored, where that is cheap."""
    if math.prod(degree + 1 for degree in denominator.degrees()) <= _MOST_DENSE_TERMS:
        numerator, denominator = numerator.cancel(denominator)
    above, below = (
        sympy.factor(each.as_expr()) if is_tame(each) else each.as_expr()
        for each in (numerator, denominator)
    )
    return above / below
