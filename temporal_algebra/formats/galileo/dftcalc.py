"""The constructs of DFTCalc's dialect that we take in their common forms only."""

from collections import Counter
from dataclasses import replace

from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Inspection
from temporal_algebra.typesetting.text import listed


def without_gates(
    inspections: list[Inspection], elements: list[BasicEvent | Gate]
) -> list[Inspection]:
    """A gate tells an inspection nothing new if all the events below it are inspected too."""
    inputs = {gate.name: gate.inputs for gate in elements if isinstance(gate, Gate)}

    def narrowed(inspection: Inspection) -> Inspection:
        events = tuple(name for name in inspection.events if name not in inputs)
        below = reachable(inspection.events, lambda name: inputs.get(name, ()))
        is_enough = all(name in inputs for name in below.difference(events))
        return replace(inspection, events=events) if is_enough else inspection

    return list(map(narrowed, inspections))


def warn_of_inspections(tree: FaultTree) -> None:
    """Name the inspected events that have no interval, which DFTCalc treats otherwise."""
    inspected = dict.fromkeys(name for each in tree.inspections for name in each.events)
    if names := [name for name in inspected if tree.events[name].inspection_threshold is None]:
        warn(
            f"no interval for the inspected {listed(names)}: an inspection renews such an event "
            "once it has failed, where DFTCalc never does; to say so, set interval to its number "
            "of phases",
            tree.events[names[0]].where,
        )


def check_sands(tree: FaultTree, sands: list[str]) -> None:
    """A sand gate starts its inputs in turn, which is a SEQ only if nothing else starts them."""
    if not sands:
        return
    uses = Counter(name for gate in tree.gates.values() for name in gate.inputs)
    for gate in map(tree.gates.__getitem__, sands):
        if any(name in tree.gates or uses[name] > 1 for name in gate.inputs):
            hint = "a csp gate starts whole subtrees one after another, and seq orders shared ones"
            cause = f'the sand gate "{gate.name}" is supported over unshared basic events only'
            raise Unsupported(cause, gate.where, hint)
