"""The minimal form: the fewest primes, then the fewest factors, then the first in alphabet.

The primes can be far too many to list. So a few failing sequences, the *witnesses*, are covered
as cheaply as possible by the primes that hold in them. No form can be cheaper than that, and
while the choice misses a failing sequence, that one becomes a witness too.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.qualitative.covering import cheapest_cover
from temporal_algebra.qualitative.covers import Cover, absorbed, has_order
from temporal_algebra.qualitative.cubes import ALWAYS, START, Cube, Pair, cube_of, keeps, ranks
from temporal_algebra.qualitative.reducing import irredundant

_Factor = int | Pair
_ACTIVITY = "proving the form minimal"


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

    def primes_at(part: Cube, known: Cube) -> list[Cube]:
        return _Witness(part.sequence(lambda event: -lateness[event]), known, whole).primes()

    rows: list[list[Cube]] = []
    for cube in needed:
        others.remove(cube)
        rows.append(primes_at(others.gap(cube) or cube, cube))
        others.add(cube)
    while True:
        meter.count_terms(len(rows), _ACTIVITY)
        chosen = _cheapest(rows, meter)
        covered = Cover([*chosen, *impossible], meter)
        known = len(rows)
        for cube in needed:
            if gap := covered.gap(cube):
                rows.append(primes_at(gap, cube))
        if len(rows) == known:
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


class _Witness:
    """A sequence in which the prime `known` of the sum `whole` holds."""

    def __init__(self, sequence: list[int], known: Cube, whole: Cover) -> None:
        self._sequence = sequence
        self._failed, self._rank = frozenset(sequence), ranks(self._sequence)
        self._known, self._whole = known, whole

    def primes(self) -> list[Cube]:
        """All primes that hold in it.

        Each sequence that does not fail gives a *clause*: the factors that hold in the witness
        and not there. The primes are the least cubes with a factor from every clause.
        """
        seed = self._unavoidable()
        if seed == self._known:
            return [seed]
        whole, clauses = self._whole, list[frozenset[_Factor]]()
        found = [self._known]
        stack = [(seed, frozenset[_Factor]())]
        while stack:
            whole.meter.tick(_ACTIVITY)
            cube, banned = stack.pop()
            factors = cube.failed | cube.before
            if not banned.isdisjoint(factors) or any(each.includes(cube) for each in found):
                continue
            unmet = [clause - banned for clause in clauses if clause.isdisjoint(factors)]
            if not unmet:
                gap = whole.gap(cube)
                if gap is None:
                    found.append(cube)
                    continue
                clauses.append(self._clause(gap))
                unmet = [clauses[-1] - banned]
            for factor in min(unmet, key=len):
                grown = (
                    cube.with_failed(factor) if isinstance(factor, int) else cube.with_pair(*factor)
                )
                stack.append((grown or ALWAYS, banned))
                banned |= {factor}
        return absorbed(found, whole.meter)

    def _unavoidable(self) -> Cube:
        """Factors that all those primes have, since without one no term of the sum could hold."""
        whole, failed = self._whole, self._failed
        near = whole.within(failed)
        pairs = self._known.before.intersection(*(cube.before for cube in near))
        for second in {second for _, second in pairs} - failed:
            kept = pairs.intersection(*(cube.before for cube in whole.within(failed | {second})))
            pairs = frozenset(pair for pair in pairs if pair[1] != second or pair in kept)
        events = failed.intersection(*(cube.failed for cube in near))
        is_closed = pairs == self._known.before
        return Cube(events, pairs) if is_closed else cube_of(events, pairs) or ALWAYS

    def _clause(self, gap: Cube) -> frozenset[_Factor]:
        rank = self._rank
        other = self._nearest(gap.sequence(lambda event: rank.get(event, len(rank))))
        clause: set[_Factor] = set(self._failed.difference(other))
        clause.update((START, event) for event in other if event < START and event not in rank)
        timed = [event for event in other if event > START]
        clause.update(
            (first, second)
            for place, first in enumerate(timed)
            for second in timed[:place]
            if first in rank and keeps(rank, [(first, second)])
        )
        return frozenset(clause)

    def _nearest(self, other: list[int]) -> list[int]:
        """Move a sequence that does not fail towards the witness, for as long as that stays so."""
        rank, occurs_in = self._rank, self._whole.occurs_in
        beyond = len(rank)
        for event in [event for event in other if event not in rank]:
            if not occurs_in(shorter := [e for e in other if e != event]):
                other = shorter
        for event in self._sequence:
            if event not in other and not occurs_in([*other, event]):
                other.append(event)
        for end in range(1, len(other)):
            for place in range(end, 0, -1):
                left, right = other[place - 1 : place + 1]
                swapped = [*other[: place - 1], right, left, *other[place + 1 :]]
                if rank.get(left, beyond) <= rank.get(right, beyond) or occurs_in(swapped):
                    break
                other = swapped
        return other
