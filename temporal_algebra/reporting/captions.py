"""Short labels for gates, lifetimes and values, the same in every picture and table."""

from collections.abc import Mapping
from fractions import Fraction

from temporal_algebra.errors import Unsupported
from temporal_algebra.formats.arithmetic import quantity_text
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability, quantities_of
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import PRIORITY_KINDS, BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.typesetting.text import number_text

_SPARE_KEYWORDS: Mapping[Quantity, str] = {Fraction(0): "CSP", Fraction(1): "HSP"}


def at_time(time: float | None) -> str:
    """The words " at t = 5" for a label, or none if there is no time."""
    return "" if time is None else f" at t = {number_text(time, 15)}"


def value_text(quantity: Quantity, digits: int = 6) -> str:
    """A rate or another quantity of the model, as a number or in terms of its parameters."""
    if isinstance(quantity, Fraction):
        return number_text(float(quantity), digits)
    try:
        return quantity_text(quantity)
    except Unsupported:
        return "a formula"


def lifetime_text(event: BasicEvent, digits: int = 6) -> str:
    """The event's lifetime law with its values, such as "λ=0.1" or "Weibull(2, 1.5)"."""
    match law := event.lifetime:
        case Exponential():
            return f"λ={value_text(law.rate, digits)}"
        case Probability():
            return f"p={value_text(law.value, digits)}"
        case Erlang():
            return f"Erlang({value_text(law.rate, digits)}, {law.phases})"
    given = [q for name, q in quantities_of(law).items() if name != "shift" or q != 0]
    values = ", ".join(value_text(quantity, digits) for quantity in given)
    return type(law).__name__ + (f"({values})" if values else "")


def event_captions(event: BasicEvent, digits: int = 6) -> list[str]:
    """The lines below an event: its lifetime, then its repair rate and whether it is transient."""
    others = [] if event.repair == 0 else [f"μ={value_text(event.repair, digits)}"]
    if event.transient:
        others.append("transient")
    return [lifetime_text(event, digits), *([", ".join(others)] if others else [])]


def gate_keyword(gate: Gate, tree: FaultTree) -> str:
    """What the gate is called. A spare gate is cold, warm or hot by its spares' dormancy."""
    if gate.kind is Kind.VOTE:
        return f"{gate.threshold}/{len(gate.inputs)}"
    if gate.kind is Kind.FDEP and gate.probability != 1:
        return "PDEP"
    if gate.kind is Kind.SPARE and all(name in tree.events for name in gate.inputs[1:]):
        found = {_SPARE_KEYWORDS.get(tree.events[name].dormancy, "WSP") for name in gate.inputs[1:]}
        if len(found) == 1:
            return found.pop()
    if gate.kind in PRIORITY_KINDS and not gate.inclusive:
        return f"strict {gate.kind.name}"
    return gate.kind.name


def input_role(gate: Gate, position: int) -> str:
    """The label of a gate's input, such as "trigger" or "2"; empty if all inputs are alike."""
    if gate.kind is Kind.SPARE:
        spare = f"spare {position}" if len(gate.inputs) > 2 else "spare"
        return spare if position else "primary"
    if gate.kind is Kind.FDEP:
        return "" if position else "trigger"
    return str(position + 1) if gate.kind in (*PRIORITY_KINDS, Kind.SEQ) else ""
