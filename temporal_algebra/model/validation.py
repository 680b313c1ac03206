"""Turns a list of elements into a valid fault tree, or says what is wrong with it."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, Location, suggestion, warn
from temporal_algebra.model.checks import check_meaning
from temporal_algebra.model.elements import (
    KINDS_WITHOUT_OUTPUT,
    BasicEvent,
    Crew,
    Gate,
    Inspection,
    Kind,
)
from temporal_algebra.model.tree import FaultTree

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
    silent.update(element.name for element in crews)
    silent.update(element.name for element in inspections)
    _check_top(top, named, silent, Location(source) if top_where == NOWHERE else top_where)
    for name, gate in gates.items():
        _check_defined(gate.name, gate.inputs, named, gate.where)
        _check_shape(gate)
        if not silent.isdisjoint(gate.inputs):
            gates[name] = _without_inputs(gate, silent)
    for crew in crews:
        _check_defined(crew.name, crew.events, named, crew.where)
    for inspection in inspections:
        _check_defined(inspection.name, inspection.events, named, inspection.where)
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
    """Files hang dependencies under gates only to tie them to the top."""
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
