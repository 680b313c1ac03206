"""The orders of a cube's failed events that keep its pairs: listed, and counted without a list."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations
from math import factorial, perm

from temporal_algebra.budget import Meter
from temporal_algebra.model.graph import strong_components
from temporal_algebra.qualitative.cubes import START, Cube

COUNTING = "counting sequences"


def orders_of(cube: Cube) -> Iterator[tuple[int, ...]]:
    """In alphabetical order. Events of date zero have no order, and stand first."""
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


def count_orders(cube: Cube, meter: Meter) -> int:
    place = {e: i for i, e in enumerate(sorted({event for pair in cube.before for event in pair}))}
    earlier, later = [0] * len(place), [0] * len(place)
    for first, second in cube.before:
        earlier[place[second]] |= 1 << place[first]
        later[place[first]] |= 1 << place[second]
    timed = sum(event > START for event in cube.failed)
    return perm(timed, timed - len(place)) * _extensions(tuple(earlier), tuple(later), meter)


@lru_cache(1 << 10)
def _extensions(earlier: tuple[int, ...], later: tuple[int, ...], meter: Meter) -> int:
    """A set of events, as bits, falls into unrelated parts, or else loses its first or its last."""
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
            shuffles = perm(events.bit_count(), size := parts[0].bit_count()) // factorial(size)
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
