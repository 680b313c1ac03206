"""Writes Storm's JSON, and fits a tree and its names to Storm, for JSON and Galileo alike."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.formats.arithmetic import quantity_text
from temporal_algebra.formats.export_names import NameSupply, ascii_identifier, names_in
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    Lifetime,
    LogNormal,
    Probability,
    Unavailability,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.quantities import Constant, Operation, Quantity
from temporal_algebra.model.spare_modules import gates_read, spare_modules
from temporal_algebra.model.tree import (
    CONSTRAINT_KINDS,
    PRIORITY_KINDS,
    BasicEvent,
    FaultTree,
    Gate,
    Kind,
)
from temporal_algebra.semantics.dependencies import may_depend_on_rule
from temporal_algebra.typesetting.text import listed

_RESERVED = ("Unique_Constant_Failure", "Failure_Trigger", "constantBeTrigger")
_WRITTEN_LAWS = (Exponential, Erlang, Weibull, LogNormal, Uniform, Probability)
_TITLE = "Storm's JSON"


def storm_json_text(tree: FaultTree) -> str:
    """The tree as Storm's JSON, with a warning for all that Storm refuses or reads otherwise."""
    if tree.is_repairable:
        repaired = (event for event in tree.events.values() if event.repair != 0)
        first = next(repaired, None) or tree.inspections[0]
        cause = f'{_TITLE} cannot say repair, which "{first.name}" has'
        raise Unsupported(cause, first.where, "Galileo can")
    tree = in_storm_terms(tree, _TITLE)
    gates = list(tree.gates.values())[::-1]
    ids = {name: str(i) for i, name in enumerate([*(g.name for g in gates), *tree.events])}
    details = [*(_gate(gate, ids) for gate in gates), *map(_event, tree.events.values())]
    nodes = ",\n".join(
        "    " + _json({"data": {"id": ids[name], "name": name, **data}})
        for name, data in zip(ids, details, strict=True)
    )
    parameters = f'  "parameters": {_json(tree.parameters)},\n' if tree.parameters else ""
    return f'{{\n  "toplevel": "{ids[tree.top]}",\n{parameters}  "nodes": [\n{nodes}\n  ]\n}}\n'


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _gate(gate: Gate, ids: dict[str, str]) -> dict[str, object]:
    data: dict[str, object] = {"type": str(gate.kind)}
    if gate.kind is Kind.VOTE:
        data = {"type": "vot", "voting": gate.threshold}
    elif gate.kind in PRIORITY_KINDS:
        data["inclusive"] = gate.inclusive
    elif gate.probability != 1:
        data = {"type": "pdep", "probability": quantity_text(gate.probability)}
    return data | {"children": [ids[name] for name in gate.inputs]}


def _event(event: BasicEvent) -> dict[str, object]:
    def law(distribution: str, **values: Quantity) -> dict[str, object]:
        texts = {key: quantity_text(q) for key, q in {**values, "dorm": event.dormancy}.items()}
        transient = {"transient": True} if event.transient else {}
        return {"type": "be", "distribution": distribution, **texts, **transient}

    match event.lifetime:
        case Exponential(rate=rate):
            return law("exponential", rate=rate)
        case Erlang(rate=rate, phases=phases):
            return law("erlang", rate=rate) | {"phases": phases}
        case Probability(value=value):
            return law("probability", prob=value)
        case Weibull(scale=scale, shape=shape, shift=0):
            return law("weibull", rate=scale, shape=shape)
        case LogNormal(mu=mu, sigma=sigma):
            return law("lognormal", mean=mu, stddev=sigma)
    cause = f'{_TITLE} cannot say the uniform or shifted lifetime of "{event.name}"'
    raise Unsupported(cause, event.where, "Galileo can")


def name_spelling(name: str) -> str:
    """A name without blanks or dashes; Storm would replace them, and refuse the clashes."""
    return unreserved(re.sub("[ -]", "_", name))


def parameter_spelling(name: str) -> str:
    """An ASCII name that cannot come to start with two underscores, which Storm reserves."""
    word = ascii_identifier(name)
    return f"p{word}" if word == "_" or word.startswith("__") else word


def unreserved(name: str) -> str:
    """The name, changed if Storm uses it to fail events at time zero."""
    return f"_{name}" if name.startswith(_RESERVED) else name


def clear_of_helpers(tree: FaultTree, renamed: Mapping[str, str]) -> dict[str, str]:
    """`renamed`, and a new name for each element that is called as one of Storm's helpers is.

    No helper's name ends in an underscore, so no element has to give way twice.
    """
    names = {name: renamed.get(name, name) for name in names_in(tree)}
    endings = list(_helper_endings(tree))
    taken = set(names.values())
    while clashes := taken.intersection(f"{names[name]}_{ending}" for name, ending in endings):
        for old, new in names.items():
            if new in clashes:
                taken.remove(new)
                names[old] += "_"
                while names[old] in taken:
                    names[old] += "_"
                taken.add(names[old])
    return {old: new for old, new in names.items() if old != new}


def _helper_endings(tree: FaultTree) -> Iterator[tuple[str, str | int]]:
    """The names and suffixes of the helper elements into which Storm splits some of ours."""
    for name, event in tree.events.items():
        if isinstance(event.lifetime, Erlang):
            yield from ((name, stage) for stage in range(event.lifetime.phases - 1))
            yield name, "seq"
        elif isinstance(event.lifetime, Probability):
            yield name, "pdep"
    for name, gate in tree.gates.items():
        if gate.kind is Kind.FDEP and len(gate.inputs) > 2:
            yield from ((name, index) for index in range(len(gate.inputs) - 1))
            if gate.probability != 1:
                yield from ((name, "additional"), (name, "pdep"))


def in_storm_terms(tree: FaultTree, title: str) -> FaultTree:
    """An equal tree without constant gates, constraints of one input, or a SEQ with an output."""
    _refuse_inexpressible(tree, title)
    events = dict(tree.events)
    gates: dict[str, Gate] = {}
    supply, read = NameSupply(names_in(tree)), gates_read(tree.top, tree.gates)
    for name, gate in tree.gates.items():
        if not gate.inputs:
            constant: Lifetime = Probability(1) if gate.kind is Kind.AND else Exponential(0)
            events[name] = BasicEvent(name, constant)
        elif gate.kind in CONSTRAINT_KINDS and len(gate.inputs) == 1:
            if name in read:
                gates[name] = replace(gate, kind=Kind.AND)
        elif gate.kind is Kind.SEQ and name in read:
            order = replace(gate, name=supply.fresh(f"{name}_order"))
            gates |= {order.name: order, name: replace(gate, kind=Kind.AND)}
        else:
            gates[name] = gate
    if idle := [name for name in tree.gates if name not in gates and name not in events]:
        warn(f"left out, since a constraint of one input forbids nothing: {listed(idle)}")
    written = replace(tree, events=events, gates=gates)
    for remark, names in (*_value_remarks(written), *_structure_remarks(written)):
        if names:
            warn(f"Storm {remark}: {listed(names)}")
    if may_depend_on_rule(written):
        warn("Storm's values are those of --dependencies sequential, which may matter here")
    return written


def _refuse_inexpressible(tree: FaultTree, title: str) -> None:
    for gate in tree.gates.values():
        if gate.kind in (Kind.NOT, Kind.XOR):
            cause = f'{title} cannot say the {gate.kind} gate "{gate.name}"'
            raise Unsupported(cause, gate.where, "Open-PSA can")
    for event in tree.events.values():
        if isinstance(event.lifetime, Unavailability):
            cause = f'{title} cannot say the unavailability of "{event.name}", a formula in time'
            raise Unsupported(cause, event.where, "Open-PSA can")
        if not isinstance(event.lifetime, _WRITTEN_LAWS):
            law = type(event.lifetime).__name__
            raise Unsupported(f'{title} cannot say the {law} lifetime of "{event.name}"')


def _value_remarks(tree: FaultTree) -> Iterator[tuple[str, list[str]]]:
    """The values that the file says rightly, but Storm refuses; and those that it rounds."""
    events = tree.events.values()
    values = {e.name: [*quantities_of(e.lifetime).values(), e.dormancy] for e in events}
    values |= {name: [gate.probability] for name, gate in tree.gates.items()}
    yield (
        "refuses exp, log and powers that are not whole, unless --set gives their parameters",
        [name for name, quantities in values.items() if not all(map(_is_rational, quantities))],
    )
    yield (
        "reads no irrational number, so the nearest float is written",
        [name for name, quantities in values.items() if any(map(_is_rounded, quantities))],
    )
    hastened = [e.name for e in events if isinstance(e.dormancy, Fraction) and e.dormancy > 1]
    yield "refuses a dormancy above 1", hastened
    ageing = [e.name for e in events if isinstance(e.lifetime, Weibull | LogNormal)]
    yield "reads Weibull and log-normal lifetimes, but refuses to analyse them", ageing
    certain = [e.name for e in events if e.lifetime == Probability(1)]
    modules = spare_modules(tree)
    primaries = (gate.inputs[0] for gate in tree.gates.values() if gate.kind is Kind.SPARE)
    in_primary = frozenset[str]().union(*(modules.get(name, ()) for name in primaries))
    constrained = _below(tree, *CONSTRAINT_KINDS)
    yield (
        "may refuse an event that starts failed in a primary or under a constraint",
        [name for name in certain if name in in_primary or name in constrained],
    )


def _is_rational(quantity: Quantity) -> bool:
    """Whether it is a quotient of polynomials in the parameters."""
    if not isinstance(quantity, Operation):
        return True
    if quantity.operator == "^":
        base, exponent = quantity.operands
        return isinstance(exponent, Fraction) and exponent.denominator == 1 and _is_rational(base)
    return quantity.operator in ("+", "-", "*", "/") and all(map(_is_rational, quantity.operands))


def _is_rounded(quantity: Quantity) -> bool:
    if isinstance(quantity, Operation):
        return any(map(_is_rounded, quantity.operands))
    return isinstance(quantity, Constant)


def _below(tree: FaultTree, *kinds: Kind) -> set[str]:
    return reachable(
        (name for gate in tree.gates.values() if gate.kind in kinds for name in gate.inputs),
        lambda name: tree.gates[name].inputs if name in tree.gates else (),
    )


def _structure_remarks(tree: FaultTree) -> Iterator[tuple[str, list[str]]]:
    """The structures that the file says rightly, but Storm refuses or reads otherwise."""
    gates = tree.gates.values()
    dependents = {name for gate in gates if gate.kind is Kind.FDEP for name in gate.inputs[1:]}
    waiting = frozenset[str]().union(*spare_modules(tree).values())
    watched = _below(tree, Kind.SPARE, Kind.MUTEX)
    yield "takes an exclusive gate for an inclusive one", [g.name for g in gates if not g.inclusive]
    yield "refuses a gate as a dependent", [g.name for g in gates if g.name in dependents]
    within = [g for g in gates if g.name in waiting and g.kind is not Kind.SPARE]
    shared = [name for gate in within for name in gate.inputs if name not in waiting]
    yield "refuses spare modules that share an event", [n for n in shared if n in tree.events]
    nested = [name for name in shared if name in tree.gates]
    yield "may refuse a spare gate that is both under the top and within a spare", nested
    yield (
        "may take a priority gate in a spare or a mutex for failed once it no longer can fail",
        [g.name for g in gates if g.kind in PRIORITY_KINDS and g.name in watched],
    )
    staged = {name: e for name, e in tree.events.items() if isinstance(e.lifetime, Erlang)}
    yield (
        "may give another value for a transient event that has stages or is a dependent",
        [n for n, e in tree.events.items() if e.transient and (n in staged or n in dependents)],
    )
    yield (
        "applies dormancy and dependencies only to the last stage of an Erlang event",
        [n for n, e in staged.items() if n in dependents or (n in waiting and e.dormancy != 1)],
    )
