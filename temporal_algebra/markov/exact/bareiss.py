"""Elimination without fractions over polynomials with whole coefficients.

A polynomial is a table from exponents, packed into one integer, to coefficients. That is many
times faster than sympy's rings, and lets the budget interrupt a long product.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from temporal_algebra.budget import Meter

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
