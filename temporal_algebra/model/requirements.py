"""Ranges that values must keep to, whatever their parameters are set to later."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

from temporal_algebra.errors import NOWHERE, InputError, Location
from temporal_algebra.model.quantities import (
    MISSION_TIME,
    Quantity,
    evaluate,
    parameters_of,
    substitute,
)

Range = Literal[
    "be zero or more", "be positive", "be above 1", "be 1", "lie in [0, 1]", "lie in (0, 1)"
]

_TESTS: dict[Range, Callable[[Any], Any]] = {
    "be zero or more": lambda x: x >= 0,
    "be positive": lambda x: x > 0,
    "be above 1": lambda x: x > 1,
    "be 1": lambda x: abs(x - 1) * 10_000 <= 1,  # as closely as tables of factors are rounded
    "lie in [0, 1]": lambda x: (x >= 0) & (x <= 1),
    "lie in (0, 1)": lambda x: (x > 0) & (x < 1),
}


@dataclass(frozen=True, slots=True)
class Requirement:
    """A range that `value` must keep to where `when` is not 0, however parameters are set later.

    `subject` names it in messages.
    """

    value: Quantity
    must: Range
    subject: str = field(compare=False)
    where: Location = field(default=NOWHERE, compare=False)
    when: Quantity = Fraction(1)

    @property
    def parameters(self) -> set[str]:
        return {*parameters_of(self.value), *parameters_of(self.when)}

    def error(self, found: float, circumstance: str = "") -> InputError:
        """The complaint about a value that is out of range."""
        shown = f"{found:g}" if not _TESTS[self.must](float(f"{found:g}")) else repr(found)
        return InputError(f"{self.subject} must {self.must}, not {shown}{circumstance}", self.where)


def still_open(
    requirements: Iterable[Requirement], given: Mapping[str, Quantity]
) -> tuple[Requirement, ...]:
    """Check those that the given values settle, and return the others with these put in."""
    left = []
    for each in requirements:
        try:
            value, when = substitute(each.value, given), substitute(each.when, given)
        except InputError as error:
            raise InputError(f"{each.subject}: {error.cause}", each.where) from None
        settled = replace(each, value=value, when=when)
        if settled.parameters:
            left.append(settled)
            continue
        number = value if isinstance(value, Fraction) else evaluate(value, {})
        if when != 0 and not _TESTS[each.must](number):
            raise each.error(float(number))
    return tuple(left)


def check_over_time(requirements: Iterable[Requirement], values: Mapping[str, Any]) -> None:
    """Check those that `values` settle: parameters and mission time, as arrays that broadcast."""
    import numpy as np

    time = values.get(MISSION_TIME.name)
    for each in requirements:
        if each.parameters <= values.keys():
            with np.errstate(all="ignore"):
                found, when = evaluate(each.value, values), evaluate(each.when, values)
            found, when, times = np.broadcast_arrays(found, when, 0 if time is None else time)
            wrong = (when != 0) & ~_TESTS[each.must](found)
            if wrong.any():
                circumstance = "" if time is None else f" at time {times[wrong][0]:g}"
                raise each.error(float(found[wrong][0]), circumstance)
