"""What Open-PSA's parameters and expressions stand for: quantities, and lifetimes.

`FUNCTIONS` defines each built-in by the operators of a quantity, and `ExpressionReader` applies
them. The ranges of their arguments are SCRAM's, except that a failure rate may be 0.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from temporal_algebra.errors import NOWHERE, InputError, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_number
from temporal_algebra.formats.openpsa.elements import Element, Names, Scope
from temporal_algebra.formats.text_files import MAX_ITEMS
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
    RANGES,
    Operation,
    Parameter,
    Quantity,
    Range,
    Requirement,
    combine,
    evaluate,
    fold,
    folded,
    log10,
    parameters_of,
    pi,
    still_open,
    substitute,
)
from temporal_algebra.typesetting.text import listed

_RangeCheck = tuple[str, Range, Quantity]
"""What a value is called, its range, and the value."""
_Argument = tuple[str, Range] | None

_RATE: _Argument = "failure rate", "be zero or more"
_REPAIR: _Argument = "repair rate", "be zero or more"
_TIME: _Argument = "time", "be zero or more"
_PERIOD: _Argument = "time between tests", "be positive"
_FIRST: _Argument = "time of the first test", "be zero or more"
_SHAPE: _Argument = "shape", "be positive"
_SCALE: _Argument = "scale", "be positive"
_DEVIATION: _Argument = "standard deviation", "be positive"

_SIGNATURES: dict[str, list[list[_Argument]]] = {
    "exponential": [[_RATE, _TIME]],
    "glm": [[("probability of failure on demand", "lie in [0, 1]"), _RATE, _REPAIR, _TIME]],
    "weibull": [[_SCALE, _SHAPE, ("time shift", "be zero or more"), _TIME]],
    "periodic-test": [
        [_RATE, _PERIOD, _FIRST, _TIME],
        [_RATE, _REPAIR, _PERIOD, _FIRST, _TIME],
        [
            _RATE,
            ("failure rate under test", "be zero or more"),
            _REPAIR,
            _PERIOD,
            _FIRST,
            ("probability that a test causes a failure", "lie in [0, 1]"),
            ("test duration", "be positive"),
            None,
            ("probability of detection", "lie in [0, 1]"),
            ("probability of a bad restart", "lie in [0, 1]"),
            _TIME,
        ],
    ],
    "uniform-deviate": [[None, None]],
    "normal-deviate": [[None, _DEVIATION]],
    "lognormal-deviate": [
        [None, _DEVIATION],
        [
            ("mean", "be positive"),
            ("error factor", "be above 1"),
            ("confidence level", "lie in (0, 1)"),
        ],
    ],
    "gamma-deviate": [[_SHAPE, _SCALE]],
    "beta-deviate": [[("first shape", "be positive"), ("second shape", "be positive")]],
}
_ANY_TIME = MISSION_TIME, "be zero or more"
_ZERO, _ONE, _HALF = Fraction(0), Fraction(1), Fraction(1, 2)
_SAME_NAME = "abs exp log floor sin cos tan sinh cosh tanh asin acos atan"
_TRUTHS = {"true": "true", "false": "false", "1": "true", "0": "false"}
_CONSTANT_RATE = ["exponential", "system-mission-time"]
_SPELLINGS = {"glm": "GLM", "weibull": "Weibull"}
_TIMELESS_UNITS = ("", "bool", "int", "float", "demands")


def _range_checks(tag: str, operands: Sequence[Quantity]) -> Iterator[_RangeCheck]:
    for signature in _SIGNATURES.get(tag, ()):
        if len(signature) == len(operands):
            yield from ((*a, value) for a, value in zip(signature, operands, strict=True) if a)
    if tag == "uniform-deviate":
        yield "upper bound less the lower", "be positive", combine("-", operands[1], operands[0])
    if tag == "periodic-test" and len(operands) == 11:
        slack = combine("-", operands[3], operands[6])
        yield "time between tests less the test duration", "be zero or more", slack


class Function(NamedTuple):
    """A built-in: how many operands it takes, and the quantity that it makes of them."""

    least: int
    most: int | None
    apply: Callable[..., Quantity]


def _associative(symbol: str) -> Function:
    return Function(1, None, lambda *operands: fold(symbol, operands))


def _first_against_rest(symbol: str, joined_by: str) -> Function:
    return Function(2, None, lambda first, *rest: combine(symbol, first, fold(joined_by, rest)))


def _negative(value: Quantity) -> Quantity:
    return combine("-", _ZERO, value)


def _truth(value: Quantity) -> Quantity:
    return combine("if", value, _ONE, _ZERO)


def _negated(value: Quantity) -> Quantity:
    return combine("if", value, _ZERO, _ONE)


def _ceiling(value: Quantity) -> Quantity:
    return _negative(combine("floor", _negative(value)))


def _truncated(value: Quantity) -> Quantity:
    return combine("if", combine("<", value, _ZERO), _ceiling(value), combine("floor", value))


def _remainder(dividend: Quantity, divisor: Quantity) -> Quantity:
    """Of the whole parts, as in SCRAM."""
    dividend, divisor = _truncated(dividend), _truncated(divisor)
    quotient = _truncated(combine("/", dividend, divisor))
    return combine("-", dividend, combine("*", divisor, quotient))


def _mean(*values: Quantity) -> Quantity:
    return combine("/", fold("+", values), Fraction(len(values)))


def _decay(symbol: str, hazard: Quantity) -> Quantity:
    """The exp or expm1 of −`hazard`, left open, since a law is `folded` quicker whole."""
    return Operation(symbol, (_negative(hazard),)) if hazard != 0 else combine(symbol, _ZERO)


def _failed_after(hazard: Quantity) -> Quantity:
    return _negative(_decay("expm1", hazard))


def _exponential(rate: Quantity, time: Quantity) -> Quantity:
    return _failed_after(combine("*", rate, time))


def _weibull(scale: Quantity, shape: Quantity, shift: Quantity, time: Quantity) -> Quantity:
    age = combine("max", combine("-", time, shift), _ZERO)
    return _failed_after(Operation("^", (combine("/", age, scale), shape)))


def _repaired(on_demand: Quantity, rate: Quantity, repair: Quantity, time: Quantity) -> Quantity:
    speed = combine("+", rate, repair)
    steady = combine("/", rate, combine("if", speed, speed, _ONE))
    remembered = combine("*", on_demand, _decay("exp", combine("*", speed, time)))
    return combine("+", remembered, combine("*", steady, _exponential(speed, time)))


def _tested(*operands: Quantity) -> Quantity:
    return _renewed(*operands) if len(operands) == 4 else combine("periodic-test", *operands)


def _renewed(rate: Quantity, period: Quantity, first: Quantity, time: Quantity) -> Quantity:
    """Unavailability under periodic tests; at the time of a test, the value just before it."""
    since_first = combine("-", time, first)
    periods = combine("-", _ceiling(combine("/", since_first, period)), _ONE)
    since_last = combine("max", combine("-", since_first, combine("*", periods, period)), _ZERO)
    return _exponential(rate, combine("if", combine("<", first, time), since_last, time))


def _lognormal_mean(first: Quantity, second: Quantity, level: Quantity | None = None) -> Quantity:
    if level is not None:
        return first
    return combine("exp", combine("+", first, fold("*", [_HALF, second, second])))


FUNCTIONS = {
    **{name: Function(1, 1, partial(combine, name)) for name in _SAME_NAME.split()},
    "pi": Function(0, 0, pi),
    "neg": Function(1, 1, _negative),
    "add": _associative("+"),
    "mul": _associative("*"),
    "min": _associative("min"),
    "max": _associative("max"),
    "sub": _first_against_rest("-", "+"),
    "div": _first_against_rest("/", "*"),
    "mean": Function(1, None, _mean),
    "pow": Function(2, 2, partial(combine, "^")),
    "sqrt": Function(1, 1, lambda x: combine("^", x, _HALF)),
    "log10": Function(1, 1, log10),
    "ceil": Function(1, 1, _ceiling),
    "mod": Function(2, 2, _remainder),
    "not": Function(1, 1, _negated),
    "and": Function(1, None, lambda *tests: fold("*", [_truth(test) for test in tests])),
    "or": Function(1, None, lambda *tests: fold("max", [_truth(test) for test in tests])),
    "eq": Function(2, 2, lambda a, b: _negated(combine("-", a, b))),
    "df": Function(2, 2, lambda a, b: _truth(combine("-", a, b))),
    "lt": Function(2, 2, lambda a, b: combine("<", a, b)),
    "gt": Function(2, 2, lambda a, b: combine("<", b, a)),
    "leq": Function(2, 2, lambda a, b: _negated(combine("<", b, a))),
    "geq": Function(2, 2, lambda a, b: _negated(combine("<", a, b))),
    "ite": Function(3, 3, partial(combine, "if")),
    "exponential": Function(2, 2, _exponential),
    "weibull": Function(4, 4, _weibull),
    "glm": Function(4, 4, _repaired),
    "periodic-test": Function(4, 11, _tested),
    # A deviate counts as its mean.
    "uniform-deviate": Function(2, 2, _mean),
    "normal-deviate": Function(2, 2, lambda centre, _: centre),
    "lognormal-deviate": Function(2, 3, _lognormal_mean),
    "gamma-deviate": Function(2, 2, partial(combine, "*")),
    "beta-deviate": Function(2, 2, lambda a, b: combine("/", a, combine("+", a, b))),
}


def is_true(element: Element) -> bool:
    """The value of a Boolean constant."""
    element.operands(0, 0)
    if element.tag in ("true", "false"):
        return element.tag == "true"
    return element.choice("value", _TRUTHS) == "true"


class ExpressionReader:
    """Reads expressions. First `define` all parameters, and then call `resolve_parameters`."""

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
        self._glms: dict[Quantity, tuple[Quantity, ...]] = {}
        self._chances: dict[str, Lifetime] = {}
        self._size = 0
        self._first_deviate: Element | None = None
        self._time_units: dict[str, Element] = {}

    def define(self, element: Element, scope: Scope) -> None:
        self._definitions[self._names.define(element, "parameter", scope)] = element, scope

    def resolve_parameters(self) -> None:
        """Evaluate the definitions. A constant stays a parameter, to be set; others are inlined."""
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
        """The lifetime that the definition of a basic event gives."""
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
            self.count_expansion(value, 1, expression)
            return self._laws.get(value) or self.chance(value, expression)
        text = expression.get("value")
        if text not in self._chances:
            self._chances[text] = self.chance(self.quantity(expression, scope), expression)
        return self._chances[text]

    def unknown(self, event: str) -> Probability:
        """An event without an expression gets a parameter of its name as its probability."""
        return Probability(Parameter(f"{event} probability" if event in self._names else event))

    def chance(self, value: Quantity, expression: Element) -> Probability | Unavailability:
        """The value as a probability, or as an unavailability if it varies with time."""
        if isinstance(value, Fraction) and 0 <= value <= 1:
            return Probability(value)
        in_range = Requirement(
            value, "lie in [0, 1]", f'"{self.owner}": a probability', expression.where
        )
        if _varies(value):
            required = (*self._required_within(value), in_range)
            return Unavailability(value, required, self._glms.get(value, ()))
        still_open([in_range], {})
        return Probability(value)

    def require(self, check: _RangeCheck, element: Element, of: str = "") -> Requirement | None:
        """Check a value now, or once its parameters are set. One that needs a time is returned."""
        what, must, value = check
        if RANGES[must](value) if isinstance(value, Fraction) else (value, must) == _ANY_TIME:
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

    def count_expansion(self, value: Quantity, events: int, expression: Element) -> None:
        """Count `events` uses of a value towards the limit on the expanded model's size."""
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
        counts, count = list(map(len, _SIGNATURES.get(tag, ()))), len(element.children)
        if len(counts) > 1 and count not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"<{tag}> holds {count} elements, and takes {wanted}")
        operands = []
        for child in element.operands(least, most):
            operands.append(self.quantity(child, scope))
        over_time = self._checked(_range_checks(tag, operands), element)
        value = folded(apply(*operands))
        if over_time:
            self._over_time.setdefault(value, []).extend(over_time)
        elif operands[-1:] == [MISSION_TIME] and (law := _law(tag, operands)):
            self._laws[value] = law
        elif tag == "glm" and operands[3] == MISSION_TIME and not any(map(_varies, operands[:3])):
            self._glms[value] = tuple(operands[:3])
        return value

    def _checked(self, checks: Iterable[_RangeCheck], element: Element) -> list[Requirement]:
        """Check the ranges, and return the requirements that depend on the time."""
        of = f" of <{_SPELLINGS.get(element.tag, element.tag)}>"
        return [left for check in checks if (left := self.require(check, element, of))]

    def _required_within(self, value: Quantity) -> Iterator[Requirement]:
        """A branch of a condition is held to its ranges only at the times when it is taken."""
        if not (self._over_time and isinstance(value, Operation)):
            return
        yield from self._over_time.get(value, ())
        for place, operand in enumerate(value.operands):
            for each in self._required_within(operand):
                if value.operator == "if" and place:
                    branches = (each.when, _ZERO) if place == 1 else (_ZERO, each.when)
                    yield replace(each, when=combine("if", value.operands[0], *branches))
                else:
                    yield each

    def _histogram(self, element: Element, scope: Scope) -> Quantity:
        """The mean as SCRAM has it, with a bin's second number a weight and not a value."""
        first, *bins = element.operands(2)
        ends, weights = zip(*self._pairs(bins, "bin", scope), strict=True)
        starts = (self.quantity(first, scope), *ends[:-1])
        widths = [combine("-", end, start) for start, end in zip(starts, ends, strict=True)]
        checks: list[_RangeCheck] = [
            *(("width of a bin", "be positive", width) for width in widths),
            *(("weight of a bin", "be zero or more", weight) for weight in weights),
            ("sum of the weights", "be positive", fold("+", weights)),
        ]
        over_time = self._checked(checks, element)
        value = _weighted_mean(list(map(_mean, starts, ends)), weights)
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
