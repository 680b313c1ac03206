"""The laws that a basic event's time to failure can follow.

A law is one subclass of `Lifetime`, which holds all that the engines ask of it. Its methods import
numpy, scipy, mpmath and sympy when they run, so that reading a model loads none of them.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from temporal_algebra.errors import InputError
from temporal_algebra.model.quantities import (
    MISSION_TIME,
    Quantity,
    QuantityLike,
    Requirement,
    check_over_time,
    combine,
    exact,
    fraction,
)

if TYPE_CHECKING:
    from numpy.random import Generator
    from sympy import Expr

    from temporal_algebra.arrays import Floats
    from temporal_algebra.model.points import Points
    from temporal_algebra.precision import Real

_TINY = 1e-308
_LONG_FAILED = 1e-15
_CERTAIN_HAZARD = 10**30
"""Beyond it, mpmath would take long to say how nearly zero the survival is."""


class Curve(NamedTuple):
    """A law at many times, in floats. Neither probability is 1 − the other, which loses digits."""

    failed: Floats
    working: Floats
    density: Floats


class Sample(NamedTuple):
    """A law at one time, in mpmath's numbers."""

    working: Real
    failed: Real
    density: Real


PreciseCurve = Callable[[Fraction], Sample]
"""Times are exact, so that no rounding moves one across a pole."""


class Hazard(NamedTuple):
    """The cumulative hazard −log(survival) by age, and its inverse."""

    by_age: Callable[[Floats], Floats]
    age_at: Callable[[Floats], Floats]
    shortcut: Callable[[Generator, int], Floats] | None = None
    """Draws lives faster than `age_at` can."""

    def lives(self, rng: Generator, count: int) -> Floats:
        """Random lifetimes. Under any law, the hazard at failure is a standard exponential."""
        if self.shortcut:
            return self.shortcut(rng, count)
        return self.age_at(rng.standard_exponential(count))


class Role(NamedTuple):
    """What a field of a law is called in a formula, and in the formula's legend."""

    letter: str
    meaning: str
    is_symbol_at_zero: bool = False
    """Otherwise a 0 stays a number, since it changes the form of the law."""


class Notation(NamedTuple):
    """What a law writes its formula with."""

    time: Expr
    values: Mapping[str, Expr]
    """The law's quantities, by field."""
    named: Callable[[str], Expr]
    """A field's value as a symbol, for a number that sympy would pull out of a root."""
    total: Callable[[Iterable[Expr]], Expr]
    """A sum that stays readable however many terms it has."""


@dataclass(frozen=True, slots=True)
class Lifetime(ABC):
    """The law of a time to failure. A subclass is a frozen dataclass of `Quantity` fields.

    It must give its curve twice, in floats and in mpmath, and the two share no code because each
    checks the other. The rest has a default. The engines find a law's time scale from its curve.
    """

    roles: ClassVar[Mapping[str, Role]] = {}
    """The fields that a formula with symbolic rates turns into symbols."""
    poles: ClassVar[Literal["none", "after", "around"]] = "around"
    """On which side of time zero and of a corner the density, or a derivative, may be unbounded."""

    def corners(self) -> tuple[Quantity, ...]:
        """The times at which the density is not smooth, apart from zero."""
        return ()

    @abstractmethod
    def float_curve(self, t: Floats, points: Points) -> Curve:
        """The curve as [point, *axes of time]; the first axis of `t` has length 1.

        Where the density jumps it takes its value from the left, save at time zero.
        """

    @abstractmethod
    def precise_curve(self) -> PreciseCurve:
        """The curve at the working precision of `precision.mp`; all parameters have values."""

    def hazard(self) -> Hazard | None:
        """How to simulate the law. Without one, a table of `float_curve` is inverted."""
        return None

    def formula(self, notation: Notation) -> tuple[Expr, Expr] | None:
        """The distribution and the density in sympy. Without them, a formula says F and f."""
        return None


@dataclass(frozen=True, slots=True, init=False)
class Exponential(Lifetime):
    """A constant failure rate; at rate 0 the event never fails by itself.

    >>> Exponential(0.25).rate
    Fraction(1, 4)
    """

    rate: Quantity

    roles: ClassVar = {"rate": Role("lambda", "failure rate")}
    poles: ClassVar = "none"

    def __init__(self, rate: QuantityLike) -> None:
        _store(self, rate=rate)
        _require(self.rate, lambda rate: rate >= 0, "a rate must be zero or more")

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np

        rate = points.column(self.rate, t, least=0)
        exponent = -rate * t
        working = np.exp(exponent)
        return Curve(-np.expm1(exponent), working, rate * working)

    def precise_curve(self) -> PreciseCurve:
        from temporal_algebra.precision import real

        rate = real(fraction(self.rate))
        return lambda time: _by_hazard(rate * real(time), rate)

    def hazard(self) -> Hazard:
        mean = 1 / _float(self.rate)
        return Hazard(lambda age: age / mean, lambda hazard: hazard * mean)

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        return Erlang(self.rate, 1).formula(notation)


@dataclass(frozen=True, slots=True, init=False)
class FailsOnDemand(Exponential):
    """For Markov chains alone: a constant failure rate, and a chance of having failed at zero."""

    on_demand: Quantity

    roles: ClassVar = {**Exponential.roles, "on_demand": Role("gamma", "probability on demand")}

    def __init__(self, rate: QuantityLike, on_demand: QuantityLike) -> None:
        _store(self, rate=rate, on_demand=on_demand)


@dataclass(frozen=True, slots=True, init=False)
class Erlang(Lifetime):
    """`phases` exponential stages one after another, each of the given rate.

    >>> Erlang(2, phases=3).phases
    3
    """

    rate: Quantity
    phases: int

    roles: ClassVar = {"rate": Role("lambda", "rate of each phase")}
    poles: ClassVar = "none"

    def __init__(self, rate: QuantityLike, phases: int) -> None:
        _store(self, rate=rate)
        _require(self.rate, lambda rate: rate >= 0, "a rate must be zero or more")
        if phases < 1 or phases != int(phases):
            raise InputError(f"phases must be a whole number from 1 up, not {phases}")
        object.__setattr__(self, "phases", int(phases))

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np
        from scipy.special import gammainc, gammaincc, xlogy

        rate, phases = points.column(self.rate, t, least=0), self.phases
        x = rate * t
        density = rate * np.exp(xlogy(phases - 1, x) - x - math.lgamma(phases))
        return Curve(gammainc(phases, x), gammaincc(phases, x), density)

    def precise_curve(self) -> PreciseCurve:
        from temporal_algebra.precision import mp, real

        given, phases = fraction(self.rate), self.phases

        def at(time: Fraction) -> Sample:
            # The smaller side is a sum of Poisson terms, and the other is its complement.
            rate = real(given)
            mean = rate * real(time)
            last = mean ** (phases - 1) * mp.exp(-mean) / mp.factorial(phases - 1)
            is_early = mean < phases
            term, step = (last * mean / phases if is_early else last), 1
            total = term
            while term > mp.eps * total:
                term *= mean / (phases + step) if is_early else (phases - step) / mean
                total, step = total + term, step + 1
            sides = (1 - total, total) if is_early else (total, 1 - total)
            return Sample(*sides, rate * last)

        return at

    def hazard(self) -> Hazard:
        if self.phases == 1:
            return Exponential(self.rate).hazard()
        import numpy as np
        from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

        rate, phases = _float(self.rate), self.phases

        def by_age(age: Floats) -> Floats:
            failed = gammainc(phases, rate * age)
            hazard: Floats = -np.log1p(-failed)
            late = failed > 0.5
            hazard[late] = -np.log(gammaincc(phases, rate * age[late]))
            return hazard

        def age_at(hazard: Floats) -> Floats:
            age, late = np.empty_like(hazard), hazard > 1
            age[~late] = gammaincinv(phases, -np.expm1(-hazard[~late]))
            age[late] = gammainccinv(phases, np.exp(-hazard[late]))
            return age / rate

        return Hazard(by_age, age_at, lambda rng, count: rng.gamma(phases, 1 / rate, count))

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import Mul, exp, factorial

        t, rate = notation.time, notation.values["rate"]
        stages = [(rate * t) ** k / factorial(k) for k in range(self.phases)]
        decay = exp(Mul(-1, rate, t))
        return 1 - notation.total(stages) * decay, rate * stages[-1] * decay


@dataclass(frozen=True, slots=True, init=False)
class Weibull(Lifetime):
    """F(t) = 1 − exp(−((t − shift) / scale) ** shape), and 0 before `shift`.

    >>> Weibull(scale=1000, shape=1.5).shape
    Fraction(3, 2)
    """

    scale: Quantity
    shape: Quantity
    shift: Quantity

    roles: ClassVar = {
        "scale": Role("eta", "Weibull scale"),
        "shape": Role("beta", "Weibull shape"),
    }
    poles: ClassVar = "after"

    def __init__(self, scale: QuantityLike, shape: QuantityLike, shift: QuantityLike = 0) -> None:
        _store(self, scale=scale, shape=shape, shift=shift)
        _require(self.scale, lambda scale: scale > 0, "a Weibull scale must be positive")
        _require(self.shape, lambda shape: shape > 0, "a Weibull shape must be positive")
        _require(self.shift, lambda shift: shift >= 0, "a Weibull shift must be zero or more")

    def corners(self) -> tuple[Quantity, ...]:
        return (self.shift,)

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np

        scale, shape = (points.column(q, t, least=_TINY) for q in (self.scale, self.shape))
        shift = points.column(self.shift, t, least=0)
        age = np.maximum(t - shift, 0) / scale
        hazard = age**shape
        working = np.exp(-hazard)
        running = ((t > shift) | (shift == 0)) & (working > 0)
        density = np.where(running, shape / scale * age ** (shape - 1) * working, 0)
        return Curve(-np.expm1(-hazard), working, density)

    def precise_curve(self) -> PreciseCurve:
        from temporal_algebra.precision import mp, real

        scale, shape = real(fraction(self.scale)), real(fraction(self.shape))
        shift = fraction(self.shift)

        def at(time: Fraction) -> Sample:
            if time <= shift:
                return Sample(mp.one, mp.zero, mp.zero)
            age = real(time - shift if shift else time)
            total = (age / scale) ** shape
            return _by_hazard(total, shape * total / age)

        return at

    def hazard(self) -> Hazard:
        import numpy as np

        scale, shape, shift = map(_float, (self.scale, self.shape, self.shift))
        return Hazard(
            lambda age: (np.maximum(age - shift, 0) / scale) ** shape,
            lambda hazard: shift + scale * hazard ** (1 / shape),
        )

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import Heaviside, Max, Pow, exp

        t, (scale, shape, shift) = notation.time, notation.values.values()
        if not shape.is_Integer and scale != 1:
            scale = notation.named("scale")

        def hazard(age: Expr, power: Expr) -> Expr:
            return Pow(age / scale, power, evaluate=bool(power.is_Integer))

        working = exp(-hazard(Max(t - shift, 0) if shift != 0 else t, shape))
        if shift == 0:
            return 1 - working, shape / scale * hazard(t, shape - 1) * working
        rate = shape / scale * hazard(abs(t - shift), shape - 1) * Heaviside(t - shift)
        return 1 - working, rate * working


@dataclass(frozen=True, slots=True, init=False)
class LogNormal(Lifetime):
    """The logarithm of the lifetime is normal, with mean `mu` and standard deviation `sigma`.

    >>> LogNormal(mu=7, sigma=0.5).sigma
    Fraction(1, 2)
    """

    mu: Quantity
    sigma: Quantity

    roles: ClassVar = {
        "mu": Role("mu", "log-normal mu", is_symbol_at_zero=True),
        "sigma": Role("sigma", "log-normal sigma"),
    }
    poles: ClassVar = "after"

    def __init__(self, mu: QuantityLike, sigma: QuantityLike) -> None:
        _store(self, mu=mu, sigma=sigma)
        _require(self.sigma, lambda sigma: sigma > 0, "a log-normal sigma must be positive")

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np
        from scipy.special import ndtr

        mu, sigma = points.column(self.mu, t), points.column(self.sigma, t, least=_TINY)
        z = (np.log(t) - mu) / sigma
        density = np.where(t > 0, np.exp(-z * z / 2) / (t * sigma * math.sqrt(2 * math.pi)), 0)
        return Curve(ndtr(z), ndtr(-z), density)

    def precise_curve(self) -> PreciseCurve:
        from temporal_algebra.precision import mp, real

        mu, sigma = real(fraction(self.mu)), real(fraction(self.sigma))
        root_pi, spread = mp.sqrt(mp.pi), sigma * mp.sqrt(2)

        def at(time: Fraction) -> Sample:
            if not time:
                return Sample(mp.one, mp.zero, mp.zero)
            z = (mp.log(age := real(time)) - mu) / spread
            tail = mp.erfc(abs(z)) / 2
            sides = (1 - tail, tail) if z < 0 else (tail, 1 - tail)
            return Sample(*sides, mp.exp(-z * z) / (age * spread * root_pi))

        return at

    def hazard(self) -> Hazard:
        import numpy as np
        from scipy.special import log_ndtr, ndtri_exp

        mu, sigma = _float(self.mu), _float(self.sigma)
        return Hazard(
            lambda age: -log_ndtr((mu - np.log(age)) / sigma),
            lambda hazard: np.exp(mu - sigma * ndtri_exp(-hazard)),
            lambda rng, count: rng.lognormal(mu, sigma, count),
        )

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import erf, exp, log, pi, sqrt

        t, sigma = notation.time, notation.named("sigma")
        z = (log(t) - notation.values["mu"]) / (sigma * sqrt(2))
        return (1 + erf(z)) / 2, exp(-(z**2)) / (t * sigma * sqrt(2 * pi))


@dataclass(frozen=True, slots=True, init=False)
class Uniform(Lifetime):
    """Failure is equally likely at any time from `low` to `high`.

    >>> Uniform(0, 10).high
    Fraction(10, 1)
    """

    low: Quantity
    high: Quantity

    roles: ClassVar = {"low": Role("a", "earliest failure"), "high": Role("b", "latest failure")}
    poles: ClassVar = "none"

    def __init__(self, low: QuantityLike, high: QuantityLike) -> None:
        _store(self, low=low, high=high)
        start = self.low
        _require(start, lambda low: low >= 0, "a uniform lifetime must start at zero or later")
        if isinstance(start, Fraction):
            complaint = f"a uniform lifetime must end after its start at {float(start):g}"
            _require(self.high, lambda high: high > start, complaint)

    def corners(self) -> tuple[Quantity, ...]:
        return self.low, self.high

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np

        from temporal_algebra.model.points import at_least

        low, high = points.column(self.low, t, least=0), points.column(self.high, t)
        width = at_least(_TINY, high - low)
        inside = ((t > low) | (low == 0)) & (t <= high)
        return Curve(
            np.clip((t - low) / width, 0, 1), np.clip((high - t) / width, 0, 1), inside / width
        )

    def precise_curve(self) -> PreciseCurve:
        from temporal_algebra.precision import real

        low, high = fraction(self.low), fraction(self.high)

        def at(time: Fraction) -> Sample:
            failed = (min(max(time, low), high) - low) / (high - low)
            return Sample(real(1 - failed), real(failed), real((low < time <= high) / (high - low)))

        return at

    def hazard(self) -> Hazard:
        return interpolated_hazard([_float(self.low), _float(self.high)], [0.0, 1.0])

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import Heaviside, Max, Min

        t, (low, high) = notation.time, notation.values.values()
        inside = Heaviside(t - low) - Heaviside(t - high)
        return (Min(Max(t, low), high) - low) / (high - low), inside / (high - low)


@dataclass(frozen=True, slots=True, init=False)
class Probability(Lifetime):
    """Failed at time zero with this probability, and otherwise never.

    >>> Probability(0.01).value
    Fraction(1, 100)
    """

    value: Quantity

    roles: ClassVar = {"value": Role("p", "probability")}
    poles: ClassVar = "none"

    def __init__(self, value: QuantityLike) -> None:
        _store(self, value=value)
        _require(self.value, lambda p: 0 <= p <= 1, "a probability must lie in [0, 1]")

    def float_curve(self, t: Floats, points: Points) -> Curve:
        return _chance_curve(points.column(self.value, t) + 0 * t, density=0.0)

    def precise_curve(self) -> PreciseCurve:
        chance = fraction(self.value)
        return lambda _: _chance_sample(chance)

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import S

        return notation.values["value"], S.Zero


@dataclass(frozen=True, slots=True)
class Unavailability(Lifetime):
    """A probability that is a formula in `MISSION_TIME`.

    It gives no date of failure, so it has a meaning in static trees only.
    """

    value: Quantity
    requirements: tuple[Requirement, ...] = field(default=(), compare=False, repr=False)
    """Those that depend on the time, and so are checked when the value is computed."""
    glm: tuple[Quantity, ...] = field(default=(), compare=False, repr=False)
    """If the formula is Open-PSA's GLM: the probability on demand, failure rate and repair rate."""

    poles: ClassVar = "none"

    def float_curve(self, t: Floats, points: Points) -> Curve:
        from temporal_algebra.model.points import evaluate_floats

        known = {n: v.reshape(-1, *[1] * (t.ndim - 1)) for n, v in points.values.items()}
        known[MISSION_TIME.name] = t
        check_over_time(self.requirements, known)
        return _chance_curve(evaluate_floats(self.value, known) + 0 * t, density=math.nan)

    def precise_curve(self) -> PreciseCurve:
        def at(time: Fraction) -> Sample:
            check_over_time(self.requirements, {MISSION_TIME.name: float(time)})
            return _chance_sample(fraction(self.value, {MISSION_TIME.name: time}))

        return at

    def formula(self, notation: Notation) -> tuple[Expr, Expr]:
        from sympy import S

        return notation.values["value"], S.Zero


@dataclass(frozen=True, slots=True)
class Custom(Lifetime):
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

    def corners(self) -> tuple[Quantity, ...]:
        return tuple(exact(time) for time in self.breakpoints if 0 < time < math.inf)

    def float_curve(self, t: Floats, points: Points) -> Curve:
        import numpy as np

        times, position = np.unique(t, return_inverse=True)
        rows = np.tile([1.0, 0.0, 0.0], (len(times), 1))
        for index, time in enumerate(times.tolist()):
            try:
                rows[index] = self._floats_at(time)
            except (ArithmeticError, ValueError) as error:
                if isinstance(error, OverflowError) and self._has_long_failed(time):
                    break
                raise InputError(f"a custom lifetime fails at time {time:g}: {error}") from error
        return Curve(*rows[position.ravel()].T.reshape(3, *t.shape))

    def precise_curve(self) -> PreciseCurve:
        import mpmath

        from temporal_algebra.precision import global_precision, mp, real

        def at(time: Fraction) -> Sample:
            if not time:
                return Sample(mp.one, mp.zero, mp.zero)
            # Enough bits for an exact time, and for a cdf that is written as 1 − something.
            bits = 2 * mp.prec + time.denominator.bit_length()
            with mp.workprec(bits), global_precision(bits):
                t = mpmath.mpf(real(time))
                failed, density = mp.mpf(self.cdf(t)), mp.mpf(self.pdf(t))
                working = 1 - failed if self.sf is None else mp.mpf(self.sf(t))
                return Sample(working, failed, density)

        return at

    def _floats_at(self, time: float) -> tuple[float, float, float]:
        failed = float(self.cdf(time)) if time else 0.0
        working = float(self.sf(time)) if time and self.sf else 1 - failed
        density = float(self.pdf(max(math.nextafter(time, 0), 1e-300)))
        if not (abs(failed - 0.5) <= 0.5 + 1e-12 and density >= 0):
            raise ValueError("it needs a cdf within [0, 1] and a pdf of zero or more")
        return failed, working, density

    def _has_long_failed(self, time: float) -> bool:
        """A user's formula may overflow far out, where its value does not matter."""
        while time := time / 2:
            with suppress(ArithmeticError, ValueError):
                return self._floats_at(time)[1] <= _LONG_FAILED
        return False


def law_at(lifetime: Lifetime, times: Floats, points: Points) -> Curve:
    """The curve as [point, *axes of `times`], with one point if no parameter is involved."""
    import numpy as np

    with np.errstate(all="ignore"):
        return lifetime.float_curve(times[None], points)


def corners(lifetime: Lifetime, points: Points) -> list[float]:
    """The positive times at which the density is not smooth at some point, in order."""
    return sorted({float(t) for corner in lifetime.corners() for t in points.of(corner) if t > 0})


def quantities_of(lifetime: Lifetime) -> dict[str, Quantity]:
    """The numeric fields of a lifetime, by name."""
    values = {each.name: getattr(lifetime, each.name) for each in fields(lifetime)}
    return {name: value for name, value in values.items() if isinstance(value, Quantity)}


def map_quantities(lifetime: Lifetime, change: Callable[[Quantity], Quantity]) -> Lifetime:
    """The same law with `change` applied to each numeric field."""
    changed: dict[str, Any] = {name: change(q) for name, q in quantities_of(lifetime).items()}
    return replace(lifetime, **changed)


def erlang_or_exponential(rate: Quantity, phases: int) -> Lifetime:
    """One phase is the exponential law, for which more methods exist."""
    return Exponential(rate) if phases == 1 else Erlang(rate, phases)


def weibull_or_exponential(scale: Quantity, shape: Quantity, shift: QuantityLike = 0) -> Lifetime:
    """Shape 1 is the exponential law, for which more methods exist."""
    weibull = Weibull(scale, shape, shift)
    return Exponential(combine("/", Fraction(1), scale)) if shape == 1 and shift == 0 else weibull


def interpolated_hazard(ages: Floats | list[float], failed: Floats | list[float]) -> Hazard:
    """The hazard of the distribution that is a broken line through these points."""
    import numpy as np

    return Hazard(
        lambda age: -np.log1p(-np.interp(age, ages, failed)),
        lambda hazard: np.interp(-np.expm1(-hazard), failed, ages, right=math.inf),
    )


def _store(lifetime: object, **values: QuantityLike) -> None:
    for name, value in values.items():
        object.__setattr__(lifetime, name, exact(value))


def _require(value: Quantity, holds: Callable[[Fraction], bool], complaint: str) -> None:
    if isinstance(value, Fraction) and not holds(value):
        raise InputError(f"{complaint}, not {float(value):g}")


def _float(value: Quantity) -> float:
    return float(fraction(value))


def _by_hazard(total: Real, rate: Real) -> Sample:
    """The sample for a cumulative hazard and its derivative, with no digit lost near 0 or 1."""
    context = total.context
    if total > _CERTAIN_HAZARD:
        return Sample(context.zero, context.one, context.zero)
    lost = -context.mag(total)
    if lost > context.prec:
        return Sample(context.one, total, rate)
    working = context.exp(-total, prec=context.prec + max(0, lost))
    return Sample(working, 1 - working, rate * working)


def _chance_curve(chance: Floats, density: float) -> Curve:
    import numpy as np

    if not ((chance >= 0) & (chance <= 1)).all():
        raise InputError("a probability lies outside [0, 1]")
    return Curve(chance, 1 - chance, np.full_like(chance, density))


def _chance_sample(chance: Fraction) -> Sample:
    from temporal_algebra.precision import mp, real

    if not 0 <= chance <= 1:
        raise InputError("a probability lies outside [0, 1]")
    return Sample(real(1 - chance), real(chance), mp.zero)
