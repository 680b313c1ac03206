"""Where the order of failures at one date matters, and the warnings that an analysis owes.

The sequential rule gives every dependent a step of its own, in any order. Most orders cannot be
told apart, so only the dependents below a gate that could notice are deferred; the others fail in
their trigger's step. The warnings say when an answer depends on that rule or on a nondeterministic
choice, and which elements do not bear on the top.
"""

from collections.abc import Iterable, Iterator, Sequence

from temporal_algebra.errors import Location, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    CONSTRAINT_KINDS,
    PRIORITY_KINDS,
    DependencyRule,
    FaultTree,
    Gate,
    Kind,
)
from temporal_algebra.semantics.wiring import Wiring, restricted_inputs
from temporal_algebra.typesetting.text import listed

Link = tuple[str, str]
"""A dependency and one of its dependents."""

_TIME_ZERO = 1
_TRANSIENT = 2


def deferred_links(wiring: Wiring, rule: DependencyRule) -> list[Link]:
    """The links that fire in a step of their own."""
    links = [(d.name, name) for d in wiring.dependencies.values() for name in d.dependents]
    if not links:
        return []
    if rule == "simultaneous":
        return [link for link in links if link[1] in wiring.restricted]
    origins = _origins(wiring)
    watched = [name for _, inputs in _contests(wiring, origins) for name in inputs]
    in_view = reachable(watched, wiring.causes) | wiring.restricted
    return [link for link in links if link[1] in in_view or origins[link[0]] & _TRANSIENT]


def contested_gates(wiring: Wiring) -> list[str]:
    """The gates to which the order of failures at one date can matter."""
    return [gate.name for gates, _ in _contests(wiring, _origins(wiring)) for gate in gates]


def rule_can_matter(wiring: Wiring) -> bool:
    """False if the two rules for dependencies surely give the same answer."""
    if not wiring.dependencies:
        return False
    origins = _origins(wiring)
    watched = [name for _, inputs in _contests(wiring, origins) for name in inputs]
    in_view = reachable(watched, wiring.causes)
    return any(name in in_view or origins[name] & _TRANSIENT for name in wiring.dependencies)


def _origins(wiring: Wiring) -> dict[str, int]:
    """For each element, as bits, the timed failures that can fail it at their own date."""
    tree = wiring.tree
    own = {name: 4 << i for i, name in enumerate(tree.events) if wiring.wears_out(name)}
    own.update({name: own[name] | _TRANSIENT for name in own if tree.events[name].transient})
    own.update({d.name: _TIME_ZERO for d in wiring.dependencies.values() if d.trigger is None})
    own.update({g.name: _TIME_ZERO for g in tree.gates.values() if _holds_from_start(g)})
    released_by: dict[str, list[str]] = {}
    for constraint in wiring.constraints:
        for name in wiring.below(restricted_inputs(constraint)) & wiring.forced_by.keys():
            released_by.setdefault(name, []).extend(constraint.inputs)

    def sources(name: str) -> tuple[str, ...]:
        return (*wiring.causes(name), *released_by.get(name, ()))

    origins: dict[str, int] = {}
    for scc in strong_components([*tree.gates, *wiring.dependencies], sources):
        bits = 0
        for name in scc:
            bits |= own.get(name, 0)
            for source in sources(name):
                bits |= origins.get(source, 0)
        origins.update(dict.fromkeys(scc, bits))
    return origins


def _holds_from_start(gate: Gate) -> bool:
    return gate.kind is Kind.AND and not gate.inputs


def _contests(wiring: Wiring, origins: dict[str, int]) -> Iterator[tuple[list[Gate], list[str]]]:
    """The order-sensitive gates, with what they watch, of which two can fail at one date."""
    sensitive = PRIORITY_KINDS | CONSTRAINT_KINDS
    for gate in wiring.tree.gates.values():
        if gate.kind in sensitive and _overlap(origins[name] for name in gate.inputs):
            yield [gate], list(gate.inputs)
    for group in wiring.spare_groups:
        watched = list(dict.fromkeys(name for gate in group for name in wiring.causes(gate.name)))
        if _overlap(origins[name] for name in watched) and (
            len(group) > 1 or _activation_shows(wiring, group[0])
        ):
            yield group, watched


def _overlap(sets: Iterable[int]) -> bool:
    seen = 0
    for bits in sets:
        if seen & bits:
            return True
        seen |= bits
    return False


def _activation_shows(wiring: Wiring, gate: Gate) -> bool:
    """Whether waking a spare that fails at the same date can leave a trace outside it."""

    def inside(name: str) -> tuple[str, ...]:
        return (*wiring.inputs(name), *wiring.members.get(name, ()))

    woken = reachable(gate.inputs, inside) - set(gate.inputs)
    read_from_outside = {d.trigger for d in wiring.dependencies.values()}
    read_from_outside.update(name for c in wiring.constraints for name in c.inputs)
    return any(
        name in read_from_outside or len(wiring.claimants.get(name, ())) > 1 for name in woken
    )


def may_depend_on_rule(model: FaultTree | ChainModel) -> bool:
    """`rule_can_matter` for any model."""
    return (
        isinstance(model, FaultTree)
        and not model.is_static
        and rule_can_matter(prepared(model).get(Wiring))
    )


def warn_of_rule(model: FaultTree | ChainModel, rule: DependencyRule, evidence: str = "") -> None:
    """Warn if --dependencies can change the answer; `evidence` shows that it does."""
    if evidence:
        cause = f"the answer depends on --dependencies: {evidence}"
    elif may_depend_on_rule(model):
        cause = f"the answer may depend on --dependencies; it is for {rule}"
    else:
        return
    warn(cause, Location(model.source), topic="rule")


def warn_of_race(model: FaultTree | ChainModel, gates: Sequence[str], outcome: str) -> None:
    """Warn of a nondeterministic choice at `gates`, if known; `outcome` says how it was made."""
    place = f" at {listed(gates)}" if gates else ""
    warn(f"the tree leaves a race open{place}; {outcome}", Location(model.source), topic="race")


def _loose_elements(tree: FaultTree) -> list[str]:
    """What does not bear on the top: the gates that head such branches, and then the events.

    A branch that someone forgot to hang under the top makes every number too good.
    """
    wiring = prepared(tree).get(Wiring)
    teams = [team.events for team in tree.crews] + [team.events for team in tree.inspections]

    def ties(name: str) -> list[str]:
        mates = (mate for team in teams if name in team for mate in team)
        return [*wiring.direct_influences(name), *mates]

    bearing = reachable([tree.top], ties)
    with_output = [g for g in tree.gates.values() if g.kind not in (*CONSTRAINT_KINDS, Kind.FDEP)]
    read = {name for gate in with_output for name in gate.inputs}
    heads = [gate.name for gate in with_output if gate.name not in read]
    return [name for name in (*heads, *tree.events) if name not in bearing]


def warn_of_loose_elements(tree: FaultTree) -> None:
    """Warn of the gates and events that do not bear on the top."""
    if loose := _loose_elements(tree):
        cause = f'not connected to the top event "{tree.top}": {listed(loose)}'
        warn(cause, Location(tree.source), topic="loose")
