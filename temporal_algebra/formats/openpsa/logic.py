"""Turns Open-PSA's formulas into gates."""

from itertools import count

from temporal_algebra.formats.arithmetic import parse_count
from temporal_algebra.formats.openpsa.names import Names, Scope
from temporal_algebra.formats.openpsa.values import is_true
from temporal_algebra.formats.openpsa.xml_syntax import Element
from temporal_algebra.model.tree import Gate, Kind

_TYPED = frozenset({"gate", "basic-event", "house-event"})
_TYPES = {kind: kind for kind in sorted(_TYPED)}
_CONNECTIVES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(["and", "or", "nand", "nor", "atleast", "cardinality"], (1, None)),
    "not": (1, 1),
    "xor": (1, None),
    "iff": (1, None),
    "imply": (2, 2),
}
_PLAIN = {str(kind): kind for kind in (Kind.AND, Kind.OR, Kind.NOT, Kind.XOR)}
_DENIED = {"nand": Kind.AND, "nor": Kind.OR, "iff": Kind.XOR}

_Shape = tuple[Kind, tuple[str, ...], int]


def constant_kind(value: bool) -> Kind:
    """The gate that, without inputs, has this value."""
    return Kind.AND if value else Kind.OR


class Formula:
    """`gates` has the defined gate last. Those nested in gate G are named G.1, G.2 and so on."""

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
        if element.tag in _TYPED:
            return self._names.resolve(element, element.tag, self._scope)
        if element.tag == "event":
            return self._names.resolve(
                element, element.choice("type", _TYPES, "event"), self._scope
            )
        return self._add(self._shape(element))

    def _shape(self, element: Element) -> _Shape:
        tag = element.tag
        if tag in _TYPED or tag == "event":
            return Kind.OR, (self._input(element),), 0
        if tag in ("constant", "true", "false"):
            return constant_kind(is_true(element)), (), 0
        if tag not in _CONNECTIVES:
            raise element.misplaced("in a gate's formula")
        inputs = tuple(map(self._input, element.operands(*_CONNECTIVES[tag])))
        if tag == "iff" and len(inputs) % 2:
            # The standard makes iff associative, so its negations cancel in pairs.
            return Kind.XOR, inputs, 0
        if tag in _PLAIN:
            return _PLAIN[tag], inputs, 0
        if tag in _DENIED:
            return self._denied((_DENIED[tag], inputs, 0))
        if tag == "imply":
            return Kind.OR, (self._add((Kind.NOT, inputs[:1], 0)), inputs[1]), 0
        least = parse_count(element.get("min"), "min", 0, len(inputs), element.where)
        enough: _Shape = (Kind.VOTE, inputs, least) if least else (constant_kind(True), (), 0)
        if tag == "atleast":
            return enough
        most = parse_count(element.get("max"), "max", least, len(inputs), element.where)
        if most == len(inputs):
            return enough
        few = self._denied((Kind.VOTE, inputs, most + 1))
        return (Kind.AND, (self._add(enough), self._add(few)), 0) if least else few

    def _denied(self, shape: _Shape) -> _Shape:
        return Kind.NOT, (self._add(shape),), 0
