"""The operations on functions of time that nested integrals are made of.

Exponential polynomials, sympy integrals and numerical samples each implement `Calculus`, so one
derivation gives a closed form, a formula with integrals or a number.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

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


@dataclass(slots=True, eq=False)
class Dual:
    """A dual number: a value and its derivative in time, which + and · carry along."""

    value: Function
    slope: Function = 0
    __array_ufunc__ = None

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
