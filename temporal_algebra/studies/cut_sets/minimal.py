"""The minimal cut sets or path sets of a tree, as a family over its events."""

from dataclasses import dataclass, replace

from temporal_algebra.bdd.circuit import FALSE, Circuit, Node, gate_node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.diagram import Diagram
from temporal_algebra.bdd.family import Family
from temporal_algebra.bdd.minimal_sets import minimal_sets
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.errors import Location, Unsupported, warn
from temporal_algebra.model.tree import STATIC_KINDS, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.cut_sets.dynamic import can_fail_top, idle_events
from temporal_algebra.typesetting.text import listed


@dataclass(frozen=True)
class MinimalSets:
    """Variable i is ``events[i]``: that it has failed or, for path sets, that it works."""

    events: list[str]
    diagram: Diagram
    family: Family


def without_order(tree: FaultTree, rule: DependencyRule) -> FaultTree | None:
    """An equal static tree, if dependencies and hot spares are all that is dynamic."""
    if tree.is_static:
        return tree
    if tree.is_repairable:
        cause = "a dynamic tree with repair has no cut sets"
        if dynamic := [name for name, gate in tree.gates.items() if gate.kind not in STATIC_KINDS]:
            cause += f", and this one is dynamic at {listed(dynamic)}"
        raise Unsupported(cause, Location(tree.source), "use chain")
    plain = normalised(tree, rule).tree
    return replace(plain, source=tree.source) if plain.is_static else None


def minimal_sets_of(
    tree: FaultTree, static: FaultTree | None, paths: bool, rule: DependencyRule, meter: Meter
) -> MinimalSets:
    """`static` comes from `without_order`. Path sets are the cut sets of "the top works"."""
    circuit = Circuit()
    idle = set() if tree.is_static else idle_events(tree)
    failed: dict[str, Node] = {}

    def event_node(name: str) -> Node:
        if name in idle:
            return FALSE
        if name not in failed:
            failed[name] = circuit.literal(circuit.variable()) ^ paths
        return failed[name]

    monotone = True
    if static is None:
        warn("the order of failures matters here; sequences tells which orders fail the top event")
        top = can_fail_top(tree, circuit, event_node, rule, meter)
    else:
        used = Wiring(static, {}).below([static.top])
        nodes = {name: event_node(name) for name in static.events if name in used}
        for name, gate in static.gates.items():
            if name in used:
                nodes[name] = gate_node(circuit, gate, [nodes[child] for child in gate.inputs])
                monotone &= gate.kind not in (Kind.NOT, Kind.XOR)
        top = nodes[static.top]
    if not monotone:
        others = "have failed" if paths else "work"
        warn(f"the tree has negations, so a set is only sure to do while all others {others}")
    diagram = compile_diagram(circuit, top ^ paths, meter)
    return MinimalSets(list(failed), diagram, minimal_sets(diagram, monotone, meter))
