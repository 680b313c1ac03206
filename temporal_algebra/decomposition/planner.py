"""Takes a tree without repair to its plan: static combinations of independent parts.

The tree is normalised and cut into independent modules. In each module the dynamic components are
explored, and the static gates above them become a decision diagram. This follows Gulati and Dugan,
"A modular approach for analyzing static and dynamic fault trees", and goes further: static gates
may read several outputs of one component, and a component may wait for a module below it.
"""

import math
from collections.abc import Hashable, Iterable, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from temporal_algebra.bdd.circuit import Circuit, gate_node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.budget import Meter, TruncatingMeter
from temporal_algebra.decomposition.components import (
    ComponentGates,
    ComponentTree,
    cut_out,
    find_standbys,
    split,
)
from temporal_algebra.decomposition.modules import independent_modules
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.decomposition.plan import (
    CHOICE,
    Combination,
    Component,
    Leaf,
    Part,
    Plan,
    Standby,
    parts_read_by,
)
from temporal_algebra.decomposition.state_graph import Cause, StateGraph, explore
from temporal_algebra.decomposition.transients import (
    branches_with_transients,
    with_bystanders_grouped,
)
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import Erlang, Exponential, quantities_of
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import DependencyRule, FaultTree, Gate, Kind
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name

_ACTIVITY = "finding independent parts"


def plan_of(
    tree: FaultTree,
    dependencies: DependencyRule,
    meter: Meter,
    *,
    as_one_component: bool = False,
    without_clocks: bool = False,
    most_warm_spares: float = math.inf,
    generic: Set[str] = frozenset(),
    with_ageing: bool = False,
) -> Plan:
    """The plan of a tree without repair, whose parameters may be unbound. It is built once.

    With `as_one_component`, the whole tree becomes one dynamic component. A spare gate with more
    than `most_warm_spares` warm spares becomes a `Standby` if it can. The `generic` events are
    planned as if they could have any continuous lifetime: each is a `Leaf`, never an edge's rate.
    `without_clocks` asks for states in place of clocks, wherever states can express them.
    Only a caller that can solve a component with `ageing` events gets one; others get a refusal.

    A component with a nondeterministic choice has no clocks, one output, and only static gates
    above it, so its worst case at a given time is the top's worst case too.
    """
    if tree.is_repairable:
        raise Unsupported("a repairable tree has no dates of failure", Location(tree.source))
    whole = prepared(tree)
    key: Hashable = None
    build = partial(_static_plan, whole.tree)
    if as_one_component or not tree.is_static:
        generic = frozenset(generic)
        wiring, standbys = whole.get(_with_standbys, dependencies, most_warm_spares, generic)
        joining = as_one_component, without_clocks
        key = dependencies, joining, generic, *standbys
        build = partial(_dynamic_plan, wiring, standbys, dependencies, *joining, generic)
    if isinstance(meter, TruncatingMeter):
        return build(meter)
    # An earlier call must not change what a budget allows. So each limit on states has a plan of
    # its own, and a plan that is used again is charged the ticks that it took.
    counter = _TickCounter(meter)
    plan, ticks = whole.under(
        (Plan, key, meter.budget.max_states), lambda: (build(counter), counter.ticks)
    )
    for _ in range(ticks - counter.ticks):
        meter.tick(_ACTIVITY)
    if plan.ageing and not with_ageing:
        event = tree.events.get(shown_name(plan.ageing[0]))
        raise Unsupported(
            f'"{shown_name(plan.ageing[0])}" has a lifetime with a memory, and is held back by a '
            "constraint or a spare gate that shares its inputs, which this method cannot express",
            event.where if event else Location(tree.source),
            "use quantify without --digits or --method, or simulate",
        )
    return plan


class _TickCounter(Meter):
    """Passes each tick on to another meter, and counts them."""

    def __init__(self, outer: Meter) -> None:
        super().__init__(outer.budget)
        self._outer, self.ticks, self.deadline = outer, 0, outer.deadline

    def tick(self, activity: str, done: int | None = None) -> None:
        self.ticks += 1
        self._outer.tick(activity, done)


def _with_standbys(
    tree: FaultTree, rule: DependencyRule, most_warm_spares: float, generic: frozenset[str]
) -> tuple[Wiring, dict[str, list[Quantity]]]:
    return find_standbys(normalised(tree, rule), most_warm_spares, generic)


def _dynamic_plan(
    wiring: Wiring,
    standbys: dict[str, list[Quantity]],
    dependencies: DependencyRule,
    as_one_component: bool,
    without_clocks: bool,
    generic: Set[str],
    meter: Meter,
) -> Plan:
    """Plans again, with more of the tree kept together, until each choice lies in one part."""

    def planned(branch: Wiring) -> Plan:
        branch = with_bystanders_grouped(branch)
        planner = _Planner(branch, standbys, dependencies, generic, meter)
        if as_one_component or branch.transients:
            planner.whole_modules.add(branch.tree.top)
        if as_one_component or without_clocks:
            planner.joined.update(branch.tree.gates, branch.tree.events)
        while True:
            with suppress(_Replan):
                return planner.plan()

    if as_one_component or len(branches := branches_with_transients(wiring)) < 2:
        return planned(wiring)
    top = Gate(wiring.tree.top, Kind.OR, tuple(branch.tree.top for branch in branches))
    function, parts, tops = _Function({top.name: top}), list[Part](), []
    for branch in branches:
        own = planned(branch).parts
        position = dict(enumerate(range(len(parts), len(parts) + len(own))))
        parts += [_renumbered(part, position) for part in own]
        function.add(parts[-1], {branch.tree.top: [1]})
        tops.append(len(parts) - 1)
    return Plan((*parts, function.combination(top.name, tops, meter)))


class _Replan(Exception):
    """Planning must start again, with more of the tree joined."""


@dataclass
class _Function:
    """A static function in the making: its gates, and the parts that its variables stand for."""

    gates: dict[str, Gate] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    reads: dict[str, tuple[int, list[int]]] = field(default_factory=dict)
    """For each other name, a variable and the outcomes in which that name has failed."""

    def add(self, part: Part, failed_in: dict[str, list[int]]) -> None:
        self.reads.update({name: (len(self.parts), found) for name, found in failed_in.items()})
        self.parts.append(part)

    def combination(self, root: str, inputs: Iterable[int], meter: Meter) -> Combination:
        circuit = Circuit(p.outcomes if isinstance(p, Component) else 2 for p in self.parts)
        node = {name: circuit.literal(*read) for name, read in self.reads.items()}
        for gate in self.gates.values():
            node[gate.name] = gate_node(circuit, gate, [node[name] for name in gate.inputs])
        diagram = compile_diagram(circuit, node[root], meter)
        return Combination(
            shown_name(root), tuple(inputs), diagram, tuple(self.gates.values()), self.reads
        )


def _static_plan(tree: FaultTree, meter: Meter) -> Plan:
    """The events below the top, and one decision diagram over them."""
    used = prepared(tree).get(Wiring).below([tree.top])
    function = _Function({name: gate for name, gate in tree.gates.items() if name in used})
    for name, event in tree.events.items():
        if name in used:
            function.add(Leaf(name, event.lifetime), {name: [1]})
    if not function.gates:
        return Plan(tuple(function.parts))
    top = function.combination(tree.top, range(len(function.parts)), meter)
    return Plan((*function.parts, top))


class _Planner:
    """Makes attempts at a plan, from the top down. A part gets its number before it is made."""

    def __init__(
        self,
        wiring: Wiring,
        standbys: dict[str, list[Quantity]],
        rule: DependencyRule,
        generic: Set[str],
        meter: Meter,
    ) -> None:
        self._wiring, self._standbys, self._generic, self._meter = wiring, standbys, generic, meter
        self._rule: DependencyRule = rule
        self._graphs: dict[Hashable, tuple[list[str], StateGraph]] = {}
        self.joined: set[str] = set()
        """Elements that neither head a module nor become a clock, as a choice may need them."""
        self.whole_modules: set[str] = set()
        """Modules that are one dynamic component, static gates included."""

    def plan(self) -> Plan:
        """One attempt, which raises `_Replan` if it has had to join more of the tree."""
        opened = self.joined - self._standbys.keys()
        self._modules = independent_modules(self._wiring, opened, self._generic)
        self._parts: dict[int, Part] = {}
        self._count = 0
        self._waiting: list[tuple[int, str | Gate, ComponentGates | None]] = []
        self._request(self._wiring.tree.top, None)
        while self._waiting:
            number, meaning, outermost = self._waiting.pop()
            self._parts[number] = self._part(meaning, outermost)
        order = [n for (n,) in strong_components([0], lambda n: parts_read_by(self._parts[n]))]
        position = {number: index for index, number in enumerate(order)}
        return Plan(tuple(_renumbered(self._parts[number], position) for number in order))

    def _number(self) -> int:
        self._count += 1
        return self._count - 1

    def _request(self, meaning: str | Gate, outermost: ComponentGates | None) -> int:
        """Queue a part and return its number; `outermost` is the top component waiting for it."""
        self._waiting.append((number := self._number(), meaning, outermost))
        return number

    def _keep(self, part: Part) -> int:
        self._parts[number := self._number()] = part
        return number

    def _part(self, meaning: str | Gate, outermost: ComponentGates | None) -> Part:
        """The part for a named element, or for a new gate over named elements."""
        root = meaning if isinstance(meaning, str) else meaning.name
        function = _Function({} if isinstance(meaning, str) else {root: meaning})
        unresolved = [root] if isinstance(meaning, str) else list(meaning.inputs)
        while unresolved:
            name = unresolved.pop()
            if name not in function.gates and name not in function.reads:
                self._meter.tick(_ACTIVITY, self._count + len(function.parts))
                unresolved.extend(self._resolve(name, function, outermost))
        if not function.gates:
            return function.parts[0]
        gates = function.gates
        order = strong_components([root], lambda n: gates[n].inputs if n in gates else ())
        function.gates = {name: gates[name] for (name,) in order if name in gates}
        return function.combination(root, list(map(self._keep, function.parts)), self._meter)

    def _resolve(
        self, name: str, function: _Function, outermost: ComponentGates | None
    ) -> list[str]:
        """Add an event or a module's region to the function; return the names that it reads."""
        event = self._wiring.tree.events.get(name)
        # A component around a top that is an event may ask for that same event as a clock.
        is_top = name == self._wiring.tree.top and outermost is None
        if event and not (is_top and (self._modules.readers[name] or name in self.whole_modules)):
            function.add(Leaf(name, event.lifetime), {name: [1]})
            return []
        if name in self._standbys:
            function.add(self._standby(name, outermost), {name: [1]})
            return []
        static, components = split(self._wiring, self._modules, name, name in self.whole_modules)
        for members in components:
            self._add_component(name, members, function, outermost)
        if event and name not in function.reads:
            function.add(Leaf(name, event.lifetime), {name: [1]})
        function.gates.update({gate.name: gate for gate in static})
        return [child for gate in static for child in gate.inputs]

    def _standby(self, name: str, outermost: ComponentGates | None) -> Standby:
        gate = self._wiring.tree.gates[name]
        outermost = outermost or ComponentGates({name: gate}, list(gate.inputs))
        primary, *spares = [self._request(child, outermost) for child in gate.inputs]
        *earlier, last = zip(spares, self._standbys[name], strict=True)
        for spare, dormancy in earlier:
            primary = self._keep(Standby(name, primary, spare, dormancy))
        return Standby(name, primary, *last)

    def _add_component(
        self,
        root: str,
        members: ComponentGates,
        function: _Function,
        outermost: ComponentGates | None,
    ) -> None:
        avoid_clocks = not self.joined.isdisjoint(members.leaves)
        subtree = cut_out(self._wiring, self._modules, members, avoid_clocks)
        graph = self._graph_of(subtree)
        clocks = tuple(
            self._request(clock, outermost or members) for clock in subtree.clocks.values()
        )
        component = _component(members, subtree, graph, clocks)
        if component.races and (outermost or clocks):
            self._join(outermost or members, component)
        if component.races and len(subtree.outputs) > 1:
            self.whole_modules.add(root)
            raise _Replan
        columns = graph.failed_outputs.T
        failed_in = zip(subtree.outputs, columns, strict=True)
        function.add(component, {name: np.flatnonzero(flags).tolist() for name, flags in failed_in})

    def _graph_of(self, subtree: ComponentTree) -> StateGraph:
        """Explores each shape once: large trees repeat a few, with other names and rates."""
        wiring = subtree.wiring
        names = [*wiring.tree.events, *wiring.tree.gates]
        shape = _shape(subtree, names)
        if shape not in self._graphs:
            graph = explore(wiring, self._rule, subtree.outputs, list(subtree.clocks), self._meter)
            self._graphs[shape] = names, graph
        first_names, graph = self._graphs[shape]
        renamed = dict(zip(first_names, names, strict=True))
        renamed |= {HIDDEN + old: HIDDEN + new for old, new in renamed.items()}
        return graph._replace(causes=[(cause, renamed[name]) for cause, name in graph.causes])

    def _join(self, members: ComponentGates, component: Component) -> None:
        """Start again with all that affects `members` kept in it; refuse if that was tried."""
        visible = self._wiring.influences(members.leaves)
        if visible <= self.joined:
            gates = ", ".join(f'"{name}"' for name in component.races)
            raise Unsupported(
                f"the bounds for the open race at {gates} need exponential or Erlang lifetimes",
                hint="estimate the value with simulate",
            )
        self.joined |= visible
        raise _Replan


def _renumbered(part: Part, position: dict[int, int]) -> Part:
    numbers = tuple(position[number] for number in parts_read_by(part))
    match part:
        case Combination():
            return replace(part, inputs=numbers)
        case Component() if numbers:
            return replace(part, clocks=numbers)
        case Standby():
            return replace(part, primary=numbers[0], spare=numbers[1])
    return part


def _component(
    members: ComponentGates, subtree: ComponentTree, graph: StateGraph, clocks: tuple[int, ...]
) -> Component:
    """The state graph with the tree's own rates and probabilities on its edges."""
    wiring = subtree.wiring
    return Component(
        name=", ".join(map(shown_name, subtree.outputs)),
        weights=tuple(
            _weight(subtree, *edge) for edge in graph.causes if edge[0] is not Cause.CLOCK
        ),
        clocks=clocks,
        kind=graph.kind,
        running=graph.running,
        outcome=graph.outcome,
        outcomes=len(graph.failed_outputs),
        source=graph.source,
        target=graph.target,
        label=graph.label,
        level_starts=graph.level_starts,
        unexplored=graph.unexplored,
        races=tuple(contested_gates(wiring)) if (graph.kind == CHOICE).any() else (),
        not_taken=frozenset(i for i, edge in enumerate(graph.causes) if edge[0] is Cause.NOT_TAKEN),
        outputs=tuple(subtree.outputs),
        ageing=tuple(subtree.ageing),
        dormant=tuple(
            (label, list(subtree.clocks).index(name))
            for label, (cause, name) in enumerate(graph.causes)
            if cause is Cause.DORMANT and name in subtree.clocks
        ),
        made_up=tuple(
            g for name in subtree.outputs if (g := members.gates.get(name)) and HIDDEN in name
        ),
    )


def _weight(subtree: ComponentTree, cause: Cause, name: str) -> Quantity:
    wiring = subtree.wiring
    if cause is Cause.TAKEN:
        return wiring.dependencies[name].probability
    if cause is Cause.NOT_TAKEN:
        return combine("-", Fraction(1), wiring.dependencies[name].probability)
    event = wiring.tree.events[name]
    assert isinstance(event.lifetime, Exponential | Erlang)
    rate = Fraction(1) if name in subtree.clocks else event.lifetime.rate
    return rate if cause is Cause.IN_USE else combine("*", event.dormancy, rate)


def _shape(subtree: ComponentTree, names: list[str]) -> tuple[object, ...]:
    """All that exploration can see: of the numbers, only which are 0, 1 or equal to each other."""
    wiring = subtree.wiring
    index = {name: position for position, name in enumerate(names)}
    kinds: dict[Quantity, int] = {Fraction(0): 0, Fraction(1): 1}

    def kind_of(quantity: Quantity) -> int:
        return kinds.setdefault(quantity, len(kinds))

    events = tuple(
        (
            type(event.lifetime),
            event.lifetime.phases if isinstance(event.lifetime, Erlang) else 1,
            *map(kind_of, quantities_of(event.lifetime).values()),
            kind_of(event.dormancy) if name in wiring.home else None,
            event.transient,
        )
        for name, event in wiring.tree.events.items()
    )
    gates = tuple(
        (g.kind, g.threshold, g.inclusive, kind_of(g.probability), *map(index.get, g.inputs))
        for g in wiring.tree.gates.values()
    )
    homes = frozenset((index[member], index[head]) for member, head in wiring.home.items())
    outputs, clocks = (tuple(map(index.get, each)) for each in (subtree.outputs, subtree.clocks))
    return events, gates, homes, outputs, clocks
