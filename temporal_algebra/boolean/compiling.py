"""Turns a circuit into a diagram: a tree of independent modules."""

from temporal_algebra.boolean.building import build_decisions
from temporal_algebra.boolean.circuit import FALSE, Circuit, Cone, Literal, Node, Vote, gates_below
from temporal_algebra.boolean.diagram import Diagram, Module
from temporal_algebra.boolean.independence import Split, split_gates
from temporal_algebra.boolean.simplifying import simplify
from temporal_algebra.boolean.threshold import Threshold
from temporal_algebra.budget import Meter

_TOP = -2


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
    root = simplify(circuit, root, meter)
    if root <= FALSE:
        return Diagram(tuple(circuit.outcomes), (Threshold(int(root == FALSE), ()),))
    factoring = _Factoring(circuit, meter)
    for vertex, split in split_gates(circuit, root):
        factoring.add(vertex, split)
    return Diagram(tuple(circuit.outcomes), factoring.finish(root))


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
        clusters, entangled = split
        if not gate.is_conjunction:
            if entangled:
                self._gates[vertex] = gate
            elif len(clusters) < len(gate.inputs):
                self._literals[vertex] = self._decisions(gate)
            else:
                self._literals[vertex] = self._threshold(gate.needed, clusters)
        elif not entangled:
            self._literals[vertex] = self._threshold(len(clusters), clusters)
        elif clusters:
            node = self._unused_node
            self._unused_node += 2
            self._literals[node] = self._threshold(len(clusters), clusters)
            entangled.insert(gate.inputs.index(clusters[0][0]), node)
            self._gates[vertex] = Vote(len(entangled), tuple(entangled))
        else:
            self._gates[vertex] = gate

    def finish(self, root: Node) -> tuple[Module, ...]:
        literal = self._literal(root)
        if not self._modules or literal.outcomes != (1,):
            self._modules.append(Threshold(1, (literal,)))
        return tuple(self._modules)

    def _threshold(self, needed: int, clusters: list[list[Node]]) -> Literal:
        inputs = [
            self._literal(nodes[0])
            if len(nodes) == 1
            else self._decisions(Vote(len(nodes), tuple(nodes)))
            for nodes in clusters
        ]
        if len(inputs) == 1:
            return inputs[0]
        negated = sum(0 in literal.outcomes for literal in inputs) >= needed
        if negated:
            needed, inputs = len(inputs) - needed + 1, list(map(self._opposite, inputs))
        return self._module(Threshold(needed, tuple(inputs)), negated)

    def _decisions(self, gate: Vote) -> Literal:
        module = build_decisions(self._cone(gate), self._outcomes, self._meter)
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
