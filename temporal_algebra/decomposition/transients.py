"""Narrows what a transient event ties together.

Its failure counts only if it fails the top at once, so all that decides this is one component.
"""

from collections import Counter, defaultdict
from dataclasses import replace

from temporal_algebra.decomposition.modules import Subtrees, assembled, homes_within
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.tree import Gate, Kind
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
    links = defaultdict(list)
    for gate in tree.gates.values():
        for name in () if gate.name in ors else gate.inputs:
            links[gate.name].append(name)
            links[name].append(gate.name)
    inputs = [n for g in tree.gates.values() if g.name in ors for n in g.inputs if n not in ors]
    groups: dict[int | None, set[str]] = defaultdict(set)
    for number, tied in enumerate(strong_components(inputs, links.__getitem__)):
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
