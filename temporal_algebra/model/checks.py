"""What a well-formed tree must also satisfy to have a meaning."""

from fractions import Fraction

from temporal_algebra.errors import InputError, Unsupported, warn
from temporal_algebra.model.elements import STATIC_KINDS, Gate, Kind
from temporal_algebra.model.lifetimes import Erlang, Probability, Unavailability
from temporal_algebra.model.listing import listed
from temporal_algebra.model.spare_modules import gates_read, spare_modules
from temporal_algebra.model.tree import FaultTree


def check_meaning(tree: FaultTree) -> None:
    _check_events(tree)
    _check_transients(tree)
    _check_static_parts(tree)
    _check_sequences(tree)
    _check_spares(tree)
    _check_maintenance(tree)
    if tree.defaults:
        tree.with_defaults()


def _check_events(tree: FaultTree) -> None:
    faster_when_dormant = []
    for event in tree.events.values():
        event.check()
        dormancy = event.dormancy
        if isinstance(dormancy, Fraction) and dormancy.numerator > dormancy.denominator:
            faster_when_dormant.append(event)
    if faster_when_dormant:
        names = listed(event.name for event in faster_when_dormant)
        cause = f"dormancy above 1 for {names}: as a spare, it ages faster waiting than working"
        warn(cause, faster_when_dormant[0].where)


def _check_transients(tree: FaultTree) -> None:
    dependents = {n for g in tree.gates.values() if g.kind is Kind.FDEP for n in g.inputs[1:]}
    transient = [event for event in tree.events.values() if event.transient]
    if forced := [event for event in transient if event.name in dependents]:
        names = listed(event.name for event in forced)
        cause = f"a dependency fails the transient {names} for good, where Storm lets it wait"
        warn(cause, forced[0].where)
    if staged := [event for event in transient if isinstance(event.lifetime, Erlang)]:
        names = listed(event.name for event in staged)
        warn(f"the last stage of {names} is transient, which Storm ignores", staged[0].where)


def _check_static_parts(tree: FaultTree) -> None:
    """NOT, XOR and unavailabilities give no date of failure, which dynamics and repair need."""
    dateless = [
        (f'the {gate.kind} gate "{gate.name}"', gate.where)
        for gate in tree.gates.values()
        if gate.kind is Kind.NOT or gate.kind is Kind.XOR
    ]
    dateless += [
        (f'the unavailability of "{event.name}"', event.where)
        for event in tree.events.values()
        if isinstance(event.lifetime, Unavailability)
    ]
    if not dateless or (tree.is_static and not tree.is_repairable):
        return
    dynamic = (f'the {g.kind} gate "{g.name}"' for g in tree.gates.values() if _is_dynamic(g))
    reason = next(dynamic, "repair" if tree.is_repairable else "a transient event")
    what, where = dateless[0]
    raise Unsupported(f"{what} has a meaning in static trees only, and this has {reason}", where)


def _is_dynamic(gate: Gate) -> bool:
    return gate.kind not in STATIC_KINDS


def _check_sequences(tree: FaultTree) -> None:
    sequences = [gate for gate in tree.gates.values() if gate.kind is Kind.SEQ]
    if not sequences:
        return
    names = {gate.name for gate in sequences}
    for gate in tree.gates.values():
        if gate.kind is Kind.FDEP and not names.isdisjoint(gate.inputs[1:]):
            raise InputError(f'"{gate.name}" has a seq gate as a dependent', gate.where)
    read = gates_read(tree.top, tree.gates)
    if with_output := [gate for gate in sequences if gate.name in read]:
        warn(
            f"seq gate with an output, {listed(gate.name for gate in with_output)}: it fails once "
            "all its inputs have, as in DFTCalc, where Storm drops it as an input",
            with_output[0].where,
        )


def _check_spares(tree: FaultTree) -> None:
    modules = spare_modules(tree)
    holder: dict[str, str] = {}
    for gate in tree.gates.values():
        if gate.kind is not Kind.SPARE:
            continue
        primary = gate.inputs[0]
        if holder.setdefault(primary, gate.name) != gate.name:
            cause = f'"{primary}" is the primary of both "{holder[primary]}" and "{gate.name}"'
            raise InputError(cause, gate.where, "only later inputs can be shared")
        for name in sorted(modules.get(primary, ())):
            lifetime = tree.events[name].lifetime if name in tree.events else None
            if isinstance(lifetime, Probability) and lifetime.value == 1:
                cause = f'"{name}" starts failed, so it cannot be in the primary of "{gate.name}"'
                raise InputError(cause, gate.where)


def _check_maintenance(tree: FaultTree) -> None:
    crew_of: dict[str, str] = {}
    for crew in tree.crews:
        for name in crew.events:
            if name not in tree.events:
                raise InputError(f'"{crew.name}" can repair events, not "{name}"', crew.where)
            if name in crew_of:
                cause = f'"{name}" is given to both "{crew_of[name]}" and "{crew.name}" to repair'
                raise InputError(cause, crew.where)
            crew_of[name] = crew.name
    for inspection in tree.inspections:
        inspection.check()
        for name in inspection.events:
            if name not in tree.events:
                cause = f'"{inspection.name}" can inspect events, not "{name}"'
                raise Unsupported(cause, inspection.where, "list the events below it too")
    _warn_of_idle_settings(tree)


def _warn_of_idle_settings(tree: FaultTree) -> None:
    inspected = {name for inspection in tree.inspections for name in inspection.events}
    ranked = {name for crew in tree.crews if crew.policy == "priority" for name in crew.events}
    unseen, unranked = [], []
    for name, event in tree.events.items():
        if event.inspection_threshold is not None:
            phases = event.lifetime.phases if isinstance(event.lifetime, Erlang) else 1
            if name not in inspected or event.inspection_threshold > phases:
                unseen.append(event)
        if event.repair_priority and name not in ranked:
            unranked.append(event)
    for events, setting, reason in (
        (unseen, "inspection threshold (interval)", "no inspection can see it passed"),
        (unranked, "repair priority", "no crew that works by priority repairs it"),
    ):
        if events:
            names = listed(event.name for event in events)
            warn(f"the {setting} of {names} has no effect: {reason}", events[0].where)
