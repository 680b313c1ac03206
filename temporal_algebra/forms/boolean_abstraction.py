"""The static logic of a tree, with each event and each dynamic gate taken as one variable.

Its minimal cut sets come from a decision diagram. They tell which sums must be multiplied with each
other, so that static gates are never multiplied out one by one.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Node, gates_below
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.family import Arithmetic, Family, Ranking
from temporal_algebra.bdd.minimal_sets import minimal_sets
from temporal_algebra.budget import Meter
from temporal_algebra.forms.cubes import Cover, Cube, failure_of, has_order, mentioned

HEAVIEST = 1000
"""A weight w is ranked as the probability 2⁻ʷ, which must not underflow."""
Weight = Callable[[frozenset[int]], float]
"""The sum of a weight for each of some events, such as 1 to count them."""


class Leaf(NamedTuple):
    """An irredundant sum of prime implicants that the static logic takes as one variable."""

    cubes: list[Cube]
    events: frozenset[int]
    raced: str | None = None
    """The element whose earliest date this is, if a nondeterministic choice decides it."""


class Network:
    """A circuit whose variable i stands for `leaves[i]`. Equal sums get the same variable."""

    def __init__(self) -> None:
        self.circuit = Circuit()
        self.leaves: list[Leaf] = []
        self._by_events: dict[frozenset[int], list[int]] = {}

    def event(self, event: int) -> Node:
        """The node that says that this event has failed."""
        events = frozenset([event])
        if events not in self._by_events:
            self._by_events[events] = [self._add(Leaf([failure_of(event)], events))]
        return self.circuit.literal(self._by_events[events][0])

    def sum(self, cubes: list[Cube], meter: Meter, raced: str | None = None) -> Node:
        """The node of a sum: static logic over events if it has no order, and else a leaf."""
        circuit, leaf = self.circuit, Leaf(cubes, frozenset(mentioned(cubes)), raced)
        if cubes and raced is not None:
            return circuit.literal(self._add(leaf))
        if not has_order(cubes):
            return circuit.any_of(circuit.all_of(map(self.event, sorted(c.failed))) for c in cubes)
        if len(leaf.events) == 1:
            self.event(*leaf.events)
        alike = self._by_events.setdefault(leaf.events, [])
        for variable in alike:
            if _are_equal(cubes, self.leaves[variable].cubes, meter):
                return circuit.literal(variable)
        alike.append(self._add(leaf))
        return circuit.literal(alike[-1])

    def _add(self, leaf: Leaf) -> int:
        self.leaves.append(leaf)
        return self.circuit.variable()


def _are_equal(one: list[Cube], other: list[Cube], meter: Meter) -> bool:
    if set(one) == set(other):
        return True
    return all(all(map(Cover(a, meter).includes, b)) for a, b in ((one, other), (other, one)))


class BooleanAbstraction:
    """One node of a network, as a Boolean function of the leaves below it.

    If it is not `monotone`, a cut set is a minimal set of leaves that makes it true while all
    others are false.
    """

    def __init__(self, network: Network, root: Node, monotone: bool = True) -> None:
        # A circuit of its own, so that the work does not grow with the rest of the tree.
        circuit, self._circuit = network.circuit, Circuit()
        self.leaves: list[Leaf] = []
        copies = {TRUE: TRUE}

        def copy(node: Node) -> Node:
            vertex = node & -2
            if vertex not in copies:
                self.leaves.append(network.leaves[circuit.literals[vertex].source])
                copies[vertex] = self._circuit.literal(self._circuit.variable())
            return copies[vertex] ^ (node & 1)

        for vertex in gates_below(circuit.gates, root):
            needed, inputs = circuit.gates[vertex]
            copies[vertex] = self._circuit.at_least(needed, [copy(node) for node in inputs])
        self._root, self._is_monotone = copy(root), monotone
        self._family: Family | None = None

    def family(self, meter: Meter) -> Family:
        """The minimal sets of leaves."""
        if self._family is None:
            diagram = compile_diagram(self._circuit, self._root, meter)
            self._family = minimal_sets(diagram, self._is_monotone, meter)
        return self._family

    @cached_property
    def shared(self) -> set[int]:
        """The events that stand in more than one leaf."""
        uses = Counter(event for leaf in self.leaves for event in leaf.events)
        return {event for event, count in uses.items() if count > 1}

    @cached_property
    def is_apart(self) -> bool:
        """Whether the leaves are independent of each other.

        Then the products of their terms over the cut sets are all prime, and none is redundant.
        """
        return len(self.leaves) < 2 or not (
            self.shared
            or any(not cube.failed for leaf in self.leaves for cube in leaf.cubes)
            or sum(leaf.raced is not None for leaf in self.leaves) > 1
        )

    def total(
        self,
        weights: Sequence[Any],
        meter: Meter,
        either: Arithmetic = np.add,
        both: Arithmetic = np.multiply,
        neutral: tuple[Any, Any] = (0, 1),
    ) -> Any:
        """The sum over the cut sets of the product of their leaves' weights, in any semiring."""
        family = self.family(meter)
        return family.fold(np.array([*neutral, *weights], object), either, both)[family.root]

    def least_terms(self, meter: Meter) -> int:
        """About how many terms the sum has, at the least; only sharing makes it inexact."""
        if len(self.leaves) == 1:
            return len(self.leaves[0].cubes)
        sizes = [len(cubes) if self.shared.isdisjoint(e) else 1 for cubes, e, _ in self.leaves]
        return int(self.total(sizes, meter))

    def cut_sets(self, weight: Weight, meter: Meter) -> Iterator[tuple[float, list[int]]]:
        """Each minimal set of leaves, with a lower bound on its terms' weight; lowest first."""
        if self._is_monotone and len(self.leaves) < 2:
            if self._root != FALSE:
                yield 0, [0] * len(self.leaves)
            return
        weights = self._weights(weight)
        ranking = Ranking(self.family(meter), 0.5 ** np.array(weights, float), meter)
        for _, chosen in ranking.best_first():
            yield sum(weights[index] for index in chosen), chosen

    def _weights(self, weight: Weight) -> list[float]:
        """The least weight that each leaf adds to a term.

        A shared event counts for one leaf only: the shortest of those that cannot do without it.
        """
        needs = [frozenset.intersection(*(c.failed for c in leaf.cubes)) for leaf in self.leaves]
        weights, ownerless = [0.0] * len(needs), set(self.shared)
        for index in sorted(range(len(needs)), key=lambda index: len(needs[index])):
            cubes, events, _ = self.leaves[index]
            counted = events - self.shared | needs[index] & ownerless
            weights[index] = min(HEAVIEST, *(weight(cube.failed & counted) for cube in cubes))
            ownerless -= needs[index]
        return weights
