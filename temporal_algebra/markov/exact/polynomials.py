"""Linear algebra on a chain whose rates are polynomials, without fractions and within a budget."""

import math
from collections.abc import Mapping, Sequence
from operator import lshift
from typing import Any

import sympy
from sympy import Expr
from sympy.polys.rings import sring

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.exact.bareiss import Packed, bordered
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.sympy_quantities import as_sympy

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
