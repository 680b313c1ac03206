"""What Open-PSA's parameters and expressions stand for: quantities, and lifetimes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_number
from temporal_algebra.formats.limits import MAX_ITEMS
from temporal_algebra.formats.openpsa.arguments import Demand, argument_counts, demands_on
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
from temporal_algebra.model.quantities import (
    MISSION_TIME,
    Operation,
    Parameter,
    Quantity,
    combine,
    evaluate,
    fold,
    parameters_of,
    substitute,
)
from temporal_algebra.model.requirements import Requirement, still_open
from temporal_algebra.typesetting.text import listed

_TRUTHS = {"true": "true", "false": "false", "1": "true", "0": "false"}
_CONSTANT_RATE = ["exponential", "system-mission-time"]
_SPELLINGS = {"glm": "GLM", "weibull": "Weibull"}
_TIMELESS_UNITS = ("", "bool", "int", "float", "demands")


def is_true(element: Element) -> bool:
    element.operands(0, 0)
    if element.tag in ("true", "false"):
        return element.tag == "true"
    return element.choice("value", _TRUTHS) == "true"


class Values:
    """Define all parameters, call `settle`, and then read expressions."""

    def __init__(self) -> None:
        self.defaults: dict[str, Fraction] = {}
        self.requirements: dict[Requirement, None] = {}
        """Those on parameters, without repeats."""
        self.owner = ""
        """The event, group or parameter that is being read."""
        self._over_time: dict[Quantity, list[Requirement]] = {}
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
            self.owner = name
            value = self.quantity(element.operands(1, 1)[0], scope)
            if isinstance(value, Fraction):
                self.defaults[name], value = value, Parameter(name)
            self._parameters[name] = value

    def lifetime(self, event: Element, name: str, scope: Scope) -> Lifetime:
        if not event.operands(0, 1):
            return self.unknown(name)
        self.owner = name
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
            return self._laws.get(value) or self.chance(value, expression)
        text = expression.get("value")
        if text not in self._chances:
            self._chances[text] = self.chance(self.quantity(expression, scope), expression)
        return self._chances[text]

    def unknown(self, event: str) -> Probability:
        """An event without an expression gets a parameter of its name as its probability."""
        return Probability(Parameter(f"{event} probability" if event in self._names else event))

    def chance(self, value: Quantity, expression: Element) -> Probability | Unavailability:
        in_range = Requirement(
            value, "lie in [0, 1]", f'"{self.owner}": a probability', expression.where
        )
        if _varies(value):
            return Unavailability(value, (*self._required_within(value), in_range))
        still_open([in_range], {})
        return Probability(value)

    def require(self, demand: Demand, element: Element, of: str = "") -> Requirement | None:
        """Check a value now, or once its parameters are set. One that needs a time is returned."""
        what, must, value = demand
        if value == MISSION_TIME and must == "be zero or more":
            return None
        requirement = Requirement(value, must, f'"{self.owner}": the {what}{of}', element.where)
        if _varies(value):
            return requirement
        self.requirements.update(dict.fromkeys(still_open([requirement], {})))
        return None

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
            case "bool" | "constant" | "true" | "false":
                return Fraction(is_true(element))
            case "parameter":
                return self._parameters[self._names.resolve(element, tag, scope)]
            case "system-mission-time" | "mission-time":
                element.operands(0, 0)
                return MISSION_TIME
            case "switch":
                *cases, otherwise = element.operands(1)
                value = self.quantity(otherwise, scope)
                for test, result in reversed(self._pairs(cases, "case", scope)):
                    value = combine("if", test, result, value)
                return value
            case "histogram":
                return self._histogram(element, scope)
            case "exponential" if len(element.children) == 4:
                tag = "glm"  # as the standard's table of built-ins has it
        if tag not in FUNCTIONS:
            raise element.misplaced("in an expression")
        return self._call(tag, element, scope)

    def _call(self, tag: str, element: Element, scope: Scope) -> Quantity:
        least, most, apply = FUNCTIONS[tag]
        counts, count = argument_counts(tag), len(element.children)
        if len(counts) > 1 and count not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"<{tag}> holds {count} elements, and takes {wanted}")
        operands = []
        for child in element.operands(least, most):
            operands.append(self.quantity(child, scope))
        over_time = self._checked(demands_on(tag, operands), element)
        value = apply(*operands)
        if over_time:
            self._over_time.setdefault(value, []).extend(over_time)
        elif operands[-1:] == [MISSION_TIME] and (law := _law(tag, operands)):
            self._laws[value] = law
        return value

    def _checked(self, demands: Iterable[Demand], element: Element) -> list[Requirement]:
        """Those that must wait for a time."""
        of = f" of <{_SPELLINGS.get(element.tag, element.tag)}>"
        return [left for demand in demands if (left := self.require(demand, element, of))]

    def _required_within(self, value: Quantity) -> Iterator[Requirement]:
        """A branch of a condition is held to its ranges only at the times when it is taken."""
        if not (self._over_time and isinstance(value, Operation)):
            return
        yield from self._over_time.get(value, ())
        for place, operand in enumerate(value.operands):
            for each in self._required_within(operand):
                if value.operator == "if" and place:
                    branches = (each.when, Fraction(0))[:: 1 if place == 1 else -1]
                    yield replace(each, when=combine("if", value.operands[0], *branches))
                else:
                    yield each

    def _histogram(self, element: Element, scope: Scope) -> Quantity:
        """To SCRAM a bin is a bound and a weight; to the standard, a bound and a value."""
        first, *bins = element.operands(2)
        ends, weights = zip(*self._pairs(bins, "bin", scope), strict=True)
        starts = (self.quantity(first, scope), *ends[:-1])
        widths = [combine("-", end, start) for start, end in zip(starts, ends, strict=True)]
        demands: list[Demand] = [
            *(("width of a bin", "be positive", width) for width in widths),
            *(("weight of a bin", "be zero or more", weight) for weight in weights),
            ("sum of the weights", "be positive", fold("+", weights)),
        ]
        over_time = self._checked(demands, element)
        value = _weighted_mean(list(map(mean, starts, ends)), weights)
        if over_time:
            self._over_time.setdefault(value, []).extend(over_time)
        ours, theirs = self._shown(value), self._shown(_weighted_mean(weights, widths))
        if ours != theirs or _varies(value):
            cause = f"the histogram is read as SCRAM reads it, and gives {ours}"
            warn(f"{cause}; the standard's formula gives {theirs}", element.where)
        return value

    def _shown(self, value: Quantity) -> str:
        if _varies(value):
            return "a formula in time"
        return f"{evaluate(substitute(value, self.defaults), {}):.10g}"

    def _pairs(self, elements: list[Element], tag: str, scope: Scope) -> list[list[Quantity]]:
        for element in elements:
            if element.tag != tag:
                raise element.misplaced(f"where <{tag}> is expected")
        return [[self.quantity(part, scope) for part in pair.operands(2, 2)] for pair in elements]


def _varies(value: Quantity) -> bool:
    return MISSION_TIME.name in parameters_of(value)


def _law(tag: str, operands: list[Quantity]) -> Lifetime | None:
    """The lifetime whose distribution a function of the mission time is, if any."""
    if any(map(_varies, operands[:-1])):
        return None
    if tag == "exponential":
        return Exponential(operands[0])
    if tag == "glm" and operands[0] == operands[2] == 0:
        return Exponential(operands[1])
    return weibull_or_exponential(*operands[:3]) if tag == "weibull" else None


def _weighted_mean(values: Sequence[Quantity], weights: Sequence[Quantity]) -> Quantity:
    moments = [combine("*", *pair) for pair in zip(values, weights, strict=True)]
    return combine("/", fold("+", moments), fold("+", weights))
