"""The static logic above events and dynamic gates, multiplied out through its minimal cut sets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from temporal_algebra.boolean.circuit import Circuit, Node, gates_below
from temporal_algebra.boolean.compiling import compile_diagram
from temporal_algebra.boolean.family import Family
from temporal_algebra.boolean.minimal import minimal_sets
from temporal_algebra.boolean.ranking import Ranking
from temporal_algebra.budget import Meter
from temporal_algebra.qualitative.cubes import Cube
from temporal_algebra.qualitative.residuals import mentioned

_HEAVIEST = 1000


class Skeleton:
    """One node of a circuit whose variable i stands for the sum `sums[i]`, a *leaf*."""

    def __init__(
        self, circuit: Circuit, root: Node, sums: Sequence[list[Cube]], coins: frozenset[int]
    ) -> None:
        # A circuit of its own, so that the work does not grow with the rest of the tree.
        self._circuit = Circuit()
        self.variables: list[int] = []
        """The variable of the given circuit for each leaf."""
        copies = {0: 0}

        def copy(node: Node) -> Node:
            vertex = node & -2
            if vertex not in copies:
                self.variables.append(circuit.literals[vertex].source)
                copies[vertex] = self._circuit.literal(self._circuit.variable())
            return copies[vertex] ^ (node & 1)

        for vertex in gates_below(circuit.gates, root):
            needed, inputs = circuit.gates[vertex]
            copies[vertex] = self._circuit.at_least(needed, [copy(node) for node in inputs])
        self._root = copy(root)
        self._coins = coins
        self.leaves = [sums[variable] for variable in self.variables]
        self._family: Family | None = None

    def family(self, meter: Meter) -> Family:
        """The minimal sets of leaves."""
        if self._family is None:
            diagram = compile_diagram(self._circuit, self._root, meter)
            self._family = minimal_sets(diagram, True, meter)
        return self._family

    @cached_property
    def shared(self) -> set[int]:
        """The events that stand in more than one leaf."""
        uses = Counter(event for leaf in self.leaves for event in mentioned(leaf))
        return {event for event, count in uses.items() if count > 1}

    def least_terms(self, meter: Meter) -> float:
        """About how many terms the sum has, at the least; only sharing makes it inexact."""
        sizes = [len(leaf) if self.shared.isdisjoint(mentioned(leaf)) else 1 for leaf in self.leaves]
        return self.family(meter).total(np.array(sizes, float))

    def cut_sets(self, meter: Meter) -> Iterator[tuple[int, list[int]]]:
        """Each minimal set of leaves after a lower bound on its terms' length, lowest first."""
        if len(self.leaves) == 1:
            yield 0, [0]
            return
        # A shared event counts for the one leaf that is nothing but that event, if there is one.
        plain = {leaf[0].failed: i for i, leaf in enumerate(self.leaves) if len(leaf) == 1}
        weights = [
            min(_HEAVIEST, *(len(cube.failed - self.shared - self._coins) for cube in leaf))
            for leaf in self.leaves
        ]
        for event in self.shared - self._coins:
            if (index := plain.get(frozenset([event]))) is not None:
                weights[index] = 1
        ranking = Ranking(self.family(meter), 0.5 ** np.array(weights, float), meter)
        for chosen in ranking.best_first():
            yield sum(weights[index] for index in chosen), chosen
