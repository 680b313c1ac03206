"""The minimal solutions of one decision diagram, as a zero-suppressed one, by Rauzy's algorithm.

oxidd cannot take the supersets of one family out of another. Doing that through the upward
closure can take exponentially more nodes, so these zero-suppressed diagrams are made here.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.boolean.arrays import Indices
from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.family import EMPTY_SET, NO_SET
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
