"""The orders that cannot happen, as sums of cubes."""

from collections import defaultdict
from collections.abc import Iterable

from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree
from temporal_algebra.qualitative.composing import Composer
from temporal_algebra.qualitative.covers import product
from temporal_algebra.qualitative.cubes import Cube, failure_of
from temporal_algebra.qualitative.priority import before


def impossible(composer: Composer, events: list[str]) -> list[Cube]:
    """When one of these events fails by itself although it cannot."""
    numbers, cubes = composer.explorer.alphabet.numbers, []
    for name, *twins in _interchangeable(composer.explorer.wiring.tree, events):
        own = numbers[name]
        found = before([failure_of(own)], composer.sum_of(name), False, composer.meter)
        cubes += found
        cubes += [_swapped(cube, own, numbers[twin]) for twin in twins for cube in found]
    return cubes


def forestalled(composer: Composer, events: list[str]) -> list[Cube]:
    """When one of these events fails by itself after a dependency has failed it."""
    cubes, meter = [], composer.meter
    for name in events:
        own = [failure_of(composer.explorer.alphabet.numbers[name])]
        cubes += product(before(composer.sum_of(name), own, False, meter), own, meter)
    return cubes


def _interchangeable(tree: FaultTree, events: list[str]) -> Iterable[list[str]]:
    """The events, together where they are alike and feed the same static gates and no others."""
    if len(events) < 2:
        return [events] * len(events)
    readers = defaultdict(list)
    for gate in tree.gates.values():
        for place, name in enumerate(gate.inputs):
            readers[name].append((gate.name, 0 if gate.kind in COHERENT_KINDS else place))
    groups = defaultdict(list)
    for name in events:
        event = tree.events[name]
        groups[name == tree.top, event.transient, event.dormancy, *readers[name]].append(name)
    return groups.values()


def _swapped(cube: Cube, one: int, other: int) -> Cube:
    def image(event: int) -> int:
        return other if event == one else one if event == other else event

    pairs = frozenset((image(first), image(second)) for first, second in cube.before)
    return Cube(frozenset(map(image, cube.failed)), pairs)
