"""Rewrites a tree so that as little of it as possible is dynamic, keeping the top's failure date.

What cannot affect the top is dropped, dependencies become OR gates, so that a trigger does not tie
its dependents together, a common cause of separate spares is read above their gates, and hot spare
gates become AND gates.
"""

from collections import Counter, defaultdict
from dataclasses import replace

from temporal_algebra.decomposition.modules import Subtrees, assembled, homes_within
from temporal_algebra.decomposition.transients import with_fatal_events_lasting
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    STATIC_KINDS,
    BasicEvent,
    DependencyRule,
    FaultTree,
    Gate,
    Kind,
)
from temporal_algebra.semantics.dependencies import deferred_links
from temporal_algebra.semantics.wiring import HIDDEN, Dependency, Wiring

_MOST_UNROLLED_GATES = 50_000

Link = tuple[str, str]
"""A dependency and one of its dependents."""


def normalised(tree: FaultTree, rule: DependencyRule) -> Wiring:
    """The wiring of the rewritten form of a tree without repair, built once for each rule."""
    return prepared(tree).get(_normalised, rule)


def _normalised(tree: FaultTree, rule: DependencyRule) -> Wiring:
    wiring = _relevant_part(with_fatal_events_lasting(prepared(tree).get(Wiring)))
    if any(d.trigger is not None for d in wiring.dependencies.values()):
        rewriting = _DependenciesAsOr(wiring, _links_that_stay(wiring, rule))
        wiring = _relevant_part(Wiring(rewriting.tree, rewriting.homes()))
    return _hot_spares_as_and(_common_causes_lifted(wiring))


def with_dependencies_as_or(wiring: Wiring) -> FaultTree:
    """An equal tree with repair, in which OR gates replace dependencies where they can.

    With repair, a dependent counts as failed for as long as its trigger is. The links to an element
    stay if it is on a cycle, is the input of a spare gate, or has a probabilistic cause.
    """
    if not wiring.dependencies:
        return wiring.tree
    sccs = strong_components(wiring.dependencies, wiring.causes)
    on_cycle = {name for scc in sccs if len(scc) > 1 for name in scc}
    certain = {
        d.name for d in wiring.dependencies.values() if d.trigger is not None and d.probability == 1
    }
    staying = {
        (dependency, name)
        for name, forcing in wiring.forced_by.items()
        if name in on_cycle or name in wiring.claimants or not certain.issuperset(forcing)
        for dependency in forcing
    }
    plain = _DependenciesAsOr(wiring, staying).tree
    return replace(wiring.tree, top=plain.top, gates=plain.gates)


def _relevant_part(wiring: Wiring) -> Wiring:
    """Without the elements that cannot affect the top."""
    tree = wiring.tree
    kept = wiring.influences([tree.top])
    if kept.issuperset(tree.gates) and kept.issuperset(tree.events):
        return wiring
    relevant = Subtrees(tree).cut(tree.top, kept)
    return Wiring(relevant, homes_within(relevant, wiring.home))


def _common_causes_lifted(wiring: Wiring) -> Wiring:
    """Without the ties that an element makes by failing all spares of several groups of gates.

    Such a gate fails when it would without the cause, or once its primary and the cause both have.
    That adds outputs to its component, which pays only if the component falls apart.
    """
    if len(wiring.spare_groups) < 2:
        return wiring
    readers = defaultdict(set)
    for gate in wiring.tree.gates.values():
        for name in gate.inputs:
            readers[name].add(gate.name)
    found = [(group, _common_causes(wiring, group, readers)) for group in wiring.spare_groups]
    counts = Counter(name for _, causes in found for name in causes)
    shared = [(group, sorted(n for n in causes if counts[n] > 1)) for group, causes in found]
    if not (shared := [(group, causes) for group, causes in shared if causes]):
        return wiring
    before, after = _gates_tied_to(wiring), _gates_tied_to(_lifted(wiring, shared))
    paying = [(g, c) for g, c in shared if 2 * after[g[0].inputs[0]] <= before[g[0].inputs[0]]]
    return _lifted(wiring, paying) if paying else wiring


def _gates_tied_to(wiring: Wiring) -> dict[str, int]:
    """For each element in a dynamic component, the number of spare groups in that component."""
    gates = wiring.tree.gates
    links = defaultdict(list)
    for name in wiring.influences(n for n, gate in gates.items() if gate.kind not in STATIC_KINDS):
        for other in wiring.direct_influences(name):
            links[name].append(other)
            links[other].append(name)
    firsts = {group[0].name for group in wiring.spare_groups}
    tied = strong_components(list(links), links.__getitem__)
    return {
        n: count for names in tied for count in [len(firsts.intersection(names))] for n in names
    }


def _lifted(wiring: Wiring, causes: list[tuple[list[Gate], list[str]]]) -> Wiring:
    """With the given causes of each group of spare gates read above those gates."""
    gates = dict(wiring.tree.gates)
    for group, lifted in causes:
        for gate in group:
            own = replace(gate, name=f"{gate.name}{HIDDEN}own")
            lost = [Gate(f"{own.name}{HIDDEN}{n}", Kind.AND, (gate.inputs[0], n)) for n in lifted]
            gates |= {each.name: each for each in (own, *lost)}
            gates[gate.name] = Gate(gate.name, Kind.OR, tuple(each.name for each in (own, *lost)))
            for spare in gate.inputs[1:]:
                kept = tuple(name for name in gates[spare].inputs if name not in lifted)
                gates[spare] = replace(gates[spare], inputs=kept)
    tree = assembled(wiring.tree.top, wiring.tree.events.values(), gates.values())
    return Wiring(tree, wiring.home)


def _common_causes(wiring: Wiring, group: list[Gate], readers: dict[str, set[str]]) -> set[str]:
    """The active elements that fail every spare of a group, if nothing else sees those spares."""
    tree, names = wiring.tree, {gate.name for gate in group}
    spares = {name for gate in group for name in gate.inputs[1:]}
    members = {name for spare in spares for name in wiring.members.get(spare, ())}
    if (
        not (spares and spares <= members)
        or any(gate.inputs[0] in spares for gate in group)
        or any(n in wiring.home or n in wiring.restricted for n in names)
        or any(n in wiring.forced_by for n in names | spares)
        or any(n not in tree.gates or tree.gates[n].kind is not Kind.OR for n in spares)
        or any(not readers[n] <= (names if n in spares else members) for n in members)
        or any(gate.name in members for gate in wiring.spare_gates)
    ):
        return set()
    common = set.intersection(*(set(tree.gates[spare].inputs) for spare in spares))
    return {n for n in common if n not in wiring.home and names.isdisjoint(wiring.influences([n]))}


def _hot_spares_as_and(wiring: Wiring) -> Wiring:
    """A spare gate is an AND if it shares no spare, and its spares age at full speed unused."""
    tree = wiring.tree
    spare_gates = {gate.name for gate in wiring.spare_gates}
    dormant = {
        head
        for member, head in wiring.home.items()
        if member in spare_gates or (member in tree.events and wiring.can_be_dormant(member))
    }
    hot = {
        group[0].name: replace(group[0], kind=Kind.AND)
        for group in wiring.spare_groups
        if len(group) == 1 and dormant.isdisjoint(group[0].inputs)
    }
    home = {member: head for member, head in wiring.home.items() if head in dormant}
    if not hot and home == wiring.home:
        return wiring
    return Wiring(replace(tree, gates={**tree.gates, **hot}), home)


def _links_that_stay(wiring: Wiring, rule: DependencyRule) -> set[Link]:
    """The links of a tree without repair whose effect differs from that of an OR gate."""
    gates = wiring.tree.gates
    sccs = strong_components([*gates, *wiring.tree.events], wiring.causes)
    cycles = [set(scc) for scc in sccs if len(scc) > 1]
    spare_gates = {gate.name for gate in wiring.spare_gates}
    dynamic = [g.name for g in gates.values() if g.kind not in {*COHERENT_KINDS, Kind.FDEP}]
    staying = set(deferred_links(wiring, rule))

    def links(dependency: Dependency, among: set[str]) -> set[Link]:
        return {(dependency.name, name) for name in dependency.dependents if name in among}

    # A link that stays can spoil the unrolling of a cycle, whose links then stay too.
    known = None
    while known != len(staying):
        known = len(staying)
        for cycle in cycles:
            # Among transient events, the copies would only swell one component.
            if wiring.transients or not _can_unroll(wiring, cycle, staying):
                for name in cycle & wiring.dependencies.keys():
                    staying |= links(wiring.dependencies[name], cycle)
        order_matters = reachable([*dynamic, *(d for d, _ in staying)], wiring.causes)
        for dependency in wiring.dependencies.values():
            staying |= links(dependency, spare_gates)
            # As an event, a PDEP's branch is decided at time zero, which an order could notice.
            if dependency.trigger is not None and dependency.probability != 1:
                own = links(dependency, set(dependency.dependents))
                if dependency.name in order_matters or not staying.isdisjoint(own):
                    staying |= own
    untriggered = (d for d in wiring.dependencies.values() if d.trigger is None)
    return staying | {(d.name, d.dependents[0]) for d in untriggered}


def _can_unroll(wiring: Wiring, cycle: set[str], staying: set[Link]) -> bool:
    """Whether a cycle of dependencies can be written as a bounded number of static copies."""
    dependents = [name for name in cycle if name in wiring.forced_by]
    return (
        len(dependents) * len(cycle) <= _MOST_UNROLLED_GATES
        and staying.isdisjoint((d, name) for name in dependents for d in wiring.forced_by[name])
        and not any(name in wiring.home for name in cycle)
        and all(
            gate.kind in COHERENT_KINDS or (gate.kind is Kind.FDEP and gate.probability == 1)
            for name in cycle
            if (gate := wiring.tree.gates.get(name))
        )
    )


class _DependenciesAsOr:
    """Builds `tree`, which reads `a + t` for a dependent `a` with trigger `t`.

    The links in `staying` remain dependencies. A cycle is unrolled, with one turn for each of its
    dependents, and a PDEP becomes the AND of its trigger and a probability event.
    """

    def __init__(self, wiring: Wiring, staying: set[Link]) -> None:
        self._wiring, self._staying = wiring, staying
        tree = wiring.tree
        self._events = list(tree.events.values())
        self._gates: list[Gate] = []
        self._read_as = {n: f"{n}{HIDDEN}forced" for n in wiring.forced_by if self._folded(n)}
        for scc in strong_components([*tree.gates, *tree.events], wiring.causes):
            inside = set(scc)
            rounds = sum(not inside.isdisjoint(self._folded(name)) for name in scc)
            for turn in range(rounds + 1):
                for name in scc:
                    self._write(name, inside, turn, rounds)
        self.tree = assembled(self._read_as.get(tree.top, tree.top), self._events, self._gates)

    def homes(self) -> dict[str, str]:
        """`Wiring.home` for the new tree: each OR gate is in the spare module of its dependent."""
        home, read_as = self._wiring.home, self._read_as
        added = {gate: home[name] for name, gate in read_as.items() if name in home}
        heads = {member: read_as.get(head, head) for member, head in {**home, **added}.items()}
        return homes_within(self.tree, heads)

    def _folded(self, name: str) -> list[str]:
        """The dependencies on an element that become inputs of its OR."""
        return [d for d in self._wiring.forced_by.get(name, ()) if (d, name) not in self._staying]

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
                self._acting_gate(d) or read(wiring.inputs(d)[0], turn - 1)
                for d in folded
                if d not in cycle or turn > 0
            ]
            own = name if gate is None else copy(name)
            self._gates.append(Gate(read(name), Kind.OR, (own, *triggers)))

    def _acting_gate(self, dependency: str) -> str | None:
        """The name of the gate that holds when a PDEP has acted; None for an FDEP."""
        certain = self._wiring.dependencies[dependency].probability == 1
        return None if certain else f"{dependency}{HIDDEN}acts"

    def _write_dependency(self, gate: Gate, trigger: str) -> None:
        staying = [name for name in gate.inputs[1:] if (gate.name, name) in self._staying]
        if staying:
            self._gates.append(replace(gate, inputs=(trigger, *staying)))
        elif acts := self._acting_gate(gate.name):
            self._events.append(BasicEvent(gate.name, Probability(gate.probability)))
            self._gates.append(Gate(acts, Kind.AND, (trigger, gate.name)))
