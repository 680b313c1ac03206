"""The minimal cut sets of a diagram, module by module.

Those of a decision diagram come from Rauzy, "New algorithms for fault trees analysis". That needs
the sets of one family that contain no set of another. oxidd lacks this operation, and going through
the upward closure can take exponentially more nodes, so it is written here. Large monotone modules
can do with a plain difference, and use oxidd.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Indices, Positions
from temporal_algebra.bdd.diagram import Decisions, Diagram, Threshold
from temporal_algebra.bdd.family import EMPTY_SET, FIRST_VARIABLE, NO_SET, Family, Layer
from temporal_algebra.bdd.kernels import dumped, guarded, set_manager, with_room
from temporal_algebra.budget import Meter

_ACTIVITY = "finding minimal sets"
_STEPS_BETWEEN_TICKS = 1024
_MOST_REMEMBERED = 1 << 22
_FEW_NODES = 300
"""Up to here, plain Python is done before oxidd has started."""


def minimal_sets(diagram: Diagram, monotone: bool, meter: Meter) -> Family:
    """The minimal sets of variables that make the diagram true while all others are false.

    The variables must have two outcomes. `monotone` promises that no negation is at work.
    """
    builder = _FamilyBuilder(len(diagram.outcomes))
    for module in diagram.modules:
        if isinstance(module, Threshold):
            builder.add_threshold(module, meter)
        elif monotone and module.size > _FEW_NODES:
            work = partial(_guarded_solutions, module, meter)
            builder.add_decisions(module, with_room(work, module.size, meter))
        else:
            builder.add_decisions(module, minimal_solutions(module, meter))
    return Family(len(diagram.outcomes), tuple(builder.layers), builder.roots[-1])


class _FamilyBuilder:
    """Adds the layers of one module after another.

    A module is false while all its variables are, so its minimal sets can take its place in any
    set.
    """

    def __init__(self, variables: int) -> None:
        self.layers: list[Layer] = []
        self._size = FIRST_VARIABLE + variables
        self.roots = list(range(FIRST_VARIABLE, self._size))
        """The family of each source."""

    def add_threshold(self, module: Threshold, meter: Meter) -> None:
        """The recurrence of `circuit.k_of_n`, with all counts of one input in one array layer."""
        factors = [self.roots[source] for source, outcomes in module.inputs if outcomes == (1,)]
        needed = max(0, module.needed - (len(module.inputs) - len(factors)))
        choosing = np.full(needed + 1, NO_SET, np.int32)
        choosing[0] = EMPTY_SET
        for seen, factor in enumerate(reversed(factors), 1):
            meter.tick(_ACTIVITY)
            counts = np.arange(max(1, needed - len(factors) + seen), min(needed, seen) + 1)
            layer = Layer(factor, choosing[counts], choosing[counts - 1])
            choosing[counts] = self._add(layer)
        self.roots.append(int(choosing[needed]))

    def add_decisions(self, module: Decisions, found: "SetDiagram") -> None:
        numbers = np.arange(len(found.heights), dtype=np.int32)
        for height, nodes in found.used_by_height():
            factor = self.roots[module.levels[height].source]
            numbers[nodes] = self._add(Layer(factor, *numbers[found.children[nodes].T]))
        self.roots.append(int(numbers[found.root]))

    def _add(self, layer: Layer) -> range:
        self.layers.append(layer)
        self._size += len(layer.low)
        return range(self._size - len(layer.low), self._size)


class SetDiagram(NamedTuple):
    """A node has the sets of its first child, and those of its second with one source added."""

    heights: Indices
    """The level of that source in the module; -1 for `NO_SET` and `EMPTY_SET`, which come first."""
    children: Indices
    root: int

    def used_by_height(self) -> list[tuple[int, Positions]]:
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
    """The minimal sets of sources that make the module true, whether or not it is monotone."""
    kernel = _SetKernel(meter)
    node, without = kernel.node, kernel.without
    found = [NO_SET, EMPTY_SET]
    with _deeper_stack(len(module.levels)):
        for height, children in _batches(module):
            kernel.check_budget()
            found += [
                node(height, found[low], without(found[high], found[low])) for low, high in children
            ]
    edges = np.array([kernel.low, kernel.high], np.int32).T
    return SetDiagram(np.array(kernel.heights, np.int32), edges, found[-1])


def _batches(module: Decisions) -> Iterator[tuple[int, list[list[int]]]]:
    """The nodes' children in the order of their numbers, with their level's height."""
    for height, level in enumerate(module.levels):
        for start in range(0, len(level.children), _STEPS_BETWEEN_TICKS):
            yield height, level.children[start : start + _STEPS_BETWEEN_TICKS].tolist()


class _SetKernel:
    """Zero-suppressed diagrams in plain Python, with the nodes of `SetDiagram`."""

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
        self._meter.count_states(len(self.low), _ACTIVITY)
        if len(self._remainders) > _MOST_REMEMBERED:
            self._remainders.clear()


@contextmanager
def _deeper_stack(calls: int) -> Iterator[None]:
    """Allow so many more nested calls. From Python to Python they take no machine stack."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + calls)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _guarded_solutions(module: Decisions, meter: Meter, room: int) -> SetDiagram:
    work = partial(_monotone_solutions, module, meter, room)
    return guarded(work, len(module.levels), room, meter, _ACTIVITY)


def _monotone_solutions(module: Decisions, meter: Meter, room: int) -> SetDiagram:
    """`minimal_solutions` for a monotone module, on oxidd.

    A minimal set of the high branch that satisfies the low one is a minimal set of that too, so a
    plain difference removes it.
    """
    top = len(module.levels) - 1
    manager = set_manager(top + 1, room)
    found = [manager.empty(), manager.base()]
    for height, children in _batches(module):
        meter.tick(_ACTIVITY)
        join = manager.singleton(top - height).make_node
        found += [join(found[low].imp_strict(found[high]), found[low]) for low, high in children]
    dump = dumped(manager, found[-1])
    terminals = [EMPTY_SET if name == "B" else NO_SET for name in dump.terminals]
    numbers = np.r_[NO_SET, terminals, 2 + np.arange(len(dump.bits))]
    children = np.r_[np.zeros((2, 2), int), numbers[dump.edges]]
    return SetDiagram(np.r_[-1, -1, top - dump.bits], children, int(numbers[dump.root]))
