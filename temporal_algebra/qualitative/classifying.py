"""Which elements have a formula in the algebra, and which must be explored."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import PRIORITY_KINDS, DependencyRule, Kind
from temporal_algebra.semantics.dependencies import deferred_links
from temporal_algebra.semantics.wiring import Wiring, restricted_inputs

_FEW_RIVALS = 4


def blockable_events(wiring: Wiring) -> list[str]:
    """The events that cannot always fail."""
    return [
        name
        for name, event in wiring.tree.events.items()
        if wiring.wears_out(name)
        if name in wiring.restricted or event.transient or _is_cold(wiring, name)
    ]


def enablers(wiring: Wiring, blockable: list[str]) -> dict[str, list[str]]:
    """For each event that can fail just when some elements all have, these elements.

    That is a cold spare that one running gate has to itself, or an event that only SEQs list.
    """
    waits: dict[str, list[str]] = defaultdict(list)
    restricted_otherwise = []
    for gate in wiring.constraints:
        for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
            waits[right].append(left)
        held = restricted_inputs(gate)
        restricted_otherwise += [n for n in held if gate.kind is Kind.MUTEX or wiring.inputs(n)]
    plain_spares = set()
    for gate, *rivals in wiring.spare_groups:
        is_plain = not (rivals or gate.name in wiring.home or gate.name in wiring.forced_by)
        if is_plain and len(set(gate.inputs)) == len(gate.inputs):
            for place, name in enumerate(gate.inputs):
                if wiring.home.get(name) == name and name in wiring.tree.events:
                    plain_spares.add(name)
                    waits[name] += gate.inputs[:place] * _is_cold(wiring, name)
    unclear = wiring.below(restricted_otherwise)
    return {
        name: waits[name]
        for name in blockable
        if not (name in unclear or name in waits[name] or wiring.tree.events[name].transient)
        if name in plain_spares or not _is_cold(wiring, name)
    }


def quicker_explored(wiring: Wiring) -> Iterator[str]:
    """The gates that have a formula, but over inputs whose sums are far longer than their own."""
    gates = wiring.tree.gates
    for constraint in wiring.constraints:
        yield from gates.keys() & restricted_inputs(constraint)
    pool = {gate.name: group[0].name for group in wiring.spare_groups for gate in group}
    for name, gate in gates.items():
        if gate.kind in (Kind.AND, Kind.VOTE) and 1 < len(set(gate.inputs)) <= _FEW_RIVALS:
            pools = {pool.get(child) for child in gate.inputs}
            yield from [name] * (len(pools) == 1 and None not in pools)


def order_sensitive(wiring: Wiring, rule: DependencyRule) -> Iterator[str]:
    """The elements whose date does not follow from the dates of their inputs and triggers."""
    tree = wiring.tree
    yield from wiring.restricted & wiring.forced_by.keys()
    yield from (gate.name for group in wiring.spare_groups if len(group) > 1 for gate in group)
    if any(event.transient for event in tree.events.values()):
        yield tree.top
    late = {dependent for _, dependent in deferred_links(wiring, rule)}
    ordering = [name for name, gate in tree.gates.items() if gate.kind in PRIORITY_KINDS]
    for component in strong_components(ordering if wiring.dependencies else (), wiring.causes):
        if any(name in late or not late.isdisjoint(wiring.causes(name)) for name in component):
            late.update(component)
        for name in component:
            is_priority = name in tree.gates and tree.gates[name].kind in PRIORITY_KINDS
            if is_priority and (name in late or len(component) > 1):
                yield name


def _is_cold(wiring: Wiring, event: str) -> bool:
    return event in wiring.home and wiring.tree.events[event].dormancy == 0
