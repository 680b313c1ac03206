"""What Open-PSA's parameters and expressions stand for: quantities, and lifetimes."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, Unsupported, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_number
from temporal_algebra.formats.limits import MAX_ITEMS
from temporal_algebra.formats.openpsa.functions import FUNCTIONS, mean
from temporal_algebra.formats.openpsa.names import Names, Scope
from temporal_algebra.formats.openpsa.xml_syntax import Element
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import (
    Exponential,
    Lifetime,
    Probability,
    Unavailability,
    weibull_or_exponential,
)
from temporal_algebra.model.listing import listed
from temporal_algebra.model.quantities import (
    MISSION_TIME,
    Operation,
    Parameter,
    Quantity,
    combine,
    fold,
    parameters_of,
)

_TRUTHS = {"true": "true", "false": "false", "1": "true", "0": "false"}
_CONSTANT_RATE = ["exponential", "system-mission-time"]
_TIMELESS_UNITS = ("", "bool", "int", "float", "demands")


def is_true(element: Element) -> bool:
    element.operands(0, 0)
    return element.choice("value", _TRUTHS) == "true"


class Values:
    """Define all parameters, call `settle`, and then read expressions."""

    def __init__(self) -> None:
        self.defaults: dict[str, Fraction] = {}
        self._names = Names()
        self._definitions: dict[str, tuple[Element, Scope]] = {}
        self._parameters: dict[str, Quantity] = {}
        self._laws: dict[Quantity, Lifetime] = {}
        self._chances: dict[str, Lifetime] = {}
        self._size = 0
        self._first_deviate: Element | None = None
        self._time_units: dict[str, Element] = {}

    def define(self, element: Element, scope: Scope) -> None:
        self._definitions[self._names.define(element, "parameter", scope)] = element, scope

    def settle(self) -> None:
        """A constant stays a parameter, so that it can be set; any other is written in."""
        uses = {name: list(self._used_by(name)) for name in self._definitions}
        for name, *others in strong_components(uses, uses.__getitem__):
            element, scope = self._definitions[name]
            if others or name in uses[name]:
                raise InputError(f"the parameter {excerpt(name)} depends on itself", element.where)
            self._note_unit(element)
            value = self.quantity(element.operands(1, 1)[0], scope)
            if isinstance(value, Fraction):
                self.defaults[name], value = value, Parameter(name)
            self._parameters[name] = value

    def lifetime(self, event: Element, name: str, scope: Scope) -> Lifetime:
        """An event without an expression gets a parameter of its name as its probability."""
        if not event.operands(0, 1):
            return Probability(Parameter(f"{name} probability" if name in self._names else name))
        [expression] = event.children
        if [expression.tag, *(each.tag for each in expression.children[1:])] == _CONSTANT_RATE:
            # The commonest law, read without building its formula; a mistake is placed below.
            rate, _ = (self.quantity(operand, scope) for operand in expression.children)
            if isinstance(rate, Parameter | Fraction) and rate != MISSION_TIME:
                with suppress(InputError):
                    return Exponential(rate)
        if expression.tag != "float" or expression.children:
            value = self.quantity(expression, scope)
            self.charge(value, 1, expression)
            return self._laws.get(value) or chance(value, expression)
        text = expression.get("value")
        if text not in self._chances:
            self._chances[text] = chance(self.quantity(expression, scope), expression)
        return self._chances[text]

    def quantity(self, element: Element, scope: Scope) -> Quantity:
        try:
            return self._quantity(element, scope)
        except InputError as error:
            if error.where != NOWHERE:
                raise
            raise type(error)(error.cause, element.where, error.hint) from None

    def charge(self, value: Quantity, events: int, expression: Element) -> None:
        """A few lines of parameters or of common causes can stand for a model of any size."""
        self._size += events * (value.size if isinstance(value, Operation) else 1)
        if self._size > MAX_ITEMS:
            cause = f"the model expands past the limit of {MAX_ITEMS:,} events and operations"
            raise InputError(cause, expression.where)

    def warn_of_simplifications(self) -> None:
        if self._first_deviate:
            warn("each random deviate is taken at its mean", self._first_deviate.where)
        if len(self._time_units) > 1:
            cause = f"units are not converted, and the model has {listed(self._time_units)}"
            warn(cause, list(self._time_units.values())[1].where)

    def _used_by(self, name: str) -> Iterator[str]:
        element, scope = self._definitions[name]
        pending = [element]
        while pending:
            inner = pending.pop()
            pending += inner.children
            if inner.tag == "parameter":
                yield self._names.resolve(inner, "parameter", scope)

    def _note_unit(self, element: Element) -> None:
        unit = element.attributes.get("unit", "").strip().lower().removesuffix("-1")
        if unit not in _TIMELESS_UNITS:
            self._time_units.setdefault(unit, element)
        if unit == "fit":
            self._time_units.setdefault("hours", element)

    def _quantity(self, element: Element, scope: Scope) -> Quantity:
        tag = element.tag
        self._note_unit(element)
        if tag.endswith("-deviate") or tag == "histogram":
            self._first_deviate = self._first_deviate or element
        match tag:
            case "float" | "int":
                element.operands(0, 0)
                return parse_number(element.get("value"))
            case "bool":
                return Fraction(is_true(element))
            case "parameter":
                return self._parameters[self._names.resolve(element, tag, scope)]
            case "system-mission-time":
                element.operands(0, 0)
                return MISSION_TIME
            case "switch":
                *cases, otherwise = element.operands(1)
                value = self.quantity(otherwise, scope)
                for test, result in reversed(self._pairs(cases, "case", scope)):
                    value = combine("if", test, result, value)
                return value
            case "histogram":
                start, *bins = element.operands(2)
                return _histogram_mean(self.quantity(start, scope), self._pairs(bins, "bin", scope))
            case "periodic-test" if len(element.children) in (5, 11):
                count = len(element.children)
                raise Unsupported(f"<periodic-test> is supported with 4 arguments, not {count}")
        if tag not in FUNCTIONS:
            raise element.misplaced("in an expression")
        least, most, apply = FUNCTIONS[tag]
        operands = []
        for child in element.operands(least, most):
            operands.append(self.quantity(child, scope))
        law = _law(tag, operands)
        value = apply(*operands)
        if law and operands[-1] == MISSION_TIME and not any(map(_varies, operands[:-1])):
            self._laws[value] = law
        return value

    def _pairs(self, elements: list[Element], tag: str, scope: Scope) -> list[list[Quantity]]:
        for element in elements:
            if element.tag != tag:
                raise element.misplaced(f"where <{tag}> is expected")
        return [[self.quantity(part, scope) for part in pair.operands(2, 2)] for pair in elements]


def chance(value: Quantity, expression: Element) -> Probability | Unavailability:
    try:
        return Unavailability(value) if _varies(value) else Probability(value)
    except InputError as error:
        raise InputError(error.cause, expression.where) from None


def _varies(value: Quantity) -> bool:
    return MISSION_TIME.name in parameters_of(value)


def _law(tag: str, operands: list[Quantity]) -> Lifetime | None:
    """The lifetime whose distribution a function is, if any; it checks the operands too."""
    if tag in ("glm", "periodic-test") and any(
        isinstance(operand, Fraction) and operand < 0 for operand in operands
    ):
        raise InputError(f"the arguments of <{tag}> must be zero or more")
    if tag == "exponential":
        return Exponential(operands[0])
    if tag == "glm" and operands[0] == operands[2] == 0:
        return Exponential(operands[1])
    return weibull_or_exponential(*operands[:3]) if tag == "weibull" else None


def _histogram_mean(start: Quantity, bins: list[list[Quantity]]) -> Quantity:
    ends, weights = zip(*bins, strict=True)
    middles = map(mean, (start, *ends), ends)
    moments = [
        combine("*", middle, weight) for middle, weight in zip(middles, weights, strict=True)
    ]
    return combine("/", fold("+", moments), fold("+", weights))
