"""Cubes, which are the terms of a form as the engines hold them, and sums of cubes.

A cube is the paper's cut sequence set: some events fail, in a strict partial order. Events are
numbers. Positive ones fail as time passes. Negative ones occur at date zero or never, so they have
no order, and the pair (START, z) says that z does not occur.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import Any, NamedTuple

from temporal_algebra.budget import Meter

START = 0
Pair = tuple[int, int]

MULTIPLYING = "multiplying out"
_MOST_REMEMBERED = 20_000


class Cube(NamedTuple):
    """The events in `failed` fail, and for each pair (x, y) in `before`, x ◁ y.

    `before` is transitively closed. Each x is in `failed` or is `START`; y need not fail.
    """

    failed: frozenset[int] = frozenset()
    before: frozenset[Pair] = frozenset()

    def includes(self, other: "Cube") -> bool:
        """Whether this one has occurred whenever the other has."""
        return self.failed <= other.failed and self.before <= other.before

    def events(self) -> frozenset[int]:
        return self.failed.union(second for _, second in self.before)

    def with_failed(self, event: int) -> "Cube | None":
        """The cube in which this event fails too; None if it cannot."""
        return None if (START, event) in self.before else Cube(self.failed | {event}, self.before)

    def with_pair(self, first: int, second: int) -> "Cube | None":
        """The cube in which `first` also comes before `second`; None if it cannot."""
        failed, before = self
        if (first, second) in before:
            return self
        if first == START:
            return None if second in failed else Cube(failed, before | {(first, second)})
        if first == second or (second, first) in before:
            return None
        earlier = [first, *[x for x in failed if (x, first) in before]]
        later = [second, *[y for x, y in before if x == second]] if second in failed else [second]
        return Cube(failed | {first}, before.union([(x, y) for x in earlier for y in later]))

    def against(self, first: int, second: int) -> "Cube | None":
        """The cube in which this pair is broken."""
        return self.with_failed(second) if first == START else self.with_pair(second, first)

    def times(self, other: "Cube") -> "Cube | None":
        """The product; None if it never occurs."""
        failed, before = self.failed | other.failed, self.before | other.before
        if not before:
            return Cube(failed, before)
        if min(failed, default=START) < START and any((START, z) in before for z in failed):
            return None
        if len(before) > max(len(self.before), len(other.before)):
            joints = {y for _, y in self.before} & other.failed
            for joint in joints | ({y for _, y in other.before} & self.failed):
                earlier = [x for x in failed if (x, joint) in before]
                later = {y for x, y in before if x == joint}
                if not later.isdisjoint(earlier):
                    return None
                before = before.union([(x, y) for x in earlier for y in later])
        return Cube(failed, before)

    def links(self) -> list[Pair]:
        """The pairs that the others do not imply (the transitive reduction), sorted."""
        later = defaultdict(set)
        for first, second in self.before:
            later[first].add(second)
        return sorted(
            (first, second)
            for first, seconds in later.items()
            for second in seconds.difference(*(later[y] for y in seconds if y in later))
        )

    def last_events(self) -> list[int]:
        """The timed events at whose failure the cube can be complete."""
        followed = {first for first, second in self.before if second in self.failed}
        return sorted(event for event in self.failed - followed if event > START)

    def unordered(self) -> list[int]:
        """The failed events that are the left side of no pair."""
        return sorted(self.failed.difference(first for first, _ in self.before))

    def factors(self) -> int:
        """How many factors the term has when it is written."""
        links, alone = self.links(), len(self.unordered())
        borrows_one = bool(alone and links) and links[0][0] == START
        return len(links) + alone - borrows_one

    def key(self) -> tuple[int, int, list[int], list[Pair]]:
        """Sorts short before long, in a way that depends on nothing but the cube."""
        return len(self.failed), len(self.before), sorted(self.failed), sorted(self.before)

    def sequence(self, rank: Callable[[int], int] = int) -> list[int]:
        """One linear extension of the failed events. Where it has a choice it follows `rank`."""
        waits = dict.fromkeys(self.failed, 0)
        later = defaultdict(list)
        for first, second in self.before:
            if second in waits:
                waits[second] += 1
                later[first].append(second)
        ready = [(rank(event), event) for event, count in waits.items() if not count]
        heapify(ready)
        order = []
        while ready:
            order.append(heappop(ready)[1])
            for event in later[order[-1]]:
                waits[event] -= 1
                if not waits[event]:
                    heappush(ready, (rank(event), event))
        return order


ALWAYS = Cube()


def failure_of(*events: int) -> Cube:
    """The cube in which these events fail, in any order."""
    return Cube(frozenset(events))


def cube_of(failed: Iterable[int], pairs: Iterable[Pair]) -> Cube | None:
    """The cube with these factors, which need not be closed; None if they contradict."""
    cube: Cube | None = failure_of(*failed)
    for pair in pairs:
        cube = cube and cube.with_pair(*pair)
    return cube


class Cover:
    """A sum of cubes that decides which other cubes it includes.

    Its cubes are filed by their failed events, so that a question meets only those that can matter.
    """

    def __init__(self, cubes: Iterable[Cube], meter: Meter) -> None:
        self.meter = meter
        self._groups: dict[frozenset[int], list[Cube]] = {}
        self._trie: dict[int, Any] = {}
        """Failed events in ascending order lead to their group, which is kept under START."""
        self._remembered: dict[frozenset[int], list[list[Cube]]] = {}
        for cube in cubes:
            self.add(cube)

    def add(self, cube: Cube) -> None:
        if cube.failed not in self._groups:
            node = self._trie
            for event in sorted(cube.failed):
                node = node.setdefault(event, {})
            node[START] = self._groups[cube.failed] = []
            self._remembered.clear()
        self._groups[cube.failed].append(cube)

    def remove(self, cube: Cube) -> None:
        self._groups[cube.failed].remove(cube)

    def within(self, failed: frozenset[int]) -> list[Cube]:
        """The cubes that need no failure but these."""
        groups = self._remembered.get(failed)
        if groups is None:
            nodes = [self._trie]
            for node in nodes:
                nodes += [node[event] for event in node.keys() & failed]
            if len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.clear()
            groups = self._remembered[failed] = [node[START] for node in nodes if START in node]
        return [cube for group in groups for cube in group]

    def absorbs(self, cube: Cube) -> bool:
        """Whether one cube alone includes this one."""
        return any(other.before <= cube.before for other in self.within(cube.failed))

    def occurs_in(self, sequence: Sequence[int]) -> bool:
        """Whether the sum has occurred once these events, and no others, have failed in turn."""
        broken = set(combinations(sequence[::-1], 2))
        broken.update([(START, event) for event in sequence if event < START])
        return any(broken.isdisjoint(cube.before) for cube in self.within(frozenset(sequence)))

    def includes(self, cube: Cube) -> bool:
        """Whether the sum has occurred whenever the cube has: the test of Algorithm 1."""
        return self.gap(cube) is None

    def gap(self, cube: Cube, longest: int | None = None) -> Cube | None:
        """A part of the cube in none of whose sequences the sum occurs, if it has such a part."""
        return next(self.gaps(cube, longest), None)

    def gaps(self, cube: Cube, longest: int | None = None) -> Iterator[Cube]:
        """Disjoint parts of the cube in none of whose sequences the sum occurs.

        The search takes the cube of the sum that is nearest to holding, and breaks one of its pairs
        in each possible way. That may need more failures: `longest` of them at most.
        """
        path = [iter([(cube, self._rivals(cube))])]
        while path:
            for part, rivals in path[-1]:
                self.meter.tick("comparing terms")
                if rivals:
                    path.append(self._branches(part, rivals, longest))
                    break
                yield part
            else:
                path.pop()

    def _branches(
        self, part: Cube, rivals: list[Cube], longest: int | None
    ) -> Iterator[tuple[Cube, list[Cube]]]:
        undecided = min([rival.before - part.before for rival in rivals], key=len)
        keeping: Cube | None = part
        for pair in sorted(undecided, key=lambda pair: pair[1] not in part.failed):
            if keeping and (branch := keeping.against(*pair)):
                if pair[1] in part.failed:
                    broken = {(second, first) for first, second in branch.before - part.before}
                    yield branch, [rival for rival in rivals if broken.isdisjoint(rival.before)]
                elif longest is None or len(branch.failed) <= longest:
                    yield branch, self._rivals(branch)
            keeping = keeping and keeping.with_pair(*pair)

    def _rivals(self, part: Cube) -> list[Cube]:
        """The cubes that can hold in a sequence of just the part's failed events."""
        broken = {(second, first) for first, second in part.before}
        broken.update([(START, event) for event in part.failed if event < START])
        return [rival for rival in self.within(part.failed) if broken.isdisjoint(rival.before)]


def absorbed(cubes: Iterable[Cube], meter: Meter) -> list[Cube]:
    """The cubes that no single other one includes, short before long."""
    kept, cover = [], Cover((), meter)
    for cube in sorted(set(cubes), key=lambda cube: (len(cube.failed), len(cube.before))):
        if not cover.absorbs(cube):
            cover.add(cube)
            kept.append(cube)
        meter.count_terms(len(kept), MULTIPLYING)
    return kept


def product(left: Sequence[Cube], right: Sequence[Cube], meter: Meter) -> list[Cube]:
    """The AND of two sums, multiplied out and absorbed."""

    def products() -> Iterator[Cube]:
        made = 0
        for cube in left:
            if any(other.includes(cube) for other in right):
                yield cube
                continue
            made += len(right)
            meter.count_states(made, MULTIPLYING)
            yield from filter(None, map(cube.times, right))

    return absorbed(products(), meter)


class Renumbering:
    """Numbers the events of sums outwards from `START`, in order, so that like sums are equal."""

    def __init__(self, sums: Sequence[Sequence[Cube]]) -> None:
        events = sorted({START}.union(*map(mentioned, sums)))
        self._old = dict(enumerate(events, -events.index(START)))
        new = {event: number for number, event in self._old.items()}
        self.sums = tuple(tuple(renamed(cube, new) for cube in cubes) for cubes in sums)

    def back(self, cubes: Iterable[Cube]) -> list[Cube]:
        return [renamed(cube, self._old) for cube in cubes]


def renamed(cube: Cube, numbers: Mapping[int, int]) -> Cube:
    """The cube with each of its events replaced; `numbers` has `START` too."""
    pairs = frozenset((numbers[first], numbers[second]) for first, second in cube.before)
    return Cube(frozenset(map(numbers.__getitem__, cube.failed)), pairs)


def has_order(cubes: Iterable[Cube]) -> bool:
    """Whether any cube has a pair. If none has, absorption alone gives the minimal form."""
    return any(cube.before for cube in cubes)


Residual = frozenset[Cube]
"""What is left of a sum once some events are known to be the first to fail: a cofactor."""


def after(cubes: Iterable[Cube], event: int) -> Residual | None:
    """The residual once `event` has failed first; None if the sum occurs with that failure."""
    rest = remainders(cubes, event)
    return None if ALWAYS in rest else rest


def remainders(cubes: Iterable[Cube], event: int) -> Residual:
    """What is left of each cube that the failure does not rule out."""
    return frozenset(filter(None, [_remainder(cube, event) for cube in cubes]))


def unless(cubes: Iterable[Cube], *events: int) -> Residual:
    """What is left if these events of date zero do not occur."""
    absent, pairs = set(events), {(START, event) for event in events}
    return frozenset(Cube(c.failed, c.before - pairs) for c in cubes if absent.isdisjoint(c.failed))


def mentioned(cubes: Iterable[Cube]) -> set[int]:
    """The events that stand in the cubes, failed or not."""
    return set().union(*map(_events, cubes))


_events = lru_cache(1 << 14)(Cube.events)


@lru_cache(1 << 16)
def _remainder(cube: Cube, event: int) -> Cube | None:
    if event not in _events(cube):
        return cube
    if any(second == event for _, second in cube.before):
        return None
    return Cube(cube.failed - {event}, frozenset(p for p in cube.before if p[0] != event))
