"""Which sets of events can fail a dynamic tree, in one order or another.

The parts of a plan are independent, so the question is put to each alone: for every outcome, the
condition on its events under which some of them, failing in some order, lead there.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Node
from temporal_algebra.bdd.diagram import Module, Threshold
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Combination, Island, Leaf
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Operation, Parameter, Quantity, parameters_of
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree
from temporal_algebra.semantics.wiring import HIDDEN
from temporal_algebra.studies.cut_sets.islands import ACTIVITY, reachable_outcomes

Conditions = Sequence[Node]
"""For each outcome, when it can come about."""


def idle_events(tree: FaultTree) -> set[str]:
    """The events of rate 0, which a dynamic tree has only for dependencies to fail."""
    return {
        name
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Exponential | Erlang) and event.lifetime.rate == 0
    }


def can_fail_top(
    tree: FaultTree,
    circuit: Circuit,
    event_node: Callable[[str], Node],
    rule: DependencyRule,
    meter: Meter,
) -> Node:
    """`event_node` gives the node of an event, or of a PDEP's coin, by its name."""

    def enabled(weight: Quantity) -> Node:
        is_tails = isinstance(weight, Operation) and weight.operator == "-"
        names = [name[1:] for name in parameters_of(weight) if name.startswith(HIDDEN)]
        return TRUE if is_tails else circuit.any_of(map(event_node, names))

    known: list[Conditions] = []
    for part in plan_of(_with_named_rates(tree), rule, meter).parts:
        if isinstance(part, Leaf):
            known.append((TRUE, event_node(part.name)))
        elif isinstance(part, Island):
            labels = [*map(enabled, part.weights), *(known[clock][1] for clock in part.clocks)]
            known.append(reachable_outcomes(part, labels, circuit, meter))
        else:
            assert isinstance(part, Combination)
            sources = [known[number] for number in part.inputs]
            for module in part.diagram.modules:
                sources.append(_module(module, sources, circuit, meter))
            known.append(sources[-1])
    return known[-1][1]


def _with_named_rates(tree: FaultTree) -> FaultTree:
    """Only what can happen counts, so any law will do; its rate tells whose edge an edge is."""
    idle = idle_events(tree)

    def named(event: BasicEvent) -> BasicEvent:
        law = Probability if isinstance(event.lifetime, Probability) else Exponential
        return replace(event, lifetime=law(Parameter(HIDDEN + event.name)))

    events = {name: e if name in idle else named(e) for name, e in tree.events.items()}
    gates = {
        name: g if g.probability in (0, 1) else replace(g, probability=Parameter(HIDDEN + name))
        for name, g in tree.gates.items()
    }
    return replace(tree, events=events, gates=gates)


def _module(
    module: Module, sources: list[Conditions], circuit: Circuit, meter: Meter
) -> Conditions:
    def among(source: int, outcomes: Sequence[int]) -> Node:
        return circuit.any_of(sources[source][outcome] for outcome in outcomes)

    if isinstance(module, Threshold):
        others = [literal.opposite(len(sources[literal.source])) for literal in module.inputs]
        return (
            circuit.at_least(len(others) - module.needed + 1, [among(*each) for each in others]),
            circuit.at_least(module.needed, [among(*each) for each in module.inputs]),
        )
    by_value = [TRUE, FALSE], [FALSE, TRUE]
    for level in module.levels:
        tests = [among(level.source, group) for group in level.groups]
        for children in level.children.tolist():
            meter.count_states(len(circuit.gates), ACTIVITY)
            for nodes in by_value:
                branches = zip(tests, (nodes[child] for child in children), strict=True)
                nodes.append(circuit.any_of(map(circuit.all_of, branches)))
    return by_value[0][-1], by_value[1][-1]
