"""Terms as the engines hold them: a set of failed events and a strict partial order.

Events are numbers. Positive ones fail as time passes; negative ones occur at date zero or never,
so they have no order, and the pair (START, z) says that z does not occur.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from typing import NamedTuple

START = 0
Pair = tuple[int, int]


class Cube(NamedTuple):
    """`before` is transitively closed, and its left sides are in `failed`."""

    failed: frozenset[int] = frozenset()
    before: frozenset[Pair] = frozenset()

    def includes(self, other: "Cube") -> bool:
        """Whether this one has occurred whenever the other has."""
        return self.failed <= other.failed and self.before <= other.before

    def events(self) -> frozenset[int]:
        return self.failed.union(second for _, second in self.before)

    def with_failed(self, event: int) -> "Cube | None":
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
        """The pairs that the others do not imply, in order."""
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
        """An order of the failed events that keeps the pairs, and else follows `rank`."""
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
    return Cube(frozenset(events))


def cube_of(failed: Iterable[int], pairs: Iterable[Pair]) -> Cube | None:
    """The cube with these factors, which need not be closed; None if they contradict."""
    cube: Cube | None = failure_of(*failed)
    for pair in pairs:
        cube = cube and cube.with_pair(*pair)
    return cube
