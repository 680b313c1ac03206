"""Rewrites a tree so that as little of it as possible is dynamic. The top's date is kept.

Turns dependencies into OR gates, so that a trigger does not tie its dependents together.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    BasicEvent,
    DependencyRule,
    FaultTree,
    Gate,
    Kind,
)
from temporal_algebra.semantics.dependencies import deferred_links
from temporal_algebra.semantics.wiring import HIDDEN, Dependency, Wiring

_MOST_UNROLLED_GATES = 50_000


def normalised(tree: FaultTree, rule: DependencyRule) -> Wiring:
    wiring = _relevant_part(Wiring(tree))
    if any(d.trigger is not None for d in wiring.dependencies.values()):
        wiring = _DependenciesAsOr(wiring, rule).result()
    return _hot_spares_as_and(wiring)


def wiring_of(
    top: str, events: Iterable[BasicEvent], gates: Iterable[Gate], home: Mapping[str, str]
) -> Wiring:
    """Wire up elements that an engine has put together, in any order."""
    by_name = {gate.name: gate for gate in gates}
    order = strong_components(by_name, lambda name: by_name[name].inputs if name in by_name else ())
    tree = FaultTree(
        top,
        {event.name: event for event in events},
        {name: by_name[name] for (name,) in order if name in by_name},
    )
    return Wiring(tree, {m: head for m, head in home.items() if m in tree.events or m in by_name})


def _relevant_part(wiring: Wiring) -> Wiring:
    tree = wiring.tree
    kept = wiring.influences([tree.top])
    if kept.issuperset(tree.gates) and kept.issuperset(tree.events):
        return wiring
    gates = [
        replace(gate, inputs=tuple(name for name in gate.inputs if name in kept))
        for gate in tree.gates.values()
        if gate.name in kept
    ]
    return wiring_of(
        tree.top, [e for e in tree.events.values() if e.name in kept], gates, wiring.home
    )


def _hot_spares_as_and(wiring: Wiring) -> Wiring:
    """A spare gate with no rival, whose spares age the same asleep or awake, is an AND."""
    tree = wiring.tree
    spare_gates = {gate.name for gate in wiring.spare_gates}
    sleepy = {
        head
        for member, head in wiring.home.items()
        if member in spare_gates or (member in tree.events and wiring.can_be_dormant(member))
    }
    hot = {
        group[0].name: replace(group[0], kind=Kind.AND)
        for group in wiring.spare_groups
        if len(group) == 1 and sleepy.isdisjoint(group[0].inputs)
    }
    home = {member: head for member, head in wiring.home.items() if head in sleepy}
    return Wiring(replace(tree, gates={**tree.gates, **hot}), home)


class _DependenciesAsOr:
    """Turns a dependent `a` with trigger `t` into `a + t`, wherever no order can tell."""

    def __init__(self, wiring: Wiring, rule: DependencyRule) -> None:
        self._wiring = wiring
        tree = wiring.tree
        self._events = list(tree.events.values())
        self._gates: list[Gate] = []
        self._home = dict(wiring.home)
        self._read_as: dict[str, str] = {}
        self._sccs = list(strong_components([*tree.gates, *tree.events], wiring.causes))
        self._staying = set(deferred_links(wiring, rule))
        # A link that stays can spoil the unrolling of a cycle, whose links then stay too.
        known = None
        while known != len(self._staying):
            known = len(self._staying)
            self._keep_what_no_or_can_say()
        self._staying.update(
            (d.name, d.dependents[0]) for d in wiring.dependencies.values() if d.trigger is None
        )

    def result(self) -> Wiring:
        wiring = self._wiring
        for scc in self._sccs:
            for name in scc:
                if self._folded(name):
                    self._read_as[name] = f"{name}{HIDDEN}forced"
        for scc in self._sccs:
            inside = set(scc)
            rounds = sum(not inside.isdisjoint(self._folded(name)) for name in scc)
            for turn in range(rounds + 1):
                for name in scc:
                    self._write(name, inside, turn, rounds)
        for wrapped, wrapper in self._read_as.items():
            if wrapped in self._home:
                self._home[wrapper] = self._home[wrapped]
        home = {member: self._read_as.get(head, head) for member, head in self._home.items()}
        top = self._read_as.get(wiring.tree.top, wiring.tree.top)
        return _relevant_part(wiring_of(top, self._events, self._gates, home))

    def _folded(self, name: str) -> list[str]:
        """The dependencies on an element that become inputs of its OR."""
        return [d for d in self._wiring.forced_by.get(name, ()) if (d, name) not in self._staying]

    def _keep_what_no_or_can_say(self) -> None:
        wiring = self._wiring
        gates = wiring.tree.gates
        for scc in self._sccs:
            if len(scc) > 1 and not self._can_unroll(scc):
                inside = set(scc)
                for name in inside & wiring.dependencies.keys():
                    self._stay(wiring.dependencies[name], inside)
        spare_gates = {gate.name for gate in wiring.spare_gates}
        dynamic = (g.name for g in gates.values() if g.kind not in {*COHERENT_KINDS, Kind.FDEP})
        in_view = reachable([*dynamic, *(d for d, _ in self._staying)], wiring.causes)
        for dependency in wiring.dependencies.values():
            dependents = set(dependency.dependents)
            self._stay(dependency, spare_gates)
            # A coin that becomes an event is thrown at time zero, which an order could notice.
            partly_staying = any((dependency.name, name) in self._staying for name in dependents)
            is_pdep = dependency.trigger is not None and dependency.probability != 1
            if is_pdep and (partly_staying or dependency.name in in_view):
                self._stay(dependency, dependents)

    def _stay(self, dependency: Dependency, among: set[str]) -> None:
        self._staying.update((dependency.name, d) for d in dependency.dependents if d in among)

    def _can_unroll(self, cycle: list[str]) -> bool:
        wiring = self._wiring
        dependents = [name for name in cycle if name in wiring.forced_by]
        return (
            len(dependents) * len(cycle) <= _MOST_UNROLLED_GATES
            and all(len(self._folded(name)) == len(wiring.forced_by[name]) for name in dependents)
            and not any(name in wiring.home for name in cycle)
            and all(
                gate.kind in COHERENT_KINDS or (gate.kind is Kind.FDEP and gate.probability == 1)
                for name in cycle
                if (gate := wiring.tree.gates.get(name))
            )
        )

    def _write(self, name: str, cycle: set[str], turn: int, last_turn: int) -> None:
        """Write an element. On a cycle, each turn's triggers are the previous turn's values."""

        def copy(of: str, in_turn: int = turn) -> str:
            return of if in_turn == last_turn else f"{of}{HIDDEN}{in_turn}"

        def read(of: str, in_turn: int = turn) -> str:
            is_event = of in self._wiring.tree.events and of not in self._read_as
            outer = self._read_as.get(of, of)
            return copy(outer, in_turn) if of in cycle and not is_event else outer

        wiring = self._wiring
        gate = wiring.tree.gates.get(name)
        if gate is not None and gate.kind is Kind.FDEP:
            if turn == last_turn and name in wiring.dependencies:
                self._write_dependency(gate, read(gate.inputs[0]))
            return
        if gate is not None:
            self._gates.append(replace(gate, name=copy(name), inputs=tuple(map(read, gate.inputs))))
        if folded := self._folded(name):
            triggers = [
                self._branch_side(d) or read(wiring.inputs(d)[0], turn - 1)
                for d in folded
                if d not in cycle or turn > 0
            ]
            own = name if gate is None else copy(name)
            self._gates.append(Gate(read(name), Kind.OR, (own, *triggers)))

    def _branch_side(self, dependency: str) -> str | None:
        certain = self._wiring.dependencies[dependency].probability == 1
        return None if certain else f"{dependency}{HIDDEN}acts"

    def _write_dependency(self, gate: Gate, trigger: str) -> None:
        staying = [name for name in gate.inputs[1:] if (gate.name, name) in self._staying]
        if staying:
            self._gates.append(replace(gate, inputs=(trigger, *staying)))
        elif acts := self._branch_side(gate.name):
            self._events.append(BasicEvent(gate.name, Probability(gate.probability)))
            self._gates.append(Gate(acts, Kind.AND, (trigger, gate.name)))


def with_dependencies_as_or(wiring: Wiring) -> FaultTree:
    """For a tree with repair, where a dependent counts as failed while its trigger is."""
    tree = wiring.tree
    on_cycle = {
        name
        for scc in strong_components(wiring.dependencies, wiring.causes)
        if len(scc) > 1
        for name in scc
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
