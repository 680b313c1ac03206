"""Narrows what a transient event ties together.

Its failure counts only if it fails the top at once, so all that decides this is one component.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from temporal_algebra.decomposition.modules import Subtrees, assembled, homes_within
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import HIDDEN, Wiring


def with_fatal_events_lasting(wiring: Wiring) -> Wiring:
    """With an ordinary event for each transient one whose failure always fails the top."""
    tree = wiring.tree
    if not wiring.transients:
        return wiring
    sequences = [gate.inputs for gate in wiring.constraints if gate.kind is Kind.SEQ]

    def fatal_inputs(name: str) -> tuple[str, ...]:
        gate = tree.gates.get(name)
        if gate is None or gate.kind not in (Kind.OR, Kind.AND, Kind.SEQ):
            return ()
        if gate.kind is Kind.OR:
            return gate.inputs
        # The last input of a SEQ cannot fail before the others have.
        inputs = set(gate.inputs)
        return tuple(each[-1] for each in sequences if {*each[-1:]} <= inputs <= {*each} and each)

    fatal = reachable([tree.top], fatal_inputs) & wiring.transients
    lasting = {name: replace(tree.events[name], transient=False) for name in fatal}
    return Wiring(replace(tree, events={**tree.events, **lasting}), wiring.home)


def with_bystanders_grouped(wiring: Wiring) -> Wiring:
    """With a gate of their own over inputs that share events, beside one with a transient event.

    Such a gate can head an independent module, which the transient event then sees as one clock.
    """
    tree, above = wiring.tree, set(wiring.transients)
    if not above:
        return wiring
    for gate in tree.gates.values():
        if gate.kind not in KINDS_WITHOUT_OUTPUT and not above.isdisjoint(gate.inputs):
            above.add(gate.name)
    gates = dict(tree.gates)
    readers = [gate for gate in gates.values() if gate.name in above]
    inputs = [name for gate in readers for name in gate.inputs]
    group_of = {n: tied[0] for tied in _tied(tree, inputs, without=above) for n in tied}
    for gate in readers:
        if gate.kind not in (Kind.AND, Kind.OR) or gate.name in wiring.home:
            continue
        groups = defaultdict(list)
        for name in gate.inputs:
            groups[name if name in above else group_of[name]].append(name)
        for first, names in groups.items():
            if len(names) > 1:
                own = Gate(f"{gate.name}{HIDDEN}with {first}", gate.kind, tuple(names))
                gates[own.name], groups[first] = own, [own.name]
        gates[gate.name] = replace(gate, inputs=tuple(name for (name,) in groups.values()))
    if len(gates) == len(tree.gates):
        return wiring
    return Wiring(assembled(tree.top, tree.events.values(), gates.values()), wiring.home)


def _tied(tree: FaultTree, roots: list[str], without: set[str]) -> Iterator[list[str]]:
    """The groups of elements that stay linked when some gates lose their inputs."""
    links = defaultdict(list)
    for gate in tree.gates.values():
        for name in () if gate.name in without else gate.inputs:
            links[gate.name].append(name)
            links[name].append(gate.name)
    return strong_components(roots, links.__getitem__)


def branches_with_transients(wiring: Wiring) -> list[Wiring]:
    """Independent trees whose OR is the top: as many as have transient events, and the rest.

    A transient event fails the top at once just if it fails its own branch at once. The list is
    empty if there is no such event, or no such OR.
    """
    tree = wiring.tree
    if not wiring.transients:
        return []
    reads = Counter(name for gate in tree.gates.values() for name in set(gate.inputs))

    def is_own_or(name: str) -> bool:
        gate = tree.gates.get(name)
        return gate is not None and gate.kind is Kind.OR and reads[name] == (name != tree.top)

    if not is_own_or(tree.top):
        return []
    ors = reachable([tree.top], lambda name: filter(is_own_or, wiring.inputs(name)))
    inputs = [n for g in tree.gates.values() if g.name in ors for n in g.inputs if n not in ors]
    groups: dict[int | None, set[str]] = defaultdict(set)
    for number, tied in enumerate(_tied(tree, inputs, without=ors)):
        groups[None if wiring.transients.isdisjoint(tied) else number].update(tied)
    subtrees, branches = Subtrees(tree), list[Wiring]()
    for names in groups.values():
        own = tuple(name for name in dict.fromkeys(inputs) if name in names)
        branch = subtrees.cut(own[0], names)
        if len(own) > 1:
            top = Gate(f"{tree.top}{HIDDEN}branch {len(branches)}", Kind.OR, own)
            branch = assembled(top.name, branch.events.values(), [*branch.gates.values(), top])
        branches.append(Wiring(branch, homes_within(branch, wiring.home)))
    return branches
