"""The laws that a basic event's time to failure can follow."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

from temporal_algebra.errors import InputError
from temporal_algebra.model.quantities import Quantity, QuantityLike, combine, exact
from temporal_algebra.model.requirements import Requirement


def _store(lifetime: object, **values: QuantityLike) -> None:
    for name, value in values.items():
        object.__setattr__(lifetime, name, exact(value))


def _require(value: Quantity, holds: Callable[[Fraction], bool], complaint: str) -> None:
    if isinstance(value, Fraction) and not holds(value):
        raise InputError(f"{complaint}, not {float(value):g}")


@dataclass(frozen=True, slots=True, init=False)
class Exponential:
    """A constant failure rate; at rate 0 the event never fails by itself.

    >>> Exponential(0.25).rate
    Fraction(1, 4)
    """

    rate: Quantity

    def __init__(self, rate: QuantityLike) -> None:
        _store(self, rate=rate)
        _require(self.rate, lambda rate: rate >= 0, "a rate must be zero or more")


@dataclass(frozen=True, slots=True, init=False)
class Erlang:
    """`phases` exponential stages one after another, each of the given rate.

    >>> Erlang(2, phases=3).phases
    3
    """

    rate: Quantity
    phases: int

    def __init__(self, rate: QuantityLike, phases: int) -> None:
        _store(self, rate=rate)
        _require(self.rate, lambda rate: rate >= 0, "a rate must be zero or more")
        if phases < 1 or phases != int(phases):
            raise InputError(f"phases must be a whole number from 1 up, not {phases}")
        object.__setattr__(self, "phases", int(phases))


@dataclass(frozen=True, slots=True, init=False)
class Weibull:
    """F(t) = 1 − exp(−((t − shift) / scale) ** shape), and 0 before `shift`.

    >>> Weibull(scale=1000, shape=1.5).shape
    Fraction(3, 2)
    """

    scale: Quantity
    shape: Quantity
    shift: Quantity

    def __init__(self, scale: QuantityLike, shape: QuantityLike, shift: QuantityLike = 0) -> None:
        _store(self, scale=scale, shape=shape, shift=shift)
        _require(self.scale, lambda scale: scale > 0, "a Weibull scale must be positive")
        _require(self.shape, lambda shape: shape > 0, "a Weibull shape must be positive")
        _require(self.shift, lambda shift: shift >= 0, "a Weibull shift must be zero or more")


@dataclass(frozen=True, slots=True, init=False)
class LogNormal:
    """The logarithm of the lifetime is normal, with mean `mu` and standard deviation `sigma`.

    >>> LogNormal(mu=7, sigma=0.5).sigma
    Fraction(1, 2)
    """

    mu: Quantity
    sigma: Quantity

    def __init__(self, mu: QuantityLike, sigma: QuantityLike) -> None:
        _store(self, mu=mu, sigma=sigma)
        _require(self.sigma, lambda sigma: sigma > 0, "a log-normal sigma must be positive")


@dataclass(frozen=True, slots=True, init=False)
class Uniform:
    """Failure is equally likely at any time from `low` to `high`.

    >>> Uniform(0, 10).high
    Fraction(10, 1)
    """

    low: Quantity
    high: Quantity

    def __init__(self, low: QuantityLike, high: QuantityLike) -> None:
        _store(self, low=low, high=high)
        start = self.low
        _require(start, lambda low: low >= 0, "a uniform lifetime must start at zero or later")
        if isinstance(start, Fraction):
            complaint = f"a uniform lifetime must end after its start at {float(start):g}"
            _require(self.high, lambda high: high > start, complaint)


@dataclass(frozen=True, slots=True, init=False)
class Probability:
    """Failed at time zero with this probability, and otherwise never.

    >>> Probability(0.01).value
    Fraction(1, 100)
    """

    value: Quantity

    def __init__(self, value: QuantityLike) -> None:
        _store(self, value=value)
        _require(self.value, lambda p: 0 <= p <= 1, "a probability must lie in [0, 1]")


@dataclass(frozen=True, slots=True)
class Unavailability:
    """A probability that is a formula in `MISSION_TIME`.

    It gives no date of failure, so it has a meaning in static trees only.
    """

    value: Quantity
    requirements: tuple[Requirement, ...] = field(default=(), compare=False, repr=False)
    """Those that depend on the time, and so are checked when the value is computed."""


@dataclass(frozen=True, slots=True)
class Custom:
    """A user's own continuous lifetime, as functions of one time; cdf(0) must be 0.

    Give `sf`, the complement of `cdf`, where it is more accurate than ``1 - cdf``, and list in
    `breakpoints` the times at which the density jumps or has a corner.

    >>> log_logistic = Custom(cdf=lambda t: t / (1 + t), pdf=lambda t: 1 / (1 + t) ** 2)
    >>> log_logistic.cdf(1)
    0.5
    """

    cdf: Callable[[Any], Any]
    pdf: Callable[[Any], Any]
    sf: Callable[[Any], Any] | None = None
    breakpoints: tuple[float, ...] = ()


Lifetime = (
    Exponential | Erlang | Weibull | LogNormal | Uniform | Probability | Unavailability | Custom
)


def quantities_of(lifetime: Lifetime) -> dict[str, Quantity]:
    """The numeric fields of a lifetime, by name."""
    values = {each.name: getattr(lifetime, each.name) for each in fields(lifetime)}
    return {name: value for name, value in values.items() if isinstance(value, Quantity)}


def map_quantities(lifetime: Lifetime, change: Callable[[Quantity], Quantity]) -> Lifetime:
    """The same law with `change` applied to each numeric field."""
    changed: dict[str, Any] = {name: change(q) for name, q in quantities_of(lifetime).items()}
    return replace(lifetime, **changed)


def erlang_or_exponential(rate: Quantity, phases: int) -> Lifetime:
    return Exponential(rate) if phases == 1 else Erlang(rate, phases)


def weibull_or_exponential(scale: Quantity, shape: Quantity, shift: QuantityLike = 0) -> Lifetime:
    """Shape 1 is the exponential law, for which more methods exist."""
    weibull = Weibull(scale, shape, shift)
    return Exponential(combine("/", Fraction(1), scale)) if shape == 1 and shift == 0 else weibull
