"""The minimal sets of variables that make a function true while all others are false."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.diagram import Diagram
from temporal_algebra.boolean.encoding import Encoding
from temporal_algebra.boolean.family import EMPTY_SET, FIRST_VARIABLE, NO_SET, Family, Layer
from temporal_algebra.boolean.kernels import OxiddKernel, dumped, set_manager, with_room
from temporal_algebra.boolean.threshold import Threshold
from temporal_algebra.budget import Meter

if TYPE_CHECKING:
    from oxidd.zbdd import ZBDDManager

_ACTIVITY = "finding minimal sets"
_NODES_BETWEEN_TICKS = 1024


def minimal_sets(diagram: Diagram, monotone: bool, meter: Meter) -> Family:
    """The variables must have two outcomes. `monotone` promises that no negation is at work."""
    modules = [
        module if monotone or isinstance(module, Threshold) else _upward_closure(module, meter)
        for module in diagram.modules
    ]
    decisions = [module for module in modules if isinstance(module, Decisions)]
    widest = max((len(module.levels) for module in decisions), default=0)

    def attempt(room: int) -> Family:
        manager = set_manager(widest, room)
        growing = _Growing(len(diagram.outcomes))
        for module in modules:
            if isinstance(module, Threshold):
                growing.add_threshold(module, meter)
            elif isinstance(module, bool):
                growing.roots.append(EMPTY_SET if module else NO_SET)
            else:
                growing.add_decisions(module, manager, meter)
        return Family(len(diagram.outcomes), tuple(growing.layers), growing.roots[-1])

    return with_room(attempt, max((module.size for module in decisions), default=0), meter)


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
            meter.tick(_ACTIVITY)
            counts = np.arange(max(1, needed - len(factors) + seen), min(needed, seen) + 1)
            layer = Layer(factor, choosing[counts], choosing[counts - 1])
            choosing[counts] = self._add(layer)
        self.roots.append(int(choosing[needed]))

    def add_decisions(self, module: Decisions, manager: "ZBDDManager", meter: Meter) -> None:
        families = [manager.empty(), manager.base()]
        for bit, children in _batches(module, meter):
            join = manager.singleton(bit).make_node
            # The function is monotone, so a minimal set of the high branch that already satisfies
            # the low one is a minimal set of that too, and a plain difference removes it.
            families += [
                join(families[low].imp_strict(families[high]), families[low])
                for low, high in children
            ]
        dump = dumped(manager, families[-1])
        numbers = np.zeros(1 + len(dump.terminals) + len(dump.bits), np.int32)
        start = 1 + len(dump.terminals)
        numbers[1:start] = [EMPTY_SET if name == "B" else NO_SET for name in dump.terminals]
        for bit, count in zip(*map(np.flip, np.unique(dump.bits, return_counts=True)), strict=True):
            rows = dump.edges[start - 1 - len(dump.terminals) :][:count]
            factor = self.roots[module.levels[-1 - bit].source]
            numbers[start : start + count] = self._add(Layer(factor, *numbers[rows.T]))
            start += count
        self.roots.append(int(numbers[dump.root]))

    def _add(self, layer: Layer) -> range:
        self.layers.append(layer)
        self._size += len(layer.low)
        return range(self._size - len(layer.low), self._size)


def _upward_closure(module: Decisions, meter: Meter) -> Decisions | bool:
    """The least monotone function above the module, which has the same minimal sets."""
    groups = {level.source: level.groups for level in module.levels}
    encoding = Encoding(reversed(groups), groups)

    def attempt(room: int) -> Decisions | bool:
        kernel = OxiddKernel(encoding.bit_count, room)
        closed = [kernel.negation(kernel.true), kernel.true]
        for bit, children in _batches(module, meter):
            test = kernel.bit(bit)
            closed += [closed[low] | (test & closed[high]) for low, high in children]
        return encoding.decode(kernel.table(closed[-1]))

    return with_room(attempt, module.size, meter)


def _batches(module: Decisions, meter: Meter) -> Iterator[tuple[int, list[list[int]]]]:
    """The nodes' children in the order of their numbers, with their level counted from the top."""
    for height, level in enumerate(module.levels, 1):
        for start in range(0, len(level.children), _NODES_BETWEEN_TICKS):
            meter.tick(_ACTIVITY)
            batch = level.children[start : start + _NODES_BETWEEN_TICKS]
            yield len(module.levels) - height, batch.tolist()
