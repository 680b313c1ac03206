"""What is left of a sum of cubes once an event is known to be the first to fail."""

from collections.abc import Iterable
from functools import lru_cache

from temporal_algebra.qualitative.cubes import ALWAYS, START, Cube

Residual = frozenset[Cube]


def after(cubes: Iterable[Cube], event: int) -> Residual | None:
    """None if the sum occurs with that failure."""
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
    return set().union(*map(_events, cubes))


_events = lru_cache(1 << 14)(Cube.events)


@lru_cache(1 << 16)
def _remainder(cube: Cube, event: int) -> Cube | None:
    if event not in _events(cube):
        return cube
    if any(second == event for _, second in cube.before):
        return None
    return Cube(cube.failed - {event}, frozenset(p for p in cube.before if p[0] != event))
