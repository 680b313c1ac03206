"""The minimal cut sets or path sets of a tree.

A cut set of a dynamic tree is a set of events that fails the top in at least one order. The parts
of a plan are independent, so each is treated alone: for every outcome, a Boolean condition says
which sets of its events can lead there. From there on the tree is static.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Literal, Node, gate_node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.construction import Encoding, Groups
from temporal_algebra.bdd.diagram import Decisions, Diagram, Module, Threshold
from temporal_algebra.bdd.family import Family
from temporal_algebra.bdd.kernels import (
    PLAIN_BITS,
    Function,
    Kernel,
    Overflow,
    OxiddKernel,
    PlainKernel,
    disjunction,
    with_room,
)
from temporal_algebra.bdd.minimal_sets import minimal_sets
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.decomposition.plan import TIMED, Combination, Component, Leaf
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Parameter, Quantity, parameters_of
from temporal_algebra.model.tree import STATIC_KINDS, BasicEvent, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.wiring import HIDDEN, Wiring
from temporal_algebra.typesetting.text import listed

_ACTIVITY = "finding the sets that can fail the top event"
_GOAL = -1
"""The source that says which outcome is asked about. Each other source is a label's node."""
_Conditions = Sequence[Node]
"""For each outcome, when it can come about."""


@dataclass(frozen=True)
class MinimalSets:
    """A family of minimal sets, and the decision diagram that it was drawn from.

    Variable i is ``events[i]``: that it has failed or, for path sets, that it works.
    """

    events: list[str]
    diagram: Diagram
    family: Family
    is_monotone: bool
    """False with negations."""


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
    """The minimal cut sets or, with `paths`, path sets. `static` comes from `without_order`."""
    circuit = Circuit()
    idle = set() if tree.is_static else _idle_events(tree)
    failed: dict[str, Node] = {}

    def event_node(name: str) -> Node:
        if name in idle:
            return FALSE
        if name not in failed:
            failed[name] = circuit.literal(circuit.variable()) ^ paths
        return failed[name]

    monotone = True
    if static is None:
        top = _can_fail_top(tree, circuit, event_node, rule, meter)
    else:
        used = Wiring(static, {}).below([static.top])
        nodes = {name: event_node(name) for name in static.events if name in used}
        for name, gate in static.gates.items():
            if name in used:
                nodes[name] = gate_node(circuit, gate, [nodes[child] for child in gate.inputs])
                monotone &= gate.kind not in (Kind.NOT, Kind.XOR)
        top = nodes[static.top]
    diagram = compile_diagram(circuit, top ^ paths, meter)
    return MinimalSets(list(failed), diagram, minimal_sets(diagram, monotone, meter), monotone)


def _idle_events(tree: FaultTree) -> set[str]:
    """The events of rate 0, which a dynamic tree has only for dependencies to fail."""
    return {
        name
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Exponential | Erlang) and event.lifetime.rate == 0
    }


def _can_fail_top(
    tree: FaultTree,
    circuit: Circuit,
    event_node: Callable[[str], Node],
    rule: DependencyRule,
    meter: Meter,
) -> Node:
    """The condition under which some order of failures fails the top event.

    `event_node` gives the node of an event, or of a PDEP's probabilistic branch, by its name.
    """

    def enabled(weight: Quantity) -> Node:
        names = [name[1:] for name in parameters_of(weight) if name.startswith(HIDDEN)]
        return circuit.any_of(map(event_node, names))

    known: list[_Conditions] = []
    for part in plan_of(_with_named_rates(tree), rule, meter).parts:
        if isinstance(part, Leaf):
            known.append((TRUE, event_node(part.name)))
        elif isinstance(part, Component):
            # A branch that is not taken needs nothing to fail.
            labels = [
                TRUE if i in part.not_taken else enabled(w) for i, w in enumerate(part.weights)
            ]
            labels += [known[clock][1] for clock in part.clocks]
            known.append(_reachable_outcomes(part, labels, circuit, meter))
        else:
            assert isinstance(part, Combination)
            sources = [known[number] for number in part.inputs]
            for module in part.diagram.modules:
                sources.append(_module(module, sources, circuit, meter))
            known.append(sources[-1])
    return known[-1][1]


def _with_named_rates(tree: FaultTree) -> FaultTree:
    """The tree with each rate and probability named after its element, so edges tell their cause.

    Only what can happen counts here, so the laws themselves do not matter.
    """
    idle = _idle_events(tree)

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
    module: Module, sources: list[_Conditions], circuit: Circuit, meter: Meter
) -> _Conditions:
    def among(source: int, outcomes: Sequence[int]) -> Node:
        return circuit.any_of(sources[source][outcome] for outcome in outcomes)

    if isinstance(module, Threshold):
        others = [literal.opposite(len(sources[literal.source])) for literal in module.inputs]
        return (
            circuit.at_least(len(others) - module.needed + 1, [among(*each) for each in others]),
            circuit.at_least(module.needed, [among(*each) for each in module.inputs]),
        )

    def tick() -> None:
        meter.count_states(len(circuit.gates), _ACTIVITY)

    return module.outcomes(
        sources, tick, circuit.any_of, lambda *two: circuit.all_of(two), (FALSE, TRUE)
    )


def _reachable_outcomes(
    component: Component, labels: list[Node], circuit: Circuit, meter: Meter
) -> list[Node]:
    """For each outcome of a component, the condition that a path of open edges leads to it.

    An edge is open where the node of its label holds.
    """
    # An edge of a nondeterministic choice has the label -1, and is always open.
    opens = np.array([*labels, TRUE])[component.label].tolist()
    groups: dict[int, Groups] = {
        _GOAL: tuple((outcome,) for outcome in range(max(2, component.outcomes)))
    }
    groups |= {node: ((0,), (1,)) for node in dict.fromkeys(opens) if node > FALSE}
    encoding = Encoding(groups, groups)

    def solved(kernel: Kernel[Function]) -> list[Node]:
        function = _from_the_start(component, opens, encoding, kernel, meter)
        found = encoding.decode(kernel.table(function))
        if isinstance(found, bool):
            return [TRUE if found else FALSE] * component.outcomes
        return _by_outcome(found, component.outcomes, circuit, meter)

    bits = encoding.bit_count
    if bits < PLAIN_BITS:
        with suppress(Overflow):
            return solved(PlainKernel(bits))
    return with_room(lambda room: solved(OxiddKernel(bits, room)), len(opens) // 8, meter)


def _from_the_start(
    component: Component,
    opens: list[Node],
    encoding: Encoding,
    kernel: Kernel[Function],
    meter: Meter,
) -> Function:
    """Which outcomes the start can reach, found backwards. Many states share one function."""
    false = kernel.negation(kernel.true)
    is_open = {TRUE: kernel.true, FALSE: false}
    is_open |= {n: encoding.function(Literal(n, (1,)), kernel) for n in set(opens) if n > FALSE}
    is_goal = [encoding.function(Literal(_GOAL, (o,)), kernel) for o in range(component.outcomes)]
    goals = np.where(component.kind == TIMED, component.outcome, -1).tolist()
    targets = component.target.tolist()
    starts = np.searchsorted(component.source, np.arange(len(goals) + 1)).tolist()
    functions: list[Function] = []
    number_of: dict[Function, int] = {}
    known: dict[tuple[int, frozenset[tuple[Node, int]]], int] = {}
    numbers = [0] * len(goals)
    for state in reversed(range(len(goals))):
        meter.tick(_ACTIVITY, len(goals) - state)
        edges = slice(starts[state], starts[state + 1])
        ways = frozenset(zip(opens[edges], map(numbers.__getitem__, targets[edges]), strict=True))
        if (key := (goals[state], ways)) not in known:
            function = false if goals[state] < 0 else is_goal[goals[state]]
            for node, number in ways:
                way = kernel.conjunction(is_open[node], functions[number])
                function = disjunction(kernel, function, way)
            known[key] = number_of.setdefault(function, len(functions))
            if known[key] == len(functions):
                functions.append(function)
        numbers[state] = known[key]
    return functions[numbers[0]]


def _by_outcome(found: Decisions, outcomes: int, circuit: Circuit, meter: Meter) -> list[Node]:
    nodes = [FALSE, TRUE]
    for level in found.levels:
        if level.source == _GOAL:
            return [nodes[child] for child in level.children[0, :outcomes]]
        for closed, opened in level.children.tolist():
            meter.count_states(len(circuit.gates), _ACTIVITY)
            through = circuit.all_of([level.source, nodes[opened]])
            nodes.append(circuit.any_of([through, nodes[closed]]))
    return [nodes[-1]] * outcomes
