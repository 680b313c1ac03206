"""Compiles a circuit into a `Diagram`: a tree of independent modules.

The circuit is first simplified, so that more modules show. Then the inputs of each gate are split
by what they share. A gate over independent inputs becomes a `Threshold`, and any other module gets
a decision diagram of its own.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple, cast

from temporal_algebra.bdd.circuit import FALSE, Circuit, Cone, Literal, Node, Vote, gates_below
from temporal_algebra.bdd.construction import build_decisions
from temporal_algebra.bdd.diagram import Diagram, Module, Threshold
from temporal_algebra.budget import Meter, TruncatingMeter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.graph import Visits

_TOP = -2
"""Stands for the root of a module, which may be only some of a gate's inputs."""
_STATES_BEFORE_BOUNDING = 1 << 14


class Unbuilt(NamedTuple):
    """Stands for a module that is too large, in a diagram made with a `TruncatingMeter`."""

    cone: Cone


def compile_diagram(circuit: Circuit, root: Node, meter: Meter) -> Diagram:
    """The diagram of `root`. The circuit is left as it is.

    >>> import numpy as np
    >>> circuit = Circuit()
    >>> votes = [circuit.literal(circuit.variable()) for _ in range(3)]
    >>> diagram = compile_diagram(circuit, circuit.at_least(2, votes), Meter())
    >>> false, true = diagram.probability([np.array([[0.9], [0.1]])] * 3)
    >>> print(true)
    [0.028]
    """
    circuit = circuit.copy()
    meter.tick("simplifying the static gates")
    root = _rebuilt(circuit, root, _flattened(circuit, root))
    if root <= FALSE:
        return Diagram(tuple(circuit.outcomes), (Threshold(int(root == FALSE), ()),))
    factoring = _Factoring(circuit, meter)
    for vertex, split in split_gates(circuit, root):
        factoring.add(vertex, split)
    return Diagram(tuple(circuit.outcomes), factoring.finish(root))


def _flattened(circuit: Circuit, root: Node) -> dict[Node, Vote]:
    """The gates, with each conjunction merged into the one conjunction that reads it."""
    gates = circuit.gates
    below = gates_below(gates, root)
    readers = Counter(node & -2 for vertex in below for node in gates[vertex].inputs)
    flat: dict[Node, Vote] = {}
    merged: set[Node] = set()
    for vertex in reversed(below):
        if vertex in merged:
            continue
        gate = gates[vertex]
        if gate.is_conjunction:
            inputs: dict[Node, None] = {}
            pending = list(gate.inputs[::-1])
            while pending:
                node = pending.pop()
                if node in gates and readers[node] == 1 and gates[node].is_conjunction:
                    merged.add(node)
                    pending += gates[node].inputs[::-1]
                else:
                    inputs[node] = None
            gate = Vote(len(inputs), tuple(inputs))
        flat[vertex] = gate
    return dict(reversed(flat.items()))


def _rebuilt(circuit: Circuit, root: Node, gates: dict[Node, Vote]) -> Node:
    """Make the gates again, with one new gate for nodes that are always conjoined."""
    readers: defaultdict[Node, list[Node]] = defaultdict(list)
    for vertex, gate in gates.items():
        if gate.is_conjunction:
            for node in gate.inputs:
                readers[node].append(vertex)
    companions: defaultdict[tuple[Node, ...], list[Node]] = defaultdict(list)
    for node, vertices in readers.items():
        if len(vertices) > 1:
            companions[tuple(vertices)].append(node)
    group_of = {node: group for group in companions.values() if len(group) > 1 for node in group}

    images: dict[Node, Node] = {}
    joined: dict[Node, Node] = {}
    for vertex, gate in gates.items():
        if gate.is_conjunction:
            for node in gate.inputs:
                if node in group_of and node not in joined:
                    group = group_of[node]
                    joined |= dict.fromkeys(group, circuit.all_of(images.get(n, n) for n in group))
            image = circuit.all_of([joined.get(n, images.get(n, n)) for n in gate.inputs])
        else:
            image = circuit.at_least(gate.needed, [images.get(n, n) for n in gate.inputs])
        images[vertex], images[vertex ^ 1] = image, image ^ 1
    return images.get(root, root)


class Split(NamedTuple):
    """The inputs of a gate, by what they share."""

    groups: list[list[Node]]
    """Groups of inputs that share variables with each other only."""
    entangled: list[Node]
    """The inputs that share something with the circuit outside the gate."""


def split_gates(circuit: Circuit, root: Node) -> Iterator[tuple[Node, Split]]:
    """The gates below `root`, each after its inputs, with their inputs split by what they share.

    This is Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", extended to
    note which inputs of a gate meet again further down.
    """
    walk = Visits(root & -2, lambda vertex: _vertices_read(circuit, vertex))
    spans: dict[Node, tuple[int, int]] = {}
    for vertex, left in walk.left.items():
        entered = walk.entered[vertex]
        earliest, latest = entered, walk.last_met[vertex]
        gate = circuit.gates.get(vertex)
        inputs = gate.inputs if gate else tuple(_vertices_read(circuit, vertex))
        outward = []
        for position, node in enumerate(inputs):
            first, last = spans[node & -2]
            if first < entered or last > left:
                outward.append(position)
                earliest, latest = min(earliest, first), max(latest, last)
        spans[vertex] = earliest, latest
        if vertex in circuit.gates:
            yield vertex, _split(inputs, outward, walk.meetings.get(vertex, []))


def _vertices_read(circuit: Circuit, vertex: Node) -> list[Node]:
    """A gate's inputs. A variable of many outcomes lies below each of its literals."""
    if gate := circuit.gates.get(vertex):
        return [node & -2 for node in gate.inputs]
    literal = circuit.literals.get(vertex)
    if literal and circuit.outcomes[literal.source] > 2:
        return [-2 - 2 * literal.source]
    return []


def _split(inputs: tuple[Node, ...], outward: list[int], meetings: list[tuple[int, int]]) -> Split:
    """Joins the positions that meet. A group with an `outward` position is entangled."""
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
    groups: defaultdict[int, list[Node]] = defaultdict(list)
    entangled: list[Node] = []
    for position, node in enumerate(inputs):
        head = find(position)
        (entangled if head in open_leaders else groups[head]).append(node)
    return Split(list(groups.values()), entangled)


class _Factoring:
    """Works up a circuit, and replaces each independent part by a literal on a new module."""

    def __init__(self, circuit: Circuit, meter: Meter) -> None:
        self._meter = meter
        self._outcomes = circuit.outcomes.copy()
        self._literals = circuit.literals.copy()
        self._original = circuit.gates
        self._gates: dict[Node, Vote] = {}
        self._modules: list[Module] = []
        self._unused_node = 2 * (len(circuit.literals) + len(circuit.gates) + 1)

    def add(self, vertex: Node, split: Split) -> None:
        self._meter.tick("finding modules")
        gate = self._original[vertex]
        groups, entangled = split
        if entangled and not (groups and gate.is_conjunction):
            self._gates[vertex] = gate
        elif entangled:
            node = self._unused_node
            self._unused_node += 2
            self._literals[node] = self._threshold(len(groups), groups)
            entangled.insert(gate.inputs.index(groups[0][0]), node)
            self._gates[vertex] = Vote(len(entangled), tuple(entangled))
        elif gate.is_conjunction:
            self._literals[vertex] = self._threshold(len(groups), groups)
        elif len(groups) < len(gate.inputs):
            self._literals[vertex] = self._decisions(gate)
        else:
            self._literals[vertex] = self._threshold(gate.needed, groups)

    def finish(self, root: Node) -> tuple[Module, ...]:
        literal = self._literal(root)
        if not self._modules or literal.outcomes != (1,):
            self._modules.append(Threshold(1, (literal,)))
        return tuple(self._modules)

    def _threshold(self, needed: int, groups: list[list[Node]]) -> Literal:
        inputs = [
            self._literal(nodes[0])
            if len(nodes) == 1
            else self._decisions(Vote(len(nodes), tuple(nodes)))
            for nodes in groups
        ]
        if len(inputs) == 1:
            return inputs[0]
        negated = sum(0 in literal.outcomes for literal in inputs) >= needed
        if negated:
            needed, inputs = len(inputs) - needed + 1, list(map(self._opposite, inputs))
        return self._module(Threshold(needed, tuple(inputs)), negated)

    def _decisions(self, gate: Vote) -> Literal:
        cone, meter = self._cone(gate), self._meter
        if isinstance(meter, TruncatingMeter):
            meter = meter.share(max_states=min(meter.budget.max_states, _STATES_BEFORE_BOUNDING))
        try:
            module = build_decisions(cone, self._outcomes, meter)
        except BudgetExceeded:
            if meter is self._meter:
                raise
            return self._module(cast(Module, Unbuilt(cone)), negated=False)
        if isinstance(module, bool):
            return self._module(Threshold(1, ()), negated=module)
        negated = module.holds_at_rest()
        return self._module(module.negation() if negated else module, negated)

    def _cone(self, top: Vote) -> Cone:
        self._gates[_TOP] = top
        gates = {vertex: self._gates[vertex] for vertex in gates_below(self._gates, _TOP)}
        inputs = (node & -2 for gate in gates.values() for node in gate.inputs)
        return Cone(gates, {v: self._literals[v] for v in inputs if v not in gates})

    def _module(self, module: Module, negated: bool) -> Literal:
        self._modules.append(module)
        self._outcomes.append(2)
        return Literal(len(self._outcomes) - 1, (0,) if negated else (1,))

    def _literal(self, node: Node) -> Literal:
        literal = self._literals[node & -2]
        return self._opposite(literal) if node & 1 else literal

    def _opposite(self, literal: Literal) -> Literal:
        return literal.opposite(self._outcomes[literal.source])
