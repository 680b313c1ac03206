"""The prime implicants of a sum: all of them, or those that hold in one sequence.

A prime implicant is a cube that the sum includes, but not without any one of its factors.
`algorithm_1.prime_implicant` finds a single one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.forms.cubes import (
    ALWAYS,
    START,
    Cover,
    Cube,
    Pair,
    Residual,
    absorbed,
    cube_of,
    failure_of,
    has_order,
    mentioned,
    product,
    remainders,
    unless,
)
from temporal_algebra.model.graph import strong_components

_Condition = tuple[list[Cube], Residual]
"""A prime implicant has as a factor one of these cubes, or one of this residual's own."""

PROVING = "proving the form minimal"


def all_prime_implicants(cubes: Sequence[Cube], meter: Meter) -> list[Cube]:
    """Every prime implicant of the sum.

    A term is an implicant if, for each event x, it either keeps x from being the first to fail, or
    is an implicant of what is left of the sum once x has. Multiplying out those conditions, from
    the last residuals back to the sum itself, leaves exactly the prime implicants.
    """
    conditions: dict[Residual, list[_Condition]] = {}
    implicants: dict[Residual, list[Cube]] = {}

    def parts(residual: Residual) -> list[Residual]:
        conditions[residual] = _conditions(residual, meter)
        meter.count_states(len(conditions), "finding all prime implicants")
        return [part for _, part in conditions[residual]]

    root = _simplest(cubes, meter)
    for (residual,) in strong_components([root], parts):
        sums = [[*ways, *implicants[part]] for ways, part in conditions[residual]]
        found, *others = sorted(sums, key=len) or [list(residual)]
        for other in others:
            found = product(found, other, meter)
        implicants[residual] = found
    return absorbed(implicants[root], meter)


def _conditions(residual: Residual, meter: Meter) -> list[_Condition]:
    """What all implicants of the residual meet; nothing if its cubes are its prime implicants."""
    if len(residual) < 2 or not has_order(residual):
        return []
    nothing: Residual = frozenset()
    if common := frozenset.intersection(*(cube.before for cube in residual)):
        # The prime implicants of a product are products of those of its factors.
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


class Witness:
    """One failing sequence of the sum `whole`, with one `known` prime implicant that holds in it.

    Each sequence that does not fail gives a *clause*: the factors that hold in the witness and not
    there. The prime implicants are the least cubes with a factor from every clause, and clauses are
    found only as they are needed.
    """

    def __init__(self, sequence: list[int], known: Cube, whole: Cover) -> None:
        self._sequence, self._failed = sequence, frozenset(sequence)
        self._rank = {event: place for place, event in enumerate(sequence)}
        self._known, self._whole = known, whole

    def prime_implicants(self, gap_of: Callable[[Cube], Cube | None]) -> list[Cube]:
        """All that hold in this sequence. `gap_of` is `whole.gap`, perhaps with a cache."""
        seed = self._unavoidable()
        if seed == self._known:
            return [seed]
        matrix, clauses = _Matrix(self._sequence), list[int]()
        found = [matrix.of(self._known)]
        stack = [(matrix.of(seed), 0)]
        while stack:
            self._whole.meter.tick(PROVING)
            factors, banned = stack.pop()
            unmet = [clause & ~banned for clause in clauses if not clause & factors]
            if not unmet:
                if any(each & factors == each for each in found):
                    continue
                gap = gap_of(matrix.cube(factors))
                if gap is None:
                    found.append(factors)
                    continue
                clauses.append(matrix.bits(self._clause(gap)))
                unmet = [clauses[-1] & ~banned]
            branches = []
            for bit in _bits(min(unmet, key=int.bit_count)):
                if not (grown := matrix.closed(factors, bit)) & banned:
                    branches.append((grown, banned))
                banned |= 1 << bit
            stack += branches
        least = (one for one in found if not any(one != each == one & each for each in found))
        return list(map(matrix.cube, least))

    def _unavoidable(self) -> Cube:
        """Factors that they all have, since without one no term of the sum could hold."""
        whole, failed = self._whole, self._failed
        near = whole.within(failed)
        pairs = self._known.before.intersection(*(cube.before for cube in near))
        for second in {second for _, second in pairs} - failed:
            kept = pairs.intersection(*(cube.before for cube in whole.within(failed | {second})))
            pairs = frozenset(pair for pair in pairs if pair[1] != second or pair in kept)
        events = failed.intersection(*(cube.failed for cube in near))
        is_closed = pairs == self._known.before
        return Cube(events, pairs) if is_closed else cube_of(events, pairs) or ALWAYS

    def _clause(self, gap: Cube) -> Iterator[Pair]:
        """The clause of one sequence in the gap. The factor "x fails" is written (x, x)."""
        rank, beyond = self._rank, len(self._rank)
        other = self._nearest(gap.sequence(lambda event: rank.get(event, beyond)))
        yield from ((event, event) for event in self._failed.difference(other))
        yield from ((START, event) for event in other if event < START and event not in rank)
        timed = [event for event in other if event > START]
        for place, first in enumerate(timed):
            for second in timed[:place]:
                if rank.get(first, beyond) < rank.get(second, beyond):
                    yield first, second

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


class _Matrix:
    """Cubes that hold in one sequence, as integers: a row for each first, a column for each second.

    The diagonal has the failed events. Columns for events outside the sequence come as needed.
    """

    def __init__(self, sequence: list[int]) -> None:
        self._events = [START, *sequence]
        self._index = {event: index for index, event in enumerate(self._events)}
        self._height = len(self._events)
        self._top_row = sum(1 << column * self._height for column in range(self._height))

    def bits(self, pairs: Iterable[Pair]) -> int:
        bits = 0
        for first, second in pairs:
            if second not in self._index:
                self._index[second] = len(self._events)
                self._top_row |= 1 << len(self._events) * self._height
                self._events.append(second)
            bits |= 1 << self._index[second] * self._height + self._index[first]
        return bits

    def of(self, cube: Cube) -> int:
        return self.bits([*cube.before, *((event, event) for event in cube.failed)])

    def cube(self, factors: int) -> Cube:
        places = (divmod(bit, self._height) for bit in _bits(factors))
        pairs = {(self._events[row], self._events[column]) for column, row in places}
        failed = frozenset(first for first, second in pairs if first == second)
        return Cube(failed, frozenset(pair for pair in pairs if pair[0] != pair[1]))

    def closed(self, factors: int, bit: int) -> int:
        """The cube with one more factor and all that follows by transitivity.

        The multiplication is the outer product of the earlier events and the later ones.
        """
        height = self._height
        column, row = divmod(bit, height)
        if row in (0, column):
            return factors | 1 << bit
        earlier = factors >> row * height & (1 << height) - 1 | 1 << row
        later = factors >> column & self._top_row if column < height else 0
        return factors | earlier * (later | 1 << column * height) | 1 << row * height + row


def _bits(number: int) -> Iterator[int]:
    while number:
        bit = number.bit_length() - 1
        yield bit
        number ^= 1 << bit
