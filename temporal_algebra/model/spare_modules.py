"""Which elements wait, dormant, until a spare gate takes them into use."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from temporal_algebra.errors import InputError
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, FaultTree, Gate, Kind


def spare_modules(tree: FaultTree) -> dict[str, frozenset[str]]:
    """For each input of a spare gate that is not always active, the members of its module.

    A module is all that can be reached from its head, up and down, through gates that are not
    spare gates. A spare gate met on the way down is a member, but what lies below it is not.
    Whatever the same search reaches from the top is always active, and is in no module. Nor is an
    event that several modules share, if it ages alike in use and waiting. No two modules share a
    member; a tree in which they would is refused.
    """
    users: dict[str, list[Gate]] = defaultdict(list)
    for gate in tree.gates.values():
        if gate.kind is Kind.SPARE:
            for name in gate.inputs:
                users[name].append(gate)
    if not users:
        return {}
    links = _links(tree)
    always_active = reachable([tree.top], links.__getitem__)
    for name in _shared_hot_events(tree, users.keys() - always_active) - users.keys():
        if name not in always_active:
            always_active.add(name)
            links[name] = []
    head_of: dict[str, str] = {}
    modules = {}
    for head, gates in users.items():
        if head in always_active:
            continue
        members = reachable([head], links.__getitem__) - always_active
        _claim(head, members, head_of, gates[0])
        own_gates = {gate.name for gate in gates}
        # Gates that only their own spare could wake would never start.
        modules[head] = frozenset(members - own_gates if own_gates <= members else members)
    return modules


def _shared_hot_events(tree: FaultTree, heads: set[str]) -> set[str]:
    """The events with a dormancy of 1 that lie below more than one of the heads."""

    def inputs(name: str) -> tuple[str, ...]:
        gate = tree.gates.get(name)
        return () if gate is None or gate.kind is Kind.SPARE else gate.inputs

    counts = Counter(name for head in heads for name in reachable([head], inputs))
    shared = (tree.events[n] for n, count in counts.items() if count > 1 and n in tree.events)
    return {e.name for e in shared if e.dormancy == 1 and e.lifetime != Probability(1)}


def gates_read(top: str, gates: Mapping[str, Gate]) -> set[str]:
    """The gates whose failure something looks at; only then has a SEQ an output."""
    return {top, *(name for gate in gates.values() for name in gate.inputs)} & gates.keys()


def _links(tree: FaultTree) -> dict[str, list[str]]:
    read = gates_read(tree.top, tree.gates)
    links: dict[str, list[str]] = defaultdict(list)
    for name, gate in tree.gates.items():
        if gate.kind is Kind.SPARE or gate.kind in KINDS_WITHOUT_OUTPUT:
            continue
        if gate.kind is Kind.SEQ and name not in read:
            continue
        for child in gate.inputs:
            links[name].append(child)
            if child not in tree.gates or tree.gates[child].kind is not Kind.SPARE:
                links[child].append(name)
    return links


def _claim(head: str, members: set[str], head_of: dict[str, str], gate: Gate) -> None:
    shared = members & head_of.keys()
    if shared:
        raise InputError(
            f'the spare modules "{head_of[min(shared)]}" and "{head}" overlap',
            gate.where,
            "inputs of spare gates may share no gate, and only events with dorm=1; "
            "model a common cause with an fdep",
        )
    head_of.update(dict.fromkeys(members, head))
