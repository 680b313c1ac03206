"""What the formulas need of a representation of functions of time.

Closed forms, sympy integrals and high-precision samples all provide it, so the walks over
islands, diagrams and cut sequence sets are each written once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from temporal_algebra.model.quantities import Quantity

Function = Any
"""A function of time in some representation; it supports +, − and ·, also with integers."""


class Calculus(Protocol):
    def constant(self, quantity: Quantity) -> Function:
        """The function that always has this value."""

    def total(self, functions: Iterable[Function]) -> Function:
        """The sum."""

    def accumulate(
        self, inflow: Function, start: Function = 0, decay: Sequence[Quantity] = ()
    ) -> Function:
        """The W with W(0) = start and W' = inflow − sum(decay)·W; by default, the integral."""


class Law(Protocol):
    """When something fails."""

    @property
    def working(self) -> Function: ...

    @property
    def failed(self) -> Function: ...

    @property
    def density(self) -> Function: ...


@dataclass(frozen=True, slots=True)
class KnownLaw:
    working: Function
    failed: Function
    density: Function


class Sloped:
    """A value with its derivative, which arithmetic carries along."""

    __slots__ = ("slope", "value")
    __array_ufunc__ = None

    def __init__(self, value: Function, slope: Function = 0) -> None:
        self.value = value
        self.slope = slope

    def __add__(self, other: "Sloped | int") -> "Sloped":
        if isinstance(other, int):
            return Sloped(self.value + other, self.slope) if other else self
        return Sloped(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: "Sloped | int") -> "Sloped":
        if isinstance(other, int):
            return self if other == 1 else Sloped(self.value * other, self.slope * other)
        return Sloped(self.value * other.value, self.slope * other.value + self.value * other.slope)

    __radd__ = __add__
    __rmul__ = __mul__
