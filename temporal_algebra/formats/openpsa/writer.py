"""Writes a static tree as Open-PSA, within the narrow forms that SCRAM accepts."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from temporal_algebra.errors import InputError, Unsupported, warn
from temporal_algebra.formats.arithmetic import number_text
from temporal_algebra.formats.export_names import NameSupply, names_in
from temporal_algebra.formats.openpsa.expressions import FUNCTIONS
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Exponential, Probability, Unavailability, Weibull
from temporal_algebra.model.quantities import MISSION_TIME, Constant, Operation, Parameter, Quantity
from temporal_algebra.model.tree import STATIC_KINDS, BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.typesetting.text import listed

_TAGS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "<": "lt", "if": "ite"}
_ONE = Fraction(1)


def openpsa_text(tree: FaultTree, labels: Mapping[str, str]) -> str:
    """The tree as XML; `labels` has the original name of each element that was renamed."""
    _refuse_inexpressible(tree)
    root = _Writer(tree, labels).root()
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def name_spelling(name: str) -> str:
    """Letters, digits, _ and single inner dashes. XML's letters are those of Unicode 2."""
    spelt = "".join(c if c == "-" or _is_letter_or_digit(c) else "_" for c in name)
    return re.sub(r"\A(?=\d)|\A-|-\Z|-(?=-)", "_", spelt)


def _is_letter_or_digit(character: str) -> bool:
    if character.isascii():
        return character.isalnum()
    kept = "À" <= character <= "ž" or "Α" <= character <= "ώ" or "Ё" <= character <= "я"
    kept = (kept and character not in "ĲĳĿŀŉЍ") or "一" <= character <= "龥"
    return kept and unicodedata.category(character).startswith("L")


def _refuse_inexpressible(tree: FaultTree) -> None:
    for gate in tree.gates.values():
        if gate.kind not in STATIC_KINDS:
            cause = f'Open-PSA cannot say the {gate.kind} gate "{gate.name}"'
            raise Unsupported(cause, gate.where, "Galileo and Storm's JSON can")
    inspected = {name for inspection in tree.inspections for name in inspection.events}
    for name, event in tree.events.items():
        if event.transient:
            what = f'that "{name}" is transient'
        elif event.repair != 0 or name in inspected:
            what = f'the repair of "{name}"'
        elif not isinstance(event.lifetime, Exponential | Weibull | Probability | Unavailability):
            what = f'the {type(event.lifetime).__name__} lifetime of "{name}"'
        else:
            continue
        raise Unsupported(f"Open-PSA cannot say {what}", event.where)


class _Writer:
    def __init__(self, tree: FaultTree, labels: Mapping[str, str]) -> None:
        self._tree = tree
        self._labels = labels
        self._supply = NameSupply(names_in(tree))
        self._root = Element("opsa-mef")
        self._logic = SubElement(self._root, "define-fault-tree", name=tree.top)
        self._data = SubElement(self._root, "model-data")

    def root(self) -> Element:
        tree = self._tree
        under_top = reachable([tree.top], lambda n: tree.gates[n].inputs if n in tree.gates else ())
        if loose := [name for name in tree.gates if name not in under_top]:
            warn(f"left out, since they would be further top events: {listed(loose)}")
        if self._reference(tree.top).tag != "gate":
            self._helper(f"{tree.top}_top", self._reference(tree.top))
        for gate in reversed(list(tree.gates.values())):
            if gate.name not in under_top:
                continue
            if gate.inputs:
                self._define(self._logic, "gate", gate.name).append(self._formula(gate))
            else:
                house = self._define(self._data, "house-event", gate.name)
                SubElement(house, "constant", value=str(gate.kind is Kind.AND).lower())
        for event in tree.events.values():
            self._define(self._data, "basic-event", event.name).extend(list(self._chance(event)))
        if unknown := [name for name in tree.events if self._has_no_value(tree.events[name])]:
            warn(f"SCRAM refuses to quantify while an event has no value: {listed(unknown)}")
        for name in tree.parameters:
            if name in tree.defaults:
                definition = SubElement(self._data, "define-parameter", name=name)
                definition.append(self._expression(tree.defaults[name]))
        return self._root

    def _define(self, parent: Element, kind: str, name: str) -> Element:
        definition = SubElement(parent, f"define-{kind}", name=name)
        if self._labels.get(name, "").strip():
            SubElement(definition, "label").text = self._labels[name]
        return definition

    def _helper(self, wish: str, formula: Element) -> Element:
        name = self._supply.fresh(wish)
        self._define(self._logic, "gate", name).append(formula)
        return Element("gate", name=name)

    def _reference(self, name: str) -> Element:
        gate = self._tree.gates.get(name)
        return Element(
            "basic-event" if not gate else "gate" if gate.inputs else "house-event", name=name
        )

    def _formula(self, gate: Gate) -> Element:
        """The gate as SCRAM wants it: no repeated or lone argument, no vote that is AND or OR."""
        kind = gate.kind
        if kind is Kind.VOTE and gate.threshold in (1, len(gate.inputs)):
            kind = Kind.OR if gate.threshold == 1 else Kind.AND
        distinct: dict[str, Element] = {}
        copies = []
        for name in gate.inputs:
            if name not in distinct:
                distinct[name] = self._reference(name)
            elif kind in (Kind.VOTE, Kind.XOR):
                copies.append(self._helper(f"{name}_again", self._reference(name)))
        inputs = [*distinct.values(), *copies]
        while kind is Kind.XOR and len(inputs) > 2:
            inputs.append(
                self._helper(f"{gate.name}_part", _node("xor", inputs.pop(), inputs.pop()))
            )
        if kind is Kind.VOTE:
            return _node("atleast", *inputs, min=str(gate.threshold))
        return _node(str(kind), *inputs) if len(inputs) > 1 or kind is Kind.NOT else inputs[0]

    def _has_no_value(self, event: BasicEvent) -> bool:
        is_open = event.lifetime == Probability(Parameter(event.name))
        return is_open and event.name not in self._tree.defaults

    def _chance(self, event: BasicEvent) -> Iterator[Element]:
        match event.lifetime:
            case Exponential(rate=rate):
                yield self._call("exponential", rate, MISSION_TIME)
            case Weibull(scale=scale, shape=shape, shift=shift):
                yield self._call("Weibull", scale, shape, shift, MISSION_TIME)
            case _ if self._has_no_value(event):
                return
            case Unavailability(glm=glm) if glm:
                yield self._call("GLM", *glm, MISSION_TIME)
            # SCRAM bounds each term of a sum by itself, and refuses a total bound above 1.
            case Unavailability(value=Operation("+") as value):
                yield self._call("min", value, _ONE)
            case Probability(value=value) | Unavailability(value=value):
                yield self._expression(value)

    def _call(self, tag: str, *operands: Quantity) -> Element:
        return _node(tag, *map(self._expression, operands))

    def _expression(self, quantity: Quantity) -> Element:
        match quantity:
            case Constant(formula=Operation() as formula):
                return self._expression(formula)
            case Fraction():
                parts = [Element("float", value=part) for part in number_text(quantity).split("/")]
                return parts[0] if len(parts) == 1 else _node("div", *parts)
            case Parameter(name=MISSION_TIME.name):
                return Element("system-mission-time")
            case Parameter(name=name):
                if name not in self._tree.defaults:
                    cause = f'Open-PSA cannot say a parameter without a value, as "{name}" is'
                    raise Unsupported(cause, hint=f"give one with --set {name}=VALUE")
                return Element("parameter", name=name)
            # Written as 1 - exp(-x), a small value would lose its digits.
            case Operation("-", (0, Operation("expm1", (Operation("-", (0, hazard)),)))):
                return self._call("exponential", _ONE, hazard)
            case Operation("expm1", (power,)):
                return _node("sub", self._call("exp", power), self._expression(_ONE))
            # Spelt out, a remainder would get bounds from SCRAM that let it be negative.
            case Operation("-", (dividend, Operation("*", (divisor, Operation("if"))))):
                operands = _before_truncation(dividend), _before_truncation(divisor)
                with suppress(InputError):
                    if FUNCTIONS["mod"].apply(*operands) == quantity:
                        return self._call("mod", *operands)
        return self._call(_TAGS.get(quantity.operator, quantity.operator), *quantity.operands)


def _before_truncation(quantity: Quantity) -> Quantity:
    match quantity:
        case Operation("if", (_, _, Operation("floor", (value,)))):
            return value
    return quantity


def _node(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element
