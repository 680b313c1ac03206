"""Each kind of lifetime at the working precision. Times are exact, so that a pole stays put."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import mpmath

from temporal_algebra.closed_form.exponential_polynomials import Real, real
from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.lifetimes import (
    Custom,
    Erlang,
    Exponential,
    Lifetime,
    LogNormal,
    Probability,
    Unavailability,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.quantities import MISSION_TIME, exact, fraction
from temporal_algebra.model.requirements import check_over_time
from temporal_algebra.precision import global_precision, mp


class Sample(NamedTuple):
    working: Real
    failed: Real
    density: Real


Curve = Callable[[Fraction], Sample]

_CERTAIN_HAZARD = 10**30
"""Beyond it, mpmath would take long to say how nearly zero the survival is."""


def corners_of(lifetime: Lifetime) -> set[Fraction]:
    """The times at which the density is not smooth."""
    if isinstance(lifetime, Custom):
        return {fraction(exact(time)) for time in lifetime.breakpoints}
    named = quantities_of(lifetime)
    return {fraction(named[name]) for name in ("shift", "low", "high") if name in named}


def curve_of(lifetime: Lifetime) -> Curve:
    if isinstance(lifetime, Unavailability):
        return lambda time: _unavailability(lifetime, time)
    given = {name: fraction(value) for name, value in quantities_of(lifetime).items()}
    match lifetime:
        case Exponential():
            rate = real(given["rate"])
            return lambda time: _by_hazard(rate * real(time), rate)
        case Erlang():
            return lambda time: _erlang(real(given["rate"]), lifetime.phases, real(time))
        case Weibull():
            return _weibull(**given)
        case LogNormal():
            return _log_normal(real(given["mu"]), real(given["sigma"]))
        case Uniform():
            return lambda time: _uniform(time, **given)
        case Probability():
            return lambda _: Sample(real(1 - given["value"]), real(given["value"]), mp.zero)
        case Custom():
            return lambda time: _custom(lifetime, time)


def _unborn() -> Sample:
    return Sample(mp.one, mp.zero, mp.zero)


def _by_hazard(total: Real, rate: Real) -> Sample:
    if total > _CERTAIN_HAZARD:
        return Sample(mp.zero, mp.one, mp.zero)
    lost = -mp.mag(total)
    if lost > mp.prec:
        return Sample(mp.one, total, rate)
    working = mp.exp(-total, prec=mp.prec + max(0, lost))
    return Sample(working, 1 - working, rate * working)


def _erlang(rate: Real, phases: int, time: Real) -> Sample:
    """The smaller side is a sum of Poisson terms, and the other is its complement."""
    mean = rate * time
    last = mean ** (phases - 1) * mp.exp(-mean) / mp.factorial(phases - 1)
    is_early = mean < phases
    term, step = (last * mean / phases if is_early else last), 1
    total = term
    while term > mp.eps * total:
        term *= mean / (phases + step) if is_early else (phases - step) / mean
        total, step = total + term, step + 1
    sides = (1 - total, total) if is_early else (total, 1 - total)
    return Sample(*sides, rate * last)


def _weibull(scale: Fraction, shape: Fraction, shift: Fraction) -> Curve:
    unit, power = real(scale), real(shape)

    def at(time: Fraction) -> Sample:
        if time <= shift:
            return _unborn()
        age = real(time - shift if shift else time)
        total = (age / unit) ** power
        return _by_hazard(total, power * total / age)

    return at


def _log_normal(mu: Real, sigma: Real) -> Curve:
    root_pi, spread = mp.sqrt(mp.pi), sigma * mp.sqrt(2)

    def at(time: Fraction) -> Sample:
        if not time:
            return _unborn()
        z = (mp.log(age := real(time)) - mu) / spread
        tail = mp.erfc(abs(z)) / 2
        sides = (1 - tail, tail) if z < 0 else (tail, 1 - tail)
        return Sample(*sides, mp.exp(-z * z) / (age * spread * root_pi))

    return at


def _uniform(time: Fraction, low: Fraction, high: Fraction) -> Sample:
    failed = (min(max(time, low), high) - low) / (high - low)
    return Sample(real(1 - failed), real(failed), real((low < time <= high) / (high - low)))


def _unavailability(law: Unavailability, time: Fraction) -> Sample:
    check_over_time(law.requirements, {MISSION_TIME.name: float(time)})
    chance = fraction(law.value, {MISSION_TIME.name: time})
    if not 0 <= chance <= 1:
        raise InputError("a probability lies outside [0, 1]")
    return Sample(real(1 - chance), real(chance), mp.zero)


def _custom(law: Custom, time: Fraction) -> Sample:
    if not time:
        return _unborn()
    # Enough bits for an exact time, and for a cdf that is written as 1 − something.
    bits = 2 * mp.prec + time.denominator.bit_length()
    with mp.workprec(bits), global_precision(bits):
        at = mpmath.mpf(real(time))
        failed, density = mp.mpf(law.cdf(at)), mp.mpf(law.pdf(at))
        return Sample(1 - failed if law.sf is None else mp.mpf(law.sf(at)), failed, density)


def check_precision(name: str, law: Custom, times: Iterable[Fraction]) -> None:
    """Refuse functions that compute in floats, which the slope of their cdf gives away."""
    with mp.workdps(60):
        for time in filter(None, times):
            step = time / 10**20
            try:
                before, now, after = (_custom(law, time + k * step) for k in (-1, 0, 1))
                slope = (after.failed - before.failed) / real(2 * step)
                gaps = (slope - now.density) * real(time), now.failed + now.working - 1
                is_precise = max(map(abs, gaps)) <= 1e-24 * (now.failed + now.density * real(time))
            except (TypeError, AttributeError, OverflowError):
                is_precise = False
            if not is_precise:
                raise Unsupported(
                    f'the functions of the lifetime of "{name}" agree to float precision at best',
                    hint="write them with mpmath to get more digits",
                )
