"""Finds which inputs of each gate share nothing with the rest of the circuit.

This is Dutuit and Rauzy's walk with visiting dates ("A linear-time algorithm to find modules of
fault trees"), which also notes which inputs of a gate meet again further down.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from temporal_algebra.boolean.circuit import Circuit, Node


class Split(NamedTuple):
    """The inputs of a gate, by what they share."""

    clusters: list[list[Node]]
    """Groups of inputs that share variables with each other only."""
    entangled: list[Node]
    """The inputs that share something with the circuit outside the gate."""


def split_gates(circuit: Circuit, root: Node) -> Iterator[tuple[Node, Split]]:
    """The gates below `root`, each after its inputs, with how their inputs fall apart."""
    walk = _Walk(circuit, root)
    spans: dict[Node, tuple[int, int]] = {}
    for vertex, left in walk.left.items():
        entered = walk.entered[vertex]
        earliest, latest = entered, walk.last_met[vertex]
        inputs = walk.inputs_of(vertex)
        outward = []
        for position, node in enumerate(inputs):
            first, last = spans[node & -2]
            if first < entered or last > left:
                outward.append(position)
                earliest, latest = min(earliest, first), max(latest, last)
        spans[vertex] = earliest, latest
        if vertex in circuit.gates:
            yield vertex, _split(inputs, outward, walk.meetings.get(vertex, []))


class _Walk:
    """A depth-first walk, in which a variable is a vertex below each of its literals."""

    def __init__(self, circuit: Circuit, root: Node) -> None:
        self._circuit = circuit
        self.entered: dict[Node, int] = {}
        self.left: dict[Node, int] = {}
        self.last_met: dict[Node, int] = {}
        self.meetings: defaultdict[Node, list[tuple[int, int]]] = defaultdict(list)
        """For each gate, the positions of pairs of inputs that reach the same vertex."""
        self._run(root & -2)

    def inputs_of(self, vertex: Node) -> tuple[Node, ...]:
        if gate := self._circuit.gates.get(vertex):
            return gate.inputs
        literal = self._circuit.literals.get(vertex)
        if literal and self._circuit.outcomes[literal.source] > 2:
            return (-2 - 2 * literal.source,)
        return ()

    def _run(self, root: Node) -> None:
        date = self.entered[root] = self.last_met[root] = 0
        path: list[tuple[Node, Iterator[Node], list[int]]] = [
            (root, iter(self.inputs_of(root)), [])
        ]
        path_dates = [date]
        while path:
            vertex, remaining, input_dates = path[-1]
            for node in remaining:
                date += 1
                input_dates.append(date)
                below = node & -2
                self.last_met[below] = date
                if (first := self.entered.get(below)) is None:
                    self.entered[below] = date
                    path.append((below, iter(self.inputs_of(below)), []))
                    path_dates.append(date)
                    break
                ancestor, _, dates = path[bisect_right(path_dates, first) - 1]
                self.meetings[ancestor].append((bisect_right(dates, first) - 1, len(dates) - 1))
            else:
                self.left[vertex] = date
                path.pop()
                path_dates.pop()


def _split(inputs: tuple[Node, ...], outward: list[int], meetings: list[tuple[int, int]]) -> Split:
    if len(outward) == len(inputs):
        return Split([], list(inputs))
    leader = list(range(len(inputs)))

    def find(position: int) -> int:
        while leader[position] != position:
            leader[position] = position = leader[leader[position]]
        return position

    for one, other in meetings:
        leader[find(other)] = find(one)
    open_leaders = {find(position) for position in outward}
    clusters: defaultdict[int, list[Node]] = defaultdict(list)
    entangled: list[Node] = []
    for position, node in enumerate(inputs):
        head = find(position)
        (entangled if head in open_leaders else clusters[head]).append(node)
    return Split(list(clusters.values()), entangled)
