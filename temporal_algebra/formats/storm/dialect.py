"""What Galileo and JSON files have in common when they are written for Storm to read."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.formats.renaming import NameSupply, names_in
from temporal_algebra.model.elements import PRIORITY_KINDS, BasicEvent, Gate, Kind
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import (
    Custom,
    Erlang,
    Exponential,
    Lifetime,
    Probability,
    Unavailability,
)
from temporal_algebra.model.listing import listed
from temporal_algebra.model.spare_modules import gates_read, spare_modules
from temporal_algebra.model.tree import FaultTree


def parameter_spelling(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]|\A(?=[0-9])", "_", name)


def in_storm_terms(tree: FaultTree, title: str) -> FaultTree:
    """An equal tree without constant gates and without a SEQ that has an output."""
    _refuse_the_unsayable(tree, title)
    events = dict(tree.events)
    gates: dict[str, Gate] = {}
    supply, read = NameSupply(names_in(tree)), gates_read(tree.top, tree.gates)
    for name, gate in tree.gates.items():
        if not gate.inputs:
            constant: Lifetime = Probability(1) if gate.kind is Kind.AND else Exponential(0)
            events[name] = BasicEvent(name, constant)
        elif gate.kind is Kind.SEQ and name in read:
            order = replace(gate, name=supply.fresh(f"{name}_order"))
            gates |= {order.name: order, name: replace(gate, kind=Kind.AND)}
        else:
            gates[name] = gate
    for remark, names in _departures(tree):
        if names:
            warn(f"Storm {remark}: {listed(names)}")
    return replace(tree, events=events, gates=gates)


def _refuse_the_unsayable(tree: FaultTree, title: str) -> None:
    for gate in tree.gates.values():
        if gate.kind in (Kind.NOT, Kind.XOR):
            cause = f'{title} cannot say the {gate.kind} gate "{gate.name}"'
            raise Unsupported(cause, gate.where, "Open-PSA can")
    for event in tree.events.values():
        if isinstance(event.lifetime, Unavailability):
            cause = f'{title} cannot say the unavailability of "{event.name}", a formula in time'
            raise Unsupported(cause, event.where, "Open-PSA can")
        if isinstance(event.lifetime, Custom):
            raise Unsupported(f'{title} cannot say the Custom lifetime of "{event.name}"')


def _departures(tree: FaultTree) -> Iterator[tuple[str, list[str]]]:
    """What the file says rightly, but Storm refuses or reads otherwise."""
    gates = tree.gates.values()
    events = tree.events.values()
    dependents = {name for gate in gates if gate.kind is Kind.FDEP for name in gate.inputs[1:]}
    waiting = frozenset[str]().union(*spare_modules(tree).values())
    watched = reachable(
        (name for gate in gates if gate.kind in (Kind.SPARE, Kind.MUTEX) for name in gate.inputs),
        lambda name: tree.gates[name].inputs if name in tree.gates else (),
    )
    yield "takes an exclusive gate for an inclusive one", [g.name for g in gates if not g.inclusive]
    yield "refuses a gate as a dependent", [g.name for g in gates if g.name in dependents]
    yield (
        "refuses a dormancy above 1",
        [e.name for e in events if isinstance(e.dormancy, Fraction) and e.dormancy > 1],
    )
    within = [g for g in gates if g.name in waiting and g.kind is not Kind.SPARE]
    yield (
        "may refuse a spare gate that is both under the top and within a spare",
        [name for gate in within for name in gate.inputs if name not in waiting],
    )
    yield (
        "may take a priority gate in a spare or a mutex for failed once it no longer can fail",
        [g.name for g in gates if g.kind in PRIORITY_KINDS and g.name in watched],
    )
    yield (
        "may give another value for a transient event that has stages or is a dependent",
        [
            e.name
            for e in events
            if e.transient and (isinstance(e.lifetime, Erlang) or e.name in dependents)
        ],
    )
    yield (
        "applies dormancy and dependencies only to the last stage of an Erlang event",
        [
            e.name
            for e in events
            if isinstance(e.lifetime, Erlang)
            and (e.name in dependents or (e.name in waiting and e.dormancy != 1))
        ],
    )
