"""The minimal solutions of one decision diagram, as a zero-suppressed one, by Rauzy's algorithm.

oxidd cannot take the supersets of one family out of another. Doing that through the upward
closure can take exponentially more nodes, so these zero-suppressed diagrams are made here.

The minimal sets of variables that make a function true while all others are false.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Indices
from temporal_algebra.bdd.diagram import Decisions, Diagram, Threshold
from temporal_algebra.bdd.family import EMPTY_SET, FIRST_VARIABLE, NO_SET, Family, Layer
from temporal_algebra.bdd.kernels import dumped, set_manager, with_room
from temporal_algebra.budget import Meter

ACTIVITY = "finding minimal sets"
_STEPS_BETWEEN_TICKS = 1024
_MOST_REMEMBERED = 1 << 22


class SetDiagram(NamedTuple):
    """A node has the sets of its first child, and those of its second with one source added."""

    heights: Indices
    """The level of that source in the module; -1 for `NO_SET` and `EMPTY_SET`, which come first."""
    children: Indices
    root: int

    def used_by_height(self) -> list[tuple[int, NDArray[np.intp]]]:
        """The inner nodes that the root reaches, the lowest first."""
        order = np.argsort(self.heights, kind="stable")
        heights, starts = np.unique(self.heights[order], return_index=True)
        is_used = np.arange(len(order)) == self.root
        used = []
        for height, nodes in zip(heights[:0:-1], np.split(order, starts)[:1:-1], strict=True):
            if len(nodes := nodes[is_used[nodes]]):
                is_used[self.children[nodes]] = True
                used.append((int(height), nodes))
        return used[::-1]


def minimal_solutions(module: Decisions, meter: Meter) -> SetDiagram:
    maker = _Maker(meter)
    node, without = maker.node, maker.without
    found = [NO_SET, EMPTY_SET]
    with _deeper_stack(len(module.levels)):
        for height, children in batches(module):
            maker.check_budget()
            found += [
                node(height, found[low], without(found[high], found[low])) for low, high in children
            ]
    edges = np.array([maker.low, maker.high], np.int32).T
    return SetDiagram(np.array(maker.heights, np.int32), edges, found[-1])


def batches(module: Decisions) -> Iterator[tuple[int, list[list[int]]]]:
    """The nodes' children in the order of their numbers, with their level's height."""
    for height, level in enumerate(module.levels):
        for start in range(0, len(level.children), _STEPS_BETWEEN_TICKS):
            yield height, level.children[start : start + _STEPS_BETWEEN_TICKS].tolist()


class _Maker:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.heights = [-1, -1]
        self.low, self.high = [NO_SET, NO_SET], [NO_SET, NO_SET]
        self._nodes: dict[int, int] = {}
        self._remainders: dict[int, int] = {}

    def node(self, height: int, low: int, high: int) -> int:
        if high == NO_SET:
            return low
        node = self._nodes.setdefault((height << 32 | low) << 32 | high, len(self.low))
        if node == len(self.low):
            self.heights.append(height)
            self.low.append(low)
            self.high.append(high)
        return node

    def without(self, sets: int, smaller: int) -> int:
        """The `sets` that contain none of the `smaller`, no two of which contain each other."""
        if sets == NO_SET:
            return NO_SET
        heights, low, high = self.heights, self.low, self.high
        height = heights[sets]
        while heights[smaller] > height:
            smaller = low[smaller]
        if smaller == NO_SET:
            return sets
        if smaller in (EMPTY_SET, sets):
            return NO_SET
        left = self._remainders.get(key := sets << 32 | smaller)
        if left is None:
            having = high[sets]
            if heights[smaller] == height:
                having, smaller = self.without(having, high[smaller]), low[smaller]
            lacking = self.without(low[sets], smaller)
            left = self.node(height, lacking, self.without(having, smaller))
            self._remainders[key] = left
            if not len(self._remainders) % _STEPS_BETWEEN_TICKS:
                self.check_budget()
        return left

    def check_budget(self) -> None:
        self._meter.count_states(len(self.low), ACTIVITY)
        if len(self._remainders) > _MOST_REMEMBERED:
            self._remainders.clear()


@contextmanager
def _deeper_stack(calls: int) -> Iterator[None]:
    """Calls from Python to Python take no room on the machine's stack, so this is safe."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + calls)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


_FEW_NODES = 300
"""Up to here, plain Python is done before oxidd has started."""


def minimal_sets(diagram: Diagram, monotone: bool, meter: Meter) -> Family:
    """The variables must have two outcomes. `monotone` promises that no negation is at work."""
    growing = _Growing(len(diagram.outcomes))
    for module in diagram.modules:
        if isinstance(module, Threshold):
            growing.add_threshold(module, meter)
        elif monotone and module.size > _FEW_NODES:
            work = partial(_monotone_solutions, module, meter)
            growing.add_decisions(module, with_room(work, module.size, meter))
        else:
            growing.add_decisions(module, minimal_solutions(module, meter))
    return Family(len(diagram.outcomes), tuple(growing.layers), growing.roots[-1])


class _Growing:
    """A module is false at rest, so its minimal sets can stand wherever it stands in a set."""

    def __init__(self, variables: int) -> None:
        self.layers: list[Layer] = []
        self._size = FIRST_VARIABLE + variables
        self.roots = list(range(FIRST_VARIABLE, self._size))
        """The family of each source."""

    def add_threshold(self, module: Threshold, meter: Meter) -> None:
        factors = [self.roots[source] for source, outcomes in module.inputs if outcomes == (1,)]
        needed = max(0, module.needed - (len(module.inputs) - len(factors)))
        choosing = np.full(needed + 1, NO_SET, np.int32)
        choosing[0] = EMPTY_SET
        for seen, factor in enumerate(reversed(factors), 1):
            meter.tick(ACTIVITY)
            counts = np.arange(max(1, needed - len(factors) + seen), min(needed, seen) + 1)
            layer = Layer(factor, choosing[counts], choosing[counts - 1])
            choosing[counts] = self._add(layer)
        self.roots.append(int(choosing[needed]))

    def add_decisions(self, module: Decisions, found: SetDiagram) -> None:
        numbers = np.arange(len(found.heights), dtype=np.int32)
        for height, nodes in found.used_by_height():
            factor = self.roots[module.levels[height].source]
            numbers[nodes] = self._add(Layer(factor, *numbers[found.children[nodes].T]))
        self.roots.append(int(numbers[found.root]))

    def _add(self, layer: Layer) -> range:
        self.layers.append(layer)
        self._size += len(layer.low)
        return range(self._size - len(layer.low), self._size)


def _monotone_solutions(module: Decisions, meter: Meter, room: int) -> SetDiagram:
    """A minimal set of the high branch that satisfies the low one is a minimal set of that too,
    so a plain difference removes it."""
    top = len(module.levels) - 1
    manager = set_manager(top + 1, room)
    found = [manager.empty(), manager.base()]
    for height, children in batches(module):
        meter.tick(ACTIVITY)
        join = manager.singleton(top - height).make_node
        found += [join(found[low].imp_strict(found[high]), found[low]) for low, high in children]
    dump = dumped(manager, found[-1])
    terminals = [EMPTY_SET if name == "B" else NO_SET for name in dump.terminals]
    numbers = np.r_[NO_SET, terminals, 2 + np.arange(len(dump.bits))]
    children = np.r_[np.zeros((2, 2), int), numbers[dump.edges]]
    return SetDiagram(np.r_[-1, -1, top - dump.bits], children, int(numbers[dump.root]))
