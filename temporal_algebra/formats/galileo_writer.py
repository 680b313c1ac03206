"""Writes Galileo text that Storm reads; repair is written as DFTCalc has it."""

import re
from collections.abc import Iterator

from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.formats import storm_writer
from temporal_algebra.formats.arithmetic import NUMBER, quantity_text
from temporal_algebra.formats.galileo_syntax import CREW_POLICIES
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    LogNormal,
    Probability,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import (
    CONSTRAINT_KINDS,
    BasicEvent,
    FaultTree,
    Gate,
    Inspection,
    Kind,
)
from temporal_algebra.typesetting.text import listed

_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    Exponential: ("lambda",),
    Erlang: ("lambda",),
    Weibull: ("rate", "shape", "shift"),
    LogNormal: ("mean", "stddev"),
    Uniform: ("low", "high"),
    Probability: ("prob",),
}
_CREW_KEYWORDS = {policy: keyword for keyword, policy in CREW_POLICIES.items()}


def galileo_text(tree: FaultTree) -> str:
    """The tree as Galileo text, with a warning for all that Storm or DFTCalc reads otherwise."""
    for event in tree.events.values():
        if event.transient:
            cause = f'Galileo cannot say that "{event.name}" is transient'
            raise Unsupported(cause, event.where, "Storm's JSON can")
    tree = storm_writer.in_storm_terms(tree, "Galileo")
    _warn_of_dialects(tree)
    return "".join(f"{statement};\n" for statement in _statements(tree))


def name_spelling(name: str) -> str:
    """A name without blanks, comment signs or pattern signs, which Storm obeys even in quotes."""
    return storm_writer.unreserved(re.sub(r'[\s"\\;=()\[\]{}*+?|^$]|/(?=/)', "_", name))


def parameter_spelling(name: str) -> str:
    """A parameter's name without "of", which Storm takes for a voting gate."""
    return storm_writer.parameter_spelling(name).replace("of", "Of")


def _statements(tree: FaultTree) -> Iterator[str]:
    yield from (f"param {name}" for name in tree.parameters)
    yield f'toplevel "{tree.top}"'
    for gate in reversed(list(tree.gates.values())):
        yield _listing(gate.name, _keyword(gate), gate.inputs)
    for crew in tree.crews:
        yield _listing(crew.name, _CREW_KEYWORDS[crew.policy], crew.events)
    for check in tree.inspections:
        yield _listing(check.name, _schedule(check), check.events)
    inspected = {name for check in tree.inspections if not check.replaces for name in check.events}
    for name, event in tree.events.items():
        yield " ".join([f'"{name}"', *_attributes(event, name in inspected)])


def _listing(name: str, keyword: str, inputs: tuple[str, ...]) -> str:
    return " ".join([f'"{name}"', keyword, *(f'"{each}"' for each in inputs)])


def _keyword(gate: Gate) -> str:
    if gate.kind is Kind.VOTE:
        return f"{gate.threshold}of{len(gate.inputs)}"
    if gate.kind is Kind.SPARE:
        return "wsp"
    if gate.probability != 1:
        return f"pdep={quantity_text(gate.probability)}"
    return str(gate.kind) if gate.inclusive else f"{gate.kind}-excl"


def _schedule(check: Inspection) -> str:
    word = "rep" if check.replaces else "insp"
    if check.period is None:
        return f"{check.phases}{word}{quantity_text(check.rate)}"
    offset = "" if check.offset == 0 else f"@{quantity_text(check.offset)}"
    return f"{word}{quantity_text(check.period)}{offset}"


def _attributes(event: BasicEvent, is_inspected: bool) -> Iterator[str]:
    lifetime = event.lifetime
    values = quantities_of(lifetime).values()
    for key, value in zip(_ATTRIBUTES[type(lifetime)], values, strict=True):
        if key != "shift" or value != 0:
            yield f"{key}={quantity_text(value)}"
    if isinstance(lifetime, Erlang):
        yield f"phases={lifetime.phases}"
    # Always, since tools disagree on the default.
    yield f"dorm={quantity_text(event.dormancy)}"
    if event.repair != 0:
        yield f"repair={quantity_text(event.repair)}"
    if event.repair_priority:
        yield f"prio={event.repair_priority}"
    if event.inspection_threshold:
        yield f"interval={event.inspection_threshold}"
    elif is_inspected:
        # Without it DFTCalc never renews the event; past its last phase it has failed.
        yield f"interval={lifetime.phases if isinstance(lifetime, Erlang) else 1}"


def _foreign_to_dftcalc(tree: FaultTree) -> Iterator[str]:
    def are_decimals(*values: Quantity) -> bool:
        return all(NUMBER.fullmatch(quantity_text(value)) for value in values)

    for name, gate in tree.gates.items():
        if gate.kind in CONSTRAINT_KINDS or gate.probability != 1 or not gate.inclusive:
            yield name
    for check in tree.inspections:
        if check.replaces or check.offset != 0 or not are_decimals(*check.quantities):
            yield check.name
    for name, event in tree.events.items():
        law = event.lifetime
        has_rate = isinstance(law, Exponential | Erlang)
        if not (
            has_rate and are_decimals(*quantities_of(law).values(), event.dormancy, event.repair)
        ):
            yield name


def _warn_of_dialects(tree: FaultTree) -> None:
    if tree.is_repairable or tree.crews or any(e.repair_priority for e in tree.events.values()):
        warn("Storm refuses repair, which is written as DFTCalc has it")
        if foreign := list(_foreign_to_dftcalc(tree)):
            warn(
                "DFTCalc refuses, or reads otherwise, fractions and formulas, lifetimes without a "
                f"rate, offsets, replacement, pdep, seq, mutex and exclusive gates: "
                f"{listed(foreign)}"
            )
    ours = [
        name
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Uniform)
        or (isinstance(event.lifetime, Weibull) and event.lifetime.shift != 0)
    ]
    if ours:
        warn(f"other tools read no uniform or shifted lifetime: {listed(ours)}")
