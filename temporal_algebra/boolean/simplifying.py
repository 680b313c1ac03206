"""Rewrites a circuit into an equal one that is smaller and has more modules."""

from collections import Counter, defaultdict

from temporal_algebra.boolean.circuit import Circuit, Node, Vote, gates_below
from temporal_algebra.budget import Meter


def simplify(circuit: Circuit, root: Node, meter: Meter) -> Node:
    """Add the simpler form of `root` to the circuit."""
    meter.tick("simplifying the static gates")
    return _rebuilt(circuit, root, _flattened(circuit, root))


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
