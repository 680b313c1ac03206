"""Exponential polynomials: sums of c·tᵏ·exp(−r·t), with exact coefficients and rates.

They are closed under products, integrals and convolutions, so every tree of exponential, Erlang and
probability events has one as its unreliability. This file needs no sympy.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import comb, factorial, inf
from typing import Any, Protocol

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Quantity, fraction
from temporal_algebra.precision import Real, mp, real

Scalar = Any
"""A rate or a coefficient: a fraction, or a sympy expression in the parameters."""
Shape = tuple[Scalar, int]
"""The r and k of a term."""

ACTIVITY = "deriving the closed form"
RingLifetime = Exponential | Erlang | Probability
_GUARD_BITS = 24


class TooManyTerms(BudgetExceeded):
    """A closed form is longer than the ring allows."""


class Field(Protocol):
    """The arithmetic of rates and coefficients."""

    def scalar(self, quantity: Quantity) -> Scalar: ...

    def rate(self, value: Scalar) -> Scalar:
        """One spelling for equal rates, which sums and differences preserve."""

    def is_zero(self, rate: Scalar) -> bool: ...

    def inverse(self, rate: Scalar) -> Scalar: ...

    def total(self, coefficients: list[Scalar]) -> Scalar: ...


class Rationals:
    """The field of a tree whose parameters, if it has any, are given values."""

    def __init__(self, values: Mapping[str, Fraction] | None = None) -> None:
        self._values = values or {}

    def scalar(self, quantity: Quantity) -> Scalar:
        return fraction(quantity, self._values)

    def rate(self, value: Scalar) -> Scalar:
        return value

    def is_zero(self, rate: Scalar) -> bool:
        return not rate

    def inverse(self, rate: Scalar) -> Scalar:
        return 1 / rate

    def total(self, coefficients: list[Scalar]) -> Scalar:
        return sum(coefficients[1:], coefficients[0])


class ExpSum:
    """An exponential polynomial of a `Ring`. One that is a distribution serves as a `Law`."""

    __slots__ = ("ring", "terms")

    def __init__(self, ring: "Ring", terms: dict[Shape, Scalar]) -> None:
        self.ring = ring
        self.terms = terms

    def __add__(self, other: "ExpSum | int") -> "ExpSum":
        return self.ring.total((self, other))

    def __sub__(self, other: "ExpSum | int") -> "ExpSum":
        return self + other * -1

    def __rsub__(self, other: int) -> "ExpSum":
        return self * -1 + other

    def __mul__(self, other: "ExpSum | int") -> "ExpSum":
        if isinstance(other, int) and other == 1:
            return self
        factor = self.ring.element(other)
        return self.ring.collect(
            ((r + s, j + k), c * d)
            for (r, j), c in self.terms.items()
            for (s, k), d in factor.terms.items()
        )

    __radd__ = __add__
    __rmul__ = __mul__

    @property
    def failed(self) -> "ExpSum":
        return self

    @property
    def working(self) -> "ExpSum":
        return 1 - self

    @property
    def density(self) -> "ExpSum":
        """The derivative."""
        items = self.terms.items()
        decayed = [((r, k), -r * c) for (r, k), c in items if r != 0]
        return self.ring.collect(decayed + [((r, k - 1), k * c) for (r, k), c in items if k])


class Ring:
    """Makes and integrates sums of at most `limit` terms. It is a `Calculus`."""

    def __init__(self, field: Field, meter: Meter, limit: int | None = None) -> None:
        self.work_left = inf
        """How many more terms it may go through in all."""
        self.field = field
        self.meter = meter
        self.limit = meter.budget.max_terms if limit is None else limit
        self.zero_rate = field.scalar(Fraction(0))

    def collect(self, terms: Iterable[tuple[Shape, Scalar]]) -> ExpSum:
        """The sum of terms, of which several may have one shape."""
        alike: defaultdict[Shape, list[Scalar]] = defaultdict(list)
        for shape, coefficient in terms:
            alike[shape].append(coefficient)
            self.meter.tick(ACTIVITY)
            self.work_left -= 1
            if len(alike) > self.limit or self.work_left < 0:
                raise TooManyTerms(
                    f"the limit of {self.limit:,} terms ran out while {ACTIVITY}",
                    hint="raise --max-terms, or use --integrals",
                )
        totals = {}
        for shape, coefficients in alike.items():
            self.meter.tick(ACTIVITY)
            if (total := self.field.total(coefficients)) != 0:
                totals[shape] = total
        return ExpSum(self, totals)

    def element(self, value: ExpSum | int) -> ExpSum:
        return self.constant(Fraction(value)) if isinstance(value, int) else value

    def constant(self, quantity: Quantity) -> ExpSum:
        value = self.field.scalar(quantity)
        return ExpSum(self, {(self.zero_rate, 0): value} if value != 0 else {})

    def total(self, functions: Iterable[ExpSum | int]) -> ExpSum:
        return self.collect(term for f in functions for term in self.element(f).terms.items())

    def law(self, lifetime: RingLifetime) -> ExpSum:
        """The probability of having failed."""
        if isinstance(lifetime, Probability):
            return self.constant(lifetime.value)
        rate = self.field.rate(self.field.scalar(lifetime.rate))
        phases = lifetime.phases if isinstance(lifetime, Erlang) else 1
        return 1 - self.collect(((rate, k), rate**k / factorial(k)) for k in range(phases))

    def accumulate(
        self, inflow: ExpSum | int, start: ExpSum | int = 0, decay: Sequence[Quantity] = ()
    ) -> ExpSum:
        q = self.field.rate(sum(map(self.field.scalar, decay), self.zero_rate))

        def terms() -> Iterator[tuple[Shape, Scalar]]:
            yield from (((q, 0), c) for c in self.element(start).terms.values())
            for (rate, power), c in self.element(inflow).terms.items():
                for (r, k), d in self._integral(rate - q, power, c):
                    yield (r + q, k), d

        return self.collect(terms())

    def standby(self, primary: ExpSum, spare: ExpSum, dormancy: Quantity) -> ExpSum:
        """∫₀ᵗ primary'(u) · spare(t − (1 − dormancy)·u) du."""
        saved = 1 - self.field.scalar(dormancy)

        def terms() -> Iterator[tuple[Shape, Scalar]]:
            for (a, j), c in primary.density.terms.items():
                for (b, k), d in spare.terms.items():
                    rate = self.field.rate(a - saved * b)
                    for i in range(k + 1):
                        factor = c * d * comb(k, i) * (-saved) ** i
                        for (r, n), e in self._integral(rate, j + i, factor):
                            yield (r + b, n + k - i), e

        return self.collect(terms())

    def _integral(self, rate: Scalar, power: int, factor: Scalar) -> Iterator[tuple[Shape, Scalar]]:
        """The terms of ∫₀ᵗ factor · u^power · exp(−rate·u) du."""
        if self.field.is_zero(rate):
            yield (self.zero_rate, power + 1), factor / (power + 1)
            return
        inverse = self.field.inverse(rate)
        coefficient = factor * inverse
        for k in range(power, 0, -1):
            yield (rate, k), -coefficient
            coefficient = coefficient * k * inverse
        yield (rate, 0), -coefficient
        yield (self.zero_rate, 0), coefficient


def value_at(function: ExpSum, time: Real) -> Real:
    """The value at a time that is no root, to the working precision however much cancels.

    The coefficients and rates must be fractions.
    """
    if not (time and function.terms):
        return real(sum((c for (_, k), c in function.terms.items() if k == 0), Fraction(0)))
    wanted, spare = mp.prec, 2 * _GUARD_BITS
    fastest = max(rate for rate, _ in function.terms)
    exponent_bits = int(max(0, mp.mag(real(fastest) * time)))
    while True:
        function.ring.meter.tick("evaluating a closed form")
        with mp.workprec(wanted + spare + exponent_bits):
            terms = [
                real(c) * time**k * mp.exp(-real(r) * time) for (r, k), c in function.terms.items()
            ]
            total = mp.fsum(terms)
        lost = max(map(mp.mag, terms)) - mp.mag(total) if total else inf
        if lost + _GUARD_BITS <= spare:
            return +total
        spare = int(lost) + 2 * _GUARD_BITS if lost < wanted else 2 * (wanted + spare)


def area(function: ExpSum) -> Real:
    """The integral over all time of a function that is never negative."""
    if any(rate == 0 for rate, _ in function.terms):
        return mp.inf
    terms = (c * factorial(k) / r ** (k + 1) for (r, k), c in function.terms.items())
    return real(sum(terms, Fraction(0)))
