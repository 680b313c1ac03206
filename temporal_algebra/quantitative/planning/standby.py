"""Spare gates that need an integral, not states: their spares have a memory, or are many."""

import math
from fractions import Fraction

from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.modules import Modules
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.semantics.wiring import Wiring


def find_standbys(
    wiring: Wiring, most_warm_spares: float = math.inf
) -> tuple[Wiring, dict[str, list[Quantity]]]:
    """The dormancy of each spare of such gates, and the tree with those spares taken as awake.

    A gate qualifies when its inputs are independent and each spare slows down as a whole.
    """
    events = wiring.tree.events
    with_memory = {
        wiring.home[name]
        for name, event in events.items()
        if wiring.can_be_dormant(name)
        and not isinstance(event.lifetime, Exponential | Erlang | Probability)
    }
    warm = {head for n, head in wiring.home.items() if n in events and events[n].dormancy != 0}
    candidates = [
        gate
        for gate in wiring.spare_gates
        if with_memory.intersection(gate.inputs)
        or len(warm.intersection(gate.inputs)) > most_warm_spares
    ]
    if not candidates:
        return wiring, {}
    dormancies = {}
    for gate in candidates:
        if gate.name not in wiring.home:
            speeds = [_common_dormancy(wiring, gate.name, spare) for spare in gate.inputs[1:]]
            if None not in speeds:
                dormancies[gate.name] = [speed for speed in speeds if speed is not None]
    modules = Modules(_awake(wiring, dormancies), set())

    def is_independent(name: str) -> bool:
        return modules.is_private(name) and (name in events or name in modules.sealed)

    standbys = {
        name: speeds
        for name, speeds in dormancies.items()
        if name in modules.sealed and all(map(is_independent, wiring.inputs(name)))
        if name != wiring.tree.top or not modules.readers[name]
    }
    return _awake(wiring, standbys), standbys


def _awake(wiring: Wiring, gates: dict[str, list[Quantity]]) -> Wiring:
    woken = {spare for name in gates for spare in wiring.inputs(name)}
    return Wiring(wiring.tree, {m: head for m, head in wiring.home.items() if head not in woken})


def _common_dormancy(wiring: Wiring, gate: str, spare: str) -> Quantity | None:
    """How fast everything that can fail a spare ages while it waits, if that is one speed."""
    events = wiring.tree.events
    inside = wiring.influences([spare], short_of=gate) & events.keys()
    if any(wiring.home.get(name, spare) != spare for name in inside):
        return None
    speeds = {events[name].dormancy if name in wiring.home else Fraction(1) for name in inside}
    return speeds.pop() if len(speeds) == 1 else None
