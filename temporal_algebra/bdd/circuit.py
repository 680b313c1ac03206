"""Boolean circuits over variables with any number of outcomes.

A node is an int: twice the number of a vertex, plus one if it is negated. So ``node ^ 1`` negates,
and ``node & -2`` drops the negation. Every gate is a threshold, and an OR is a negated AND of
negations, so that one rule serves for both.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from temporal_algebra.model.tree import Gate, Kind

Node = int
Value = TypeVar("Value")

TRUE: Node = 0
FALSE: Node = 1


class Literal(NamedTuple):
    """Holds when `source` has one of `outcomes`."""

    source: int
    outcomes: tuple[int, ...]

    def opposite(self, outcome_count: int) -> "Literal":
        """The literal that holds just when this one does not."""
        others = set(range(outcome_count)).difference(self.outcomes)
        return Literal(self.source, tuple(sorted(others)))


class Vote(NamedTuple):
    """Holds when at least `needed` of its inputs do."""

    needed: int
    inputs: tuple[Node, ...]

    @property
    def is_conjunction(self) -> bool:
        return self.needed == len(self.inputs)


class Cone(NamedTuple):
    """A gate with all that lies below it."""

    gates: dict[Node, Vote]
    """Each after its inputs."""
    leaves: dict[Node, Literal]

    @property
    def root(self) -> Node:
        return next(reversed(self.gates))


class Circuit:
    """Makes nodes, folding constants and sharing equal gates. A gate is newer than its inputs.

    >>> circuit = Circuit()
    >>> pump = circuit.literal(circuit.variable())
    >>> circuit.any_of([pump, circuit.negation(pump)]) == TRUE
    True
    """

    def __init__(self, outcomes: Iterable[int] = ()) -> None:
        self.outcomes = list(outcomes)
        self.literals: dict[Node, Literal] = {}
        self.gates: dict[Node, Vote] = {}
        self._literal_nodes: dict[Literal, Node] = {}
        self._gate_nodes: dict[tuple[int, ...], Node] = {}

    def copy(self) -> "Circuit":
        """A circuit in which the same nodes mean the same, and which grows by itself."""
        copy = Circuit(self.outcomes)
        copy.literals, copy._literal_nodes = self.literals.copy(), self._literal_nodes.copy()
        copy.gates, copy._gate_nodes = self.gates.copy(), self._gate_nodes.copy()
        return copy

    def variable(self, outcomes: int = 2) -> int:
        """Add a variable with so many outcomes, and return its number."""
        self.outcomes.append(outcomes)
        return len(self.outcomes) - 1

    def literal(self, variable: int, outcomes: Iterable[int] = (1,)) -> Node:
        """The node that holds when the variable has one of these outcomes."""
        literal = Literal(variable, tuple(sorted(set(map(int, outcomes)))))
        negated = 0 in literal.outcomes
        if negated:
            literal = literal.opposite(self.outcomes[variable])
        if not literal.outcomes:
            return FALSE ^ negated
        node = self._literal_nodes.get(literal)
        if node is None:
            node = self._literal_nodes[literal] = self._next_node()
            self.literals[node] = literal
        return node ^ negated

    @staticmethod
    def negation(node: Node) -> Node:
        return node ^ 1

    def all_of(self, nodes: Iterable[Node]) -> Node:
        distinct = dict.fromkeys(nodes)
        distinct.pop(TRUE, None)
        if FALSE in distinct or not distinct.keys().isdisjoint([node ^ 1 for node in distinct]):
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._gate(len(distinct), tuple(distinct))

    def any_of(self, nodes: Iterable[Node]) -> Node:
        return self.all_of([node ^ 1 for node in nodes]) ^ 1

    def at_least(self, needed: int, nodes: Iterable[Node]) -> Node:
        """Holds when `needed` or more of the nodes do. One that is listed twice counts twice."""
        listed = list(nodes)
        needed -= listed.count(TRUE)
        inputs = tuple(node for node in listed if node > FALSE)
        if needed <= 0:
            return TRUE
        if needed > len(inputs):
            return FALSE
        if needed == len(inputs):
            return self.all_of(inputs)
        return self.any_of(inputs) if needed == 1 else self._gate(needed, inputs)

    def parity(self, nodes: Iterable[Node]) -> Node:
        """Holds when an odd number of the nodes do."""
        odd = FALSE
        for node in nodes:
            odd = self.any_of([self.all_of([node ^ 1, odd]), self.all_of([node, odd ^ 1])])
        return odd

    def _gate(self, needed: int, inputs: tuple[Node, ...]) -> Node:
        key = (needed, *sorted(inputs))
        node = self._gate_nodes.get(key)
        if node is None:
            node = self._gate_nodes[key] = self._next_node()
            self.gates[node] = Vote(needed, inputs)
        return node

    def _next_node(self) -> Node:
        return 2 * (len(self.literals) + len(self.gates) + 1)


def gates_below(gates: dict[Node, Vote], root: Node) -> list[Node]:
    """The gates that `root` is made of, depth first, each after its inputs."""
    ordered: list[Node] = []
    seen: set[Node] = set()
    path = [(TRUE, iter((root,)))]
    while path:
        for node in path[-1][1]:
            vertex = node & -2
            if vertex in gates and vertex not in seen:
                seen.add(vertex)
                path.append((vertex, iter(gates[vertex].inputs)))
                break
        else:
            ordered.append(path.pop()[0])
    return ordered[:-1]


def gate_node(circuit: Circuit, gate: Gate, inputs: list[Node]) -> Node:
    """The node of a static gate of a fault tree, given those of its inputs."""
    match gate.kind:
        case Kind.AND:
            return circuit.all_of(inputs)
        case Kind.OR:
            return circuit.any_of(inputs)
        case Kind.VOTE:
            return circuit.at_least(gate.threshold, inputs)
        case Kind.NOT:
            return circuit.negation(inputs[0])
    return circuit.parity(inputs)


def k_of_n(
    needed: int,
    inputs: Iterable[Value],
    input_count: int,
    true: Value,
    both: Callable[[Value, Value], Value],
    either: Callable[[Value, Value], Value],
) -> Value:
    """The condition that `needed` or more inputs hold, built with any AND and OR.

    `needed` is at most `input_count`. At least k of the inputs so far hold if k of the earlier ones
    do, or the latest and k − 1 of the earlier ones. Both cases can hold at once, so probabilities
    cannot be added up this way: `diagram.exact_counts` is for those.
    """
    reached = [true]
    for seen, latest in enumerate(inputs, 1):
        fewest = needed - (input_count - seen)
        for count in range(min(needed, seen), max(fewest, 1) - 1, -1):
            with_latest = both(reached[count - 1], latest)
            if count == len(reached):
                reached.append(with_latest)
            else:
                reached[count] = either(reached[count], with_latest)
        if fewest > 0:
            reached[fewest - 1] = true  # Never read again, so its memory may go.
    return reached[needed]
