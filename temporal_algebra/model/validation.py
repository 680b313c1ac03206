"""Turns a list of elements into a valid fault tree, or says what is wrong with it.

`assemble` checks the form: names, inputs and cycles. `check_meaning` checks that the gates and
events can work together, and warns where other tools read the tree differently.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, Location, Unsupported, suggestion, warn
from temporal_algebra.model.lifetimes import Erlang, Probability, Unavailability
from temporal_algebra.model.spare_modules import gates_read, spare_modules
from temporal_algebra.model.tree import (
    KINDS_WITHOUT_OUTPUT,
    STATIC_KINDS,
    BasicEvent,
    Crew,
    FaultTree,
    Gate,
    Inspection,
    Kind,
)
from temporal_algebra.typesetting.text import listed

_Named = BasicEvent | Gate | Crew | Inspection
_CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME = 1000


def assemble(
    top: str,
    elements: Iterable[BasicEvent | Gate],
    *,
    defaults: Mapping[str, Fraction] | None = None,
    crews: Sequence[Crew] = (),
    inspections: Sequence[Inspection] = (),
    source: str | None = None,
    top_where: Location = NOWHERE,
) -> FaultTree:
    """Check the elements, drop the inputs that have no output, and sort gates after inputs."""
    named = _by_name([*elements, *crews, *inspections])
    events = {name: e for name, e in named.items() if isinstance(e, BasicEvent)}
    gates = {name: e for name, e in named.items() if isinstance(e, Gate)}
    silent = {name for name, gate in gates.items() if gate.kind in KINDS_WITHOUT_OUTPUT}
    maintenance: list[Crew | Inspection] = [*crews, *inspections]
    silent.update(element.name for element in maintenance)
    _check_top(top, named, silent, Location(source) if top_where == NOWHERE else top_where)
    for name, gate in gates.items():
        _check_defined(gate.name, gate.inputs, named, gate.where)
        _check_shape(gate)
        if not silent.isdisjoint(gate.inputs):
            gates[name] = _without_inputs(gate, silent)
    for element in maintenance:
        _check_defined(element.name, element.events, named, element.where)
    tree = FaultTree(
        top, events, _sorted(gates), dict(defaults or {}), tuple(crews), tuple(inspections), source
    )
    check_meaning(tree)
    return tree


def _by_name(elements: Iterable[_Named]) -> dict[str, _Named]:
    named: dict[str, _Named] = {}
    for element in elements:
        name = element.name
        if name in named:
            first = named[name].where
            hint = f"it is first defined at {first}" if str(first) else None
            raise InputError(f'"{name}" is defined twice', element.where, hint)
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"a name must have 1 to {_LONGEST_NAME:,} characters", element.where)
        if not name.isprintable() and _CONTROL_CHARACTER.search(name):
            raise InputError(f"the name {name!a} holds a control character", element.where)
        named[name] = element
    return named


def _check_top(top: str, named: Collection[str], silent: set[str], where: Location) -> None:
    if top not in named:
        raise InputError(f'the top event "{top}" is not defined', where, suggestion(top, named))
    if top in silent:
        raise InputError(f'"{top}" cannot be the top event: it has no output', where)


def _check_defined(
    user: str, names: Iterable[str], named: Collection[str], where: Location
) -> None:
    for name in names:
        if name not in named:
            hint = suggestion(name, (known for known in named if known != user))
            raise InputError(f'"{name}" is used by "{user}" but is not defined', where, hint)


def _check_shape(gate: Gate) -> None:
    kind, count = gate.kind, len(gate.inputs)
    if kind is Kind.AND or kind is Kind.OR:
        return
    if not count:
        problem = "has no inputs"
    elif kind is Kind.VOTE and not 1 <= gate.threshold <= count:
        problem = f"needs a threshold from 1 to its {count} inputs, not {gate.threshold}"
    elif kind is Kind.NOT and count != 1:
        problem = f"takes one input, not {count}"
    elif kind is Kind.FDEP and count < 2:
        problem = "needs a trigger and at least one dependent"
    elif isinstance(gate.probability, Fraction) and not 0 <= gate.probability <= 1:
        problem = f"needs a probability in [0, 1], not {float(gate.probability):g}"
    elif kind in (Kind.SPARE, Kind.SEQ, Kind.MUTEX) and len(set(gate.inputs)) < count:
        problem = "lists an input twice"
    else:
        return
    raise InputError(f'the {kind} gate "{gate.name}" {problem}', gate.where)


def _without_inputs(gate: Gate, silent: set[str]) -> Gate:
    """The gate without its `silent` inputs, which files list only to tie them to the top."""
    if gate.kind in (Kind.FDEP, Kind.SEQ, Kind.MUTEX):
        name = next(name for name in gate.inputs if name in silent)
        raise InputError(f'"{name}" has no output for "{gate.name}" to use', gate.where)
    inputs = tuple(name for name in gate.inputs if name not in silent)
    if gate.kind is Kind.VOTE and gate.threshold == len(gate.inputs):
        gate = replace(gate, kind=Kind.AND, threshold=0)
    if len(inputs) < max(1, gate.threshold):
        warn(f'"{gate.name}" never fails: too few of its inputs have an output', gate.where)
        return Gate(gate.name, Kind.OR, (), where=gate.where)
    return replace(gate, inputs=inputs)


def _sorted(gates: Mapping[str, Gate]) -> dict[str, Gate]:
    """The gates, each after its inputs. A cycle is refused."""
    done: dict[str, Gate] = {}
    for root, gate in gates.items():
        if root in done:
            continue
        path = {root: iter(gate.inputs)}
        stack = [root]
        while stack:
            name = stack[-1]
            for child in path[name]:
                if child in gates and child not in done:
                    if child in path:
                        raise _cycle_error(stack[stack.index(child) :], gates[name].where)
                    path[child] = iter(gates[child].inputs)
                    stack.append(child)
                    break
            else:
                del path[stack.pop()]
                done[name] = gates[name]
    return done


def _cycle_error(cycle: list[str], where: Location) -> InputError:
    names = [f'"{name}"' for name in (*cycle, cycle[0])]
    shown = names if len(names) <= 8 else [*names[:4], "...", *names[-3:]]
    return InputError(f"the gates form a cycle: {' -> '.join(shown)}", where)


def check_meaning(tree: FaultTree) -> None:
    """Refuse a well-formed tree that has no meaning, and warn of settings that may surprise."""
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
    dynamic = (gate for gate in tree.gates.values() if gate.kind not in STATIC_KINDS)
    named = (f'the {gate.kind} gate "{gate.name}"' for gate in dynamic)
    reason = next(named, "repair" if tree.is_repairable else "a transient event")
    what, where = dateless[0]
    raise Unsupported(f"{what} has a meaning in static trees only, and this has {reason}", where)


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
