"""The operations on functions of time that nested integrals are made of.

Exponential polynomials, sympy integrals and numerical samples each implement `Calculus`, so one
derivation gives a closed form, a formula with integrals or a number.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from temporal_algebra.bdd.diagram import Decisions, Diagram, Threshold
from temporal_algebra.budget import Meter
from temporal_algebra.model.quantities import Quantity

Function = Any
"""A function of time in some representation; it supports +, − and ·, also with integers."""


class Calculus(Protocol):
    """One representation of functions of time, with the operations beyond +, − and ·."""

    def constant(self, quantity: Quantity) -> Function:
        """The function that always has this value."""

    def total(self, functions: Iterable[Function]) -> Function:
        """The sum."""

    def accumulate(
        self, inflow: Function, start: Function = 0, decay: Sequence[Quantity] = ()
    ) -> Function:
        """The W with W(0) = start and W' = inflow − sum(decay)·W; by default, the integral."""


class Law(Protocol):
    """The distribution of a date of failure: its survival 1 − F, F itself, and its density f."""

    @property
    def working(self) -> Function: ...

    @property
    def failed(self) -> Function: ...

    @property
    def density(self) -> Function: ...


@dataclass(frozen=True, slots=True)
class KnownLaw:
    """A `Law` whose three functions are given."""

    working: Function
    failed: Function
    density: Function


class Dual:
    """A dual number: a value and its derivative in time, which + and · carry along."""

    __slots__ = ("slope", "value")
    __array_ufunc__ = None

    def __init__(self, value: Function, slope: Function = 0) -> None:
        self.value = value
        self.slope = slope

    def __add__(self, other: "Dual | int") -> "Dual":
        if isinstance(other, int):
            return Dual(self.value + other, self.slope) if other else self
        return Dual(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: "Dual | int") -> "Dual":
        if isinstance(other, int):
            return self if other == 1 else Dual(self.value * other, self.slope * other)
        return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)

    __radd__ = __add__
    __rmul__ = __mul__


Weights = Sequence[Sequence[Function]]
"""The probability of each outcome of each source."""

ACTIVITY = "evaluating the decision diagram"


def diagram_outcomes(diagram: Diagram, weights: Weights, meter: Meter) -> Sequence[Function]:
    """The probabilities of false and true; a constant may come as a plain integer."""
    sources = list(weights)
    for module in diagram.modules:
        sources.append(module_outcomes(module, sources, meter))
    return sources[-1]


def module_outcomes(
    module: Threshold | Decisions, sources: Weights, meter: Meter
) -> Sequence[Function]:
    if isinstance(module, Threshold):
        return _threshold(module, sources, meter)
    return _decisions(module, sources, meter)


def _sides(module: Threshold, sources: Weights) -> list[tuple[Function, Function]]:
    """The probabilities that each input of a threshold does not hold, and holds."""
    sides = []
    for literal in module.inputs:
        weights = sources[literal.source]
        others = [w for outcome, w in enumerate(weights) if outcome not in literal.outcomes]
        sides.append((sum(others), sum([weights[outcome] for outcome in literal.outcomes])))
    return sides


def _threshold(module: Threshold, sources: Weights, meter: Meter) -> Sequence[Function]:
    sides = _sides(module, sources)
    enough_against = len(sides) - module.needed + 1
    if enough_against < module.needed:
        return _at_least(enough_against, [(yes, no) for no, yes in sides], meter)[::-1]
    return _at_least(module.needed, sides, meter)


def _at_least(
    needed: int, sides: list[tuple[Function, Function]], meter: Meter
) -> Sequence[Function]:
    if needed <= 0:
        return 0, 1
    exactly: list[Function] = [1]
    reached: Function = 0
    for no, yes in sides:
        meter.tick(ACTIVITY)
        raised = [count * yes for count in exactly]
        if len(raised) == needed:
            reached = reached + raised[-1]
        kept = [count * no for count in exactly]
        exactly = [a + b for a, b in zip([*kept, 0][:needed], [0, *raised], strict=False)]
    return sum(exactly), reached


def _decisions(module: Decisions, sources: Weights, meter: Meter) -> Sequence[Function]:
    false: list[Function] = [1, 0]
    true: list[Function] = [0, 1]
    for level in module.levels:
        weights = [sum(sources[level.source][o] for o in group) for group in level.groups]
        for children in level.children.tolist():
            meter.tick(ACTIVITY)
            branches = list(zip(weights, children, strict=True))
            false.append(sum(weight * false[child] for weight, child in branches if child != 1))
            true.append(sum(weight * true[child] for weight, child in branches if child != 0))
    return false[-1], true[-1]
