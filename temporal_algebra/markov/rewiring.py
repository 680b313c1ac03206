"""Turns dependencies into OR gates, so that a trigger does not tie its dependents together."""

from dataclasses import replace

from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import HIDDEN, Wiring


def with_dependencies_as_or(wiring: Wiring) -> FaultTree:
    """For a tree with repair, where a dependent counts as failed while its trigger is."""
    tree = wiring.tree
    on_cycle = {
        name
        for component in strong_components(wiring.dependencies, wiring.causes)
        if len(component) > 1
        for name in component
    }
    triggers = {}
    for name, forcing in wiring.forced_by.items():
        causes = [wiring.dependencies[dependency] for dependency in forcing]
        is_plain = name not in on_cycle and name not in wiring.claimants
        if is_plain and all(each.trigger is not None and each.probability == 1 for each in causes):
            triggers[name] = [str(each.trigger) for each in causes]

    def as_read(name: str) -> str:
        return f"{name}{HIDDEN}" if name in triggers else name

    gates = {
        as_read(name): Gate(as_read(name), Kind.OR, (name, *map(as_read, causes)))
        for name, causes in triggers.items()
    }
    for name, gate in tree.gates.items():
        inputs = tuple(map(as_read, gate.inputs))
        if gate.kind is Kind.FDEP:
            inputs = (inputs[0], *(other for other in gate.inputs[1:] if other not in triggers))
        gates[name] = replace(gate, inputs=inputs)
    order = strong_components(gates, lambda name: [n for n in _read(gates[name]) if n in gates])
    return replace(tree, top=as_read(tree.top), gates={name: gates[name] for (name,) in order})


def _read(gate: Gate) -> tuple[str, ...]:
    return gate.inputs[:1] if gate.kind is Kind.FDEP else gate.inputs
