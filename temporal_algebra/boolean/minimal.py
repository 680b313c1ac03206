"""The minimal sets of variables that make a function true while all others are false."""

from functools import partial

import numpy as np

from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.diagram import Diagram
from temporal_algebra.boolean.dumps import dumped
from temporal_algebra.boolean.family import EMPTY_SET, FIRST_VARIABLE, NO_SET, Family, Layer
from temporal_algebra.boolean.kernels import set_manager, with_room
from temporal_algebra.boolean.solutions import ACTIVITY, SetDiagram, batches, minimal_solutions
from temporal_algebra.boolean.threshold import Threshold
from temporal_algebra.budget import Meter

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
