"""The static gates of a fault tree as nodes of a circuit."""

from temporal_algebra.boolean.circuit import Circuit, Node
from temporal_algebra.model.tree import Gate, Kind


def gate_node(circuit: Circuit, gate: Gate, inputs: list[Node]) -> Node:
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
