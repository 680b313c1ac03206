"""The minimal form: the fewest primes, then the fewest factors, then the first in alphabet.

The primes can be far too many to list. So a few failing sequences, the *witnesses*, are covered
as cheaply as possible by the primes that hold in them. No form can be cheaper than that, and
while the choice misses a failing sequence, that one becomes a witness too.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.qualitative.covering import cheapest_cover
from temporal_algebra.qualitative.covers import Cover, has_order
from temporal_algebra.qualitative.cubes import Cube
from temporal_algebra.qualitative.reducing import irredundant
from temporal_algebra.qualitative.witnesses import PROVING, Witness


class Shortest(NamedTuple):
    """The best sum that was found."""

    cubes: list[Cube]
    is_proven: bool
    is_tight: bool = False
    """Whether each term has a witness of its own, in which no prime of another witness holds.

    Then its product with a minimal form over other events is minimal too.
    """


def shortest(
    cubes: list[Cube], impossible: Sequence[Cube], meter: Meter, proving: Meter
) -> Shortest:
    """`cubes` is an irredundant sum of primes, and the orders in `impossible` need no term.

    If `proving` runs out, the result is only irredundant.
    """
    needed = irredundant(cubes[::-1], meter, impossible) if impossible else cubes
    if len(cubes) < 2 or not has_order(cubes):
        return Shortest(needed, is_proven=True, is_tight=True)
    try:
        return _minimal(cubes, needed, impossible, proving)
    except BudgetExceeded:
        return Shortest(needed, is_proven=False)


def _minimal(
    cubes: list[Cube], needed: list[Cube], impossible: Sequence[Cube], meter: Meter
) -> Shortest:
    whole, others = Cover(cubes, meter), Cover([*needed, *impossible], meter)
    # Few primes hold in a witness whose events come early where terms want them late.
    lateness: Counter[int] = Counter()
    for cube in cubes:
        lateness.update(second for _, second in cube.before)
        lateness.subtract(first for first, _ in cube.before)

    gap_of = cache(whole.gap)
    witnesses: dict[tuple[int, ...], list[Cube]] = {}

    def add_witness(part: Cube, known: Cube) -> None:
        sequence = part.sequence(lambda event: -lateness[event])
        if tuple(sequence) not in witnesses:
            witnesses[tuple(sequence)] = Witness(sequence, known, whole).primes(gap_of)

    for cube in needed:
        others.remove(cube)
        add_witness(others.gap(cube) or cube, cube)
        others.add(cube)
    while True:
        rows = list(witnesses.values())
        meter.count_terms(len(rows), PROVING)
        chosen = _cheapest(rows, meter)
        covered = Cover([*chosen, *impossible], meter)
        for cube in needed:
            if gap := covered.gap(cube):
                add_witness(gap, cube)
        if len(rows) == len(witnesses):
            are_apart = sum(map(len, rows)) == len(set().union(*rows))
            return Shortest(chosen, is_proven=True, is_tight=are_apart)


def _cheapest(rows: list[list[Cube]], meter: Meter) -> list[Cube]:
    essential = {row[0] for row in rows if len(row) == 1}
    rows = [row for row in rows if essential.isdisjoint(row)]
    columns = sorted({cube for row in rows for cube in row}, key=Cube.key)
    number = {cube: index for index, cube in enumerate(columns)}
    factors = [cube.factors() for cube in columns]
    # One more term costs more than all factors, and one more factor more than any tie-break.
    term, count = sum(factors) + 2, len(columns)
    costs = [((term + factors[i]) << count) - (1 << count - 1 - i) for i in range(count)]
    chosen = cheapest_cover((frozenset(map(number.__getitem__, row)) for row in rows), costs, meter)
    return [*essential, *(columns[index] for index in chosen)]
