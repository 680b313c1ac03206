"""Reads the fault trees of the Open-PSA Model Exchange Format."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

from temporal_algebra.errors import InputError, Location, warn
from temporal_algebra.formats.arithmetic import parse_count
from temporal_algebra.formats.openpsa.elements import Element, Names, Scope
from temporal_algebra.formats.openpsa.expressions import ExpressionReader, is_true
from temporal_algebra.formats.openpsa.files import EVENT_TREE_LAYER, REFERENCES, ModelFiles
from temporal_algebra.model.common_cause import COMMON_CAUSE_MODELS, CommonCauseGroup
from temporal_algebra.model.lifetimes import Unavailability
from temporal_algebra.model.quantities import Quantity, fold, still_open
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.model.validation import assemble
from temporal_algebra.typesetting.text import listed

_TYPES = {kind: kind for kind in REFERENCES}
_CONNECTIVES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(
        ["and", "or", "nand", "nor", "xor", "iff", "atleast", "cardinality"], (1, None)
    ),
    "not": (1, 1),
    "imply": (2, 2),
}
_PLAIN = {str(kind): kind for kind in (Kind.AND, Kind.OR, Kind.NOT, Kind.XOR)}
_NEGATED = {"nand": Kind.AND, "nor": Kind.OR, "iff": Kind.XOR}

_Shape = tuple[Kind, tuple[str, ...], int]
_MODELS = {model.lower(): model for model in COMMON_CAUSE_MODELS}


def parse_openpsa(texts: Mapping[str, str], top: str | None = None) -> FaultTree:
    """The tree that these texts, each under its file's name, describe together."""
    files = ModelFiles(texts)
    reader = _Reader()
    reader.declare(files.contents, Scope())
    if reader.event_trees:
        cause = "event trees are not analysed, only the fault trees beside them"
        warn(cause, reader.event_trees[0].where)
    elements = list(reader.elements())
    source = files.names[0]
    if top is None:
        top = _only_top(reader.gate_names, elements, Location(source))
    requirements = tuple(reader.values.requirements)
    still_open(requirements, reader.values.defaults)
    tree = assemble(top, elements, defaults=reader.values.defaults, source=source)
    reader.values.warn_of_simplifications()
    return replace(tree, other_files=tuple(files.names[1:]), requirements=requirements)


def _only_top(gates: list[str], elements: list[BasicEvent | Gate], where: Location) -> str:
    if not gates:
        raise InputError("the model has no gate", where, "give the file with the fault tree too")
    used = set[str]().union(*(gate.inputs for gate in elements if isinstance(gate, Gate)))
    tops = [name for name in gates if name not in used]
    if len(tops) > 1:
        cause = f"the model has several top events: {listed(tops)}"
        raise InputError(cause, where, "choose one with --top NAME")
    # Without any, the gates form a cycle, which the validation names.
    return (tops or gates)[0]


class _Reader:
    """Declares all names before it reads any element, since references may point forward."""

    def __init__(self) -> None:
        self.values = ExpressionReader()
        self.gate_names: list[str] = []
        self.event_trees: list[Element] = []
        self._names = Names()
        self._definitions: list[tuple[str, Element, Scope]] = []
        self._groups: list[tuple[tuple[str, ...], Element, Scope]] = []

    def declare(self, elements: list[Element], scope: Scope) -> None:
        for element in elements:
            match element.tag:
                case "define-gate" | "define-basic-event" | "define-house-event":
                    name = self._names.define(element, element.tag.removeprefix("define-"), scope)
                    self._definitions.append((name, element, scope))
                case "define-parameter":
                    self.values.define(element, scope)
                case "define-fault-tree" | "define-component":
                    self.declare(element.children, scope.within(element))
                case "model-data":
                    self.declare(element.children, scope)
                case "define-ccf-group":
                    self._declare_group(element, scope._replace(role=scope.role_of(element)))
                case tag if tag in EVENT_TREE_LAYER:
                    self.event_trees.append(element)
                case _:
                    raise element.misplaced("where a definition is expected")

    def elements(self) -> Iterator[BasicEvent | Gate]:
        self.values.resolve_parameters()
        for name, element, scope in self._definitions:
            if element.tag == "define-gate":
                self.gate_names.append(name)
                yield from _Formula(name, element, scope, self._names).gates
            elif element.tag == "define-basic-event":
                lifetime = self.values.lifetime(element, name, scope)
                yield BasicEvent(name, lifetime, where=element.where)
            else:
                yield _house_event(name, element)
        self._names.warn_of_undeclared()
        for name, reference in self._names.undeclared.items():
            yield BasicEvent(name, self.values.unknown(name), where=reference.where)
        # All are measured against the limit before any is expanded.
        for group in [self._group(*declared) for declared in self._groups]:
            yield from _expanded(group)

    def _declare_group(self, group: Element, scope: Scope) -> None:
        members = []
        for member in _part(group, "members").children:
            if member.tag != "basic-event" or member.children:
                raise member.misplaced("among the members, which are references to basic events")
            members.append(self._names.define(member, member.tag, scope))
        self._groups.append((tuple(members), group, scope))

    def _group(self, members: tuple[str, ...], group: Element, scope: Scope) -> CommonCauseGroup:
        model = group.choice("model", _MODELS)
        [expression] = _part(group, "distribution").operands(1, 1)
        # The standard shares out the probability, also where that comes from a rate.
        self.values.owner = group.get("name")
        total = self.values.chance(self.values.quantity(expression, scope), expression)
        self.values.require(("probability", "lie in [0, 1]", total.value), expression)
        holder = _part(group, "factors", "factor")
        group.operands(3, 3)
        factors = holder.children if holder.tag == "factors" else [holder]
        first_level = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
        shares = self._factors(factors, first_level, scope)
        read = CommonCauseGroup(group.get("name"), members, total, model, shares, where=group.where)
        for share in shares:
            self.values.require(("factor", "lie in [0, 1]", share), holder)
        if model == "phi-factor":
            self.values.require(("sum of the factors", "be 1", fold("+", shares)), holder)
        self.values.count_expansion(fold("*", [total.value, *shares]), read.event_count, group)
        return read

    def _factors(self, factors: list[Element], first: int, scope: Scope) -> tuple[Quantity, ...]:
        by_level: dict[int, Quantity] = {}
        level = first - 1
        for factor in factors:
            if factor.tag != "factor":
                raise factor.misplaced("among the factors")
            text = factor.attributes.get("level", str(level + 1)).strip()
            level = parse_count(text, "this level", first, first + len(factors) - 1, factor.where)
            if level in by_level:
                raise InputError(f"level {level} is given twice", factor.where)
            by_level[level] = self.values.quantity(factor.operands(1, 1)[0], scope)
        return tuple(by_level[level] for level in sorted(by_level))


def _constant_kind(value: bool) -> Kind:
    """The gate that, without inputs, has this value."""
    return Kind.AND if value else Kind.OR


class _Formula:
    """A formula as `gates`, the defined gate last. Those nested in G are named G.1, G.2, ..."""

    def __init__(self, name: str, definition: Element, scope: Scope, names: Names) -> None:
        self.gates: list[Gate] = []
        self._name = name
        self._scope = scope
        self._names = names
        self._where = definition.where
        self._numbers = count(1)
        self._add(self._shape(definition.operands(1, 1)[0]), name)

    def _add(self, shape: _Shape, name: str | None = None) -> str:
        kind, inputs, threshold = shape
        name = name or f"{self._name}.{next(self._numbers)}"
        self.gates.append(Gate(name, kind, inputs, threshold, where=self._where))
        return name

    def _input(self, element: Element) -> str:
        if element.tag in _TYPES:
            return self._names.resolve(element, element.tag, self._scope)
        if element.tag == "event":
            kind = element.choice("type", _TYPES, "event")
            return self._names.resolve(element, kind, self._scope)
        return self._add(self._shape(element))

    def _shape(self, element: Element) -> _Shape:
        tag = element.tag
        if tag in _TYPES or tag == "event":
            return Kind.OR, (self._input(element),), 0
        if tag in ("constant", "true", "false"):
            return _constant_kind(is_true(element)), (), 0
        if tag not in _CONNECTIVES:
            raise element.misplaced("in a gate's formula")
        inputs = tuple(map(self._input, element.operands(*_CONNECTIVES[tag])))
        if tag == "iff" and len(inputs) % 2:
            # The standard makes iff associative, so its negations cancel in pairs.
            return Kind.XOR, inputs, 0
        if tag in _PLAIN:
            return _PLAIN[tag], inputs, 0
        if tag in _NEGATED:
            return self._negated((_NEGATED[tag], inputs, 0))
        if tag == "imply":
            return Kind.OR, (self._add((Kind.NOT, inputs[:1], 0)), inputs[1]), 0
        least = parse_count(element.get("min"), "min", 0, len(inputs), element.where)
        enough: _Shape = (Kind.VOTE, inputs, least) if least else (_constant_kind(True), (), 0)
        if tag == "atleast":
            return enough
        most = parse_count(element.get("max"), "max", least, len(inputs), element.where)
        if most == len(inputs):
            return enough
        few = self._negated((Kind.VOTE, inputs, most + 1))
        return (Kind.AND, (self._add(enough), self._add(few)), 0) if least else few

    def _negated(self, shape: _Shape) -> _Shape:
        return Kind.NOT, (self._add(shape),), 0


def _expanded(group: CommonCauseGroup) -> Iterator[BasicEvent | Gate]:
    """The group's events and gates; each share of an unavailability keeps its requirements."""
    requirements = group.total.requirements if isinstance(group.total, Unavailability) else ()
    for element in group.as_gates():
        if isinstance(element, BasicEvent) and isinstance(element.lifetime, Unavailability):
            yield replace(element, lifetime=Unavailability(element.lifetime.value, requirements))
        else:
            yield element


def _part(parent: Element, *tags: str) -> Element:
    found = [child for child in parent.children if child.tag in tags]
    if len(found) != 1:
        raise InputError(f"<{parent.tag}> needs one <{tags[0]}>, not {len(found)}", parent.where)
    return found[0]


def _house_event(name: str, element: Element) -> Gate:
    for child in element.operands(0, 1):
        if child.tag not in ("constant", "bool", "true", "false"):
            raise child.misplaced("in a house event, which holds a <constant>")
    return Gate(name, _constant_kind(any(map(is_true, element.children))), (), where=element.where)
