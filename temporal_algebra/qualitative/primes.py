"""All the primes of a sum.

A term is included in a sum if, for each event x, it either keeps x from being the first to fail,
or is included in what is left of the sum once x has. Multiplying out those conditions, from the
last residuals back to the sum itself, leaves exactly the primes.
"""

from collections.abc import Iterable, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.model.graph import strong_components
from temporal_algebra.qualitative.covers import absorbed, has_order, product
from temporal_algebra.qualitative.cubes import ALWAYS, START, Cube, cube_of, failure_of
from temporal_algebra.qualitative.residuals import Residual, mentioned, remainders, unless

_Condition = tuple[list[Cube], Residual]
"""A prime has one of these cubes as a factor, or a prime of this residual."""


def all_primes(cubes: Sequence[Cube], meter: Meter) -> list[Cube]:
    conditions: dict[Residual, list[_Condition]] = {}
    primes: dict[Residual, list[Cube]] = {}

    def parts(residual: Residual) -> list[Residual]:
        conditions[residual] = _conditions(residual, meter)
        meter.count_states(len(conditions), "finding all primes")
        return [part for _, part in conditions[residual]]

    root = _simplest(cubes, meter)
    for (residual,) in strong_components([root], parts):
        sums = [[*ways, *primes[part]] for ways, part in conditions[residual]]
        found, *others = sorted(sums, key=len) or [list(residual)]
        for other in others:
            found = product(found, other, meter)
        primes[residual] = found
    return absorbed(primes[root], meter)


def _conditions(residual: Residual, meter: Meter) -> list[_Condition]:
    """No condition means that the residual's cubes are its primes."""
    if len(residual) < 2 or not has_order(residual):
        return []
    nothing: Residual = frozenset()
    if common := frozenset.intersection(*(cube.before for cube in residual)):
        # The primes of a product are products of primes.
        rest = (cube_of(c.failed, set(c.links()) - common) or ALWAYS for c in residual)
        if (part := _simplest(rest, meter)) != residual:
            return [([cube_of((), common) or ALWAYS], nothing), ([], part)]
    events = sorted(mentioned(residual))
    if (event := events[0]) < START:
        return [
            ([_pair(START, event)], _simplest(remainders(residual, event), meter)),
            ([failure_of(event)], _simplest(unless(residual, event), meter)),
        ]
    return [([failure_of(event) for event in events], nothing)] + [
        ([_pair(y, x) for y in events if y != x], _simplest(remainders(residual, x), meter))
        for x in events
    ]


def _pair(first: int, second: int) -> Cube:
    return ALWAYS.with_pair(first, second) or ALWAYS


def _simplest(cubes: Iterable[Cube], meter: Meter) -> Residual:
    return frozenset(absorbed(cubes, meter))
