"""The minimal cut sequences: those of which no proper subsequence is a cut sequence.

A term is a partial order, and its sequences are the linear extensions of that order over its failed
events. Such a sequence is minimal unless it keeps the pairs among the failed events of a shorter
term, since a subsequence can leave out all that must not have failed. So the terms are cut into
disjoint cubes, whose linear extensions are listed, or counted without a list.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations, takewhile
from math import comb, factorial, perm

from temporal_algebra.budget import Meter
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction
from temporal_algebra.forms.cubes import START, Cover, Cube
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.terms import Alphabet
from temporal_algebra.model.graph import strong_components

COUNTING = "counting sequences"


def minimal_sequences(logic: FailureLogic, longest: int) -> Iterator[tuple[int, ...]]:
    """The minimal cut sequences, lazily, shortest first; beyond `longest` only if cheap."""
    for part in disjoint_cubes(logic.terms(longest), logic.alphabet.branches, logic.meter):
        yield from linear_extensions(part)


def count_minimal(logic: FailureLogic, longest: int) -> dict[int, int]:
    """How many minimal cut sequences there are of each length up to `longest`."""
    branches, length, meter = logic.alphabet.branches, logic.alphabet.length, logic.meter
    if logic.whole:
        abstraction = logic.whole.abstraction(logic.tree.top)
        cubes = (cube for leaf in abstraction.leaves for cube in leaf.cubes)
        if abstraction.is_apart and all(map(length, cubes)):
            return _over_leaves(abstraction, logic.alphabet, longest, meter)
        if longest >= len(logic.tree.events):
            meter.count_terms(abstraction.least_terms(meter), COUNTING)
    terms = takewhile(lambda cube: length(cube) <= longest, logic.terms(longest))
    return _tally(terms, branches, longest, meter).by_length()


def disjoint_cubes(terms: Iterable[Cube], branches: frozenset[int], meter: Meter) -> Iterator[Cube]:
    """Disjoint cubes whose linear extensions are the minimal sequences of the terms.

    The terms must come shortest first. Probabilistic `branches` are no part of a sequence.
    """
    earlier = Cover((), meter)
    for term in terms:
        cube = among_failed(term, branches)
        is_new = False
        for part in earlier.gaps(cube):
            is_new = True
            yield part
        if is_new:
            earlier.add(cube)


def among_failed(term: Cube, branches: frozenset[int]) -> Cube:
    """What a term asks of a sequence: its basic events, and the pairs among them."""
    failed = term.failed - branches
    return Cube(failed, frozenset(pair for pair in term.before if pair[1] in failed))


def linear_extensions(cube: Cube) -> Iterator[tuple[int, ...]]:
    """The orders of the cube's failed events that keep its pairs, alphabetically.

    Events of date zero have no order, and stand first. Every event of a pair must be a failed one.
    """
    placed = sorted(event for event in cube.failed if event < START)
    earlier = {event: set[int]() for event in sorted(cube.failed) if event > START}
    for first, second in cube.before:
        earlier[second].add(first)
    stack = [(tuple(placed), list(earlier))]
    while stack:
        start, left = stack.pop()
        ready = [event for event in left if earlier[event].isdisjoint(left)]
        if len(ready) == len(left):
            yield from (start + rest for rest in permutations(left))
        else:
            stack += [((*start, event), [e for e in left if e != event]) for event in ready[::-1]]


def count_linear_extensions(cube: Cube, meter: Meter) -> int:
    """How many `linear_extensions` the cube has."""
    place = {e: i for i, e in enumerate(sorted({event for pair in cube.before for event in pair}))}
    earlier, later = [0] * len(place), [0] * len(place)
    for first, second in cube.before:
        earlier[place[second]] |= 1 << place[first]
        later[place[first]] |= 1 << place[second]
    timed = sum(event > START for event in cube.failed)
    return perm(timed, timed - len(place)) * _count_extensions(tuple(earlier), tuple(later), meter)


@lru_cache(1 << 10)
def _count_extensions(earlier: tuple[int, ...], later: tuple[int, ...], meter: Meter) -> int:
    """The same for a partial order given as each event's predecessors and successors, in bits.

    A set of events falls into unrelated parts, or else loses a first or a last event. See Kangas,
    Hankala, Niinimäki and Koivisto, "Counting linear extensions of sparse posets".
    """
    splits: dict[int, tuple[bool, list[int]]] = {}

    def smaller(events: int) -> list[int]:
        meter.count_states(len(splits), COUNTING)
        members = [i for i in range(events.bit_length()) if events >> i & 1]
        related = _related(events, earlier, later) if members else 0
        if related != events:
            splits[events] = True, [related, events ^ related]
        else:
            ends = ([i for i in members if not side[i] & events] for side in (earlier, later))
            splits[events] = False, [events ^ 1 << i for i in min(ends, key=len)]
        return splits[events][1]

    counts, everything = {0: 1}, (1 << len(earlier)) - 1
    for (events,) in strong_components([everything], smaller):
        are_unrelated, parts = splits[events]
        if are_unrelated:
            shuffles = comb(events.bit_count(), parts[0].bit_count())
            counts[events] = shuffles * counts[parts[0]] * counts[parts[1]]
        elif events:
            counts[events] = sum(counts[part] for part in parts)
    return counts[everything]


def _related(events: int, earlier: tuple[int, ...], later: tuple[int, ...]) -> int:
    """Those of the events that pairs connect to the highest one."""
    found = pending = 1 << events.bit_length() - 1
    while pending and found != events:
        index = pending.bit_length() - 1
        new = (earlier[index] | later[index]) & events & ~found
        found, pending = found | new, pending ^ 1 << index | new
    return found


@dataclass(frozen=True)
class _Tally:
    """Numbers of sequences by how many of their events take time, and how many have date zero."""

    counts: Counter[tuple[int, int]]
    longest: int
    meter: Meter

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(self.counts + other.counts, self.longest, self.meter)

    def __mul__(self, other: "_Tally") -> "_Tally":
        """All ways to interleave a sequence of each."""
        self.meter.tick(COUNTING)
        counts: Counter[tuple[int, int]] = Counter()
        for (timed, early), count in self.counts.items():
            for (more, more_early), times in other.counts.items():
                if timed + more + early + more_early <= self.longest:
                    shuffles = comb(timed + more, more)
                    counts[timed + more, early + more_early] += count * times * shuffles
        return _Tally(counts, self.longest, self.meter)

    def by_length(self) -> dict[int, int]:
        lengths: Counter[int] = Counter()
        for kinds, count in self.counts.items():
            lengths[sum(kinds)] += count
        return {length: lengths[length] for length in sorted(lengths) if length <= self.longest}


def _tally(terms: Iterable[Cube], branches: frozenset[int], longest: int, meter: Meter) -> _Tally:
    counts: Counter[tuple[int, int]] = Counter()
    for part in disjoint_cubes(terms, branches, meter):
        timed = sum(event > START for event in part.failed)
        counts[timed, len(part.failed) - timed] += count_linear_extensions(part, meter)
    return _Tally(counts, longest, meter)


def _over_leaves(
    abstraction: BooleanAbstraction, alphabet: Alphabet, longest: int, meter: Meter
) -> dict[int, int]:
    """The counts by length for independent leaves, whose minimal sequences interleave freely."""
    sums = (sorted(leaf.cubes, key=alphabet.length) for leaf in abstraction.leaves)
    tallies = [_tally(cubes, alphabet.branches, longest, meter) for cubes in sums]
    for timed in (0, 1):
        if all(tally.counts == {(timed, 1 - timed): 1} for tally in tallies):
            sets = abstraction.family(meter).counts_by_size(longest)
            return {size: count * factorial(size * timed) for size, count in sets.items()}
    neutral = _Tally(Counter(), longest, meter), _Tally(Counter([(0, 0)]), longest, meter)
    total: _Tally = abstraction.total(tallies, meter, neutral=neutral)
    return total.by_length()
