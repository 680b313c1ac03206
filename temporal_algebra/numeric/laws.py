"""Distribution, survival and density of each kind of lifetime, in double precision."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from temporal_algebra.errors import InputError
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
from temporal_algebra.model.points import Points, evaluate_floats
from temporal_algebra.model.quantities import MISSION_TIME
from temporal_algebra.model.requirements import check_over_time
from temporal_algebra.numeric.grid import Floats

_LONG_FAILED = 1e-15


class Curve(NamedTuple):
    """Each is computed on its own, so that neither probability loses digits near 1."""

    failed: Floats
    working: Floats
    density: Floats


def law_at(lifetime: Lifetime, times: Floats, points: Points) -> Curve:
    """The curve as [point, *times' axes], with one point if no parameter is involved.

    Where the density jumps it takes its value from the left, save at time zero.
    """
    t = times[None]

    def value(name: str) -> Floats:
        return points.of(getattr(lifetime, name)).reshape(-1, *[1] * times.ndim)

    with np.errstate(all="ignore"):
        match lifetime:
            case Exponential():
                return _exponential(_at_least(0, value("rate")), t)
            case Erlang():
                return _erlang(_at_least(0, value("rate")), lifetime.phases, t)
            case Weibull():
                scale, shape = _at_least(1e-308, value("scale")), _at_least(1e-308, value("shape"))
                return _weibull(scale, shape, _at_least(0, value("shift")), t)
            case LogNormal():
                return _log_normal(value("mu"), _at_least(1e-308, value("sigma")), t)
            case Uniform():
                return _uniform(_at_least(0, value("low")), value("high"), t)
            case Probability():
                return _chance(value("value") + 0 * t, density=0.0)
            case Unavailability():
                known = {n: v.reshape(-1, *[1] * times.ndim) for n, v in points.values.items()}
                known[MISSION_TIME.name] = t
                check_over_time(lifetime.requirements, known)
                chance = evaluate_floats(lifetime.value, known)
                return _chance(chance + 0 * t, density=math.nan)
            case Custom():
                return _custom(lifetime, t)


def corners(lifetime: Lifetime, points: Points) -> list[float]:
    """The positive times at which the density is not smooth."""
    if isinstance(lifetime, Custom):
        found = list(lifetime.breakpoints)
    else:
        named = quantities_of(lifetime)
        found = [t for k in ("shift", "low", "high") if k in named for t in points.of(named[k])]
    return sorted({float(time) for time in found if time > 0})


def _at_least(least: float, values: Floats) -> Floats:
    if (values < least).any():
        raise InputError(f"the parameters give a lifetime the impossible value {values.min():g}")
    return values


def _exponential(rate: Floats, t: Floats) -> Curve:
    exponent = -rate * t
    working = np.exp(exponent)
    return Curve(-np.expm1(exponent), working, rate * working)


def _erlang(rate: Floats, phases: int, t: Floats) -> Curve:
    from scipy.special import gammainc, gammaincc, xlogy

    x = rate * t
    density = rate * np.exp(xlogy(phases - 1, x) - x - math.lgamma(phases))
    return Curve(gammainc(phases, x), gammaincc(phases, x), density)


def _weibull(scale: Floats, shape: Floats, shift: Floats, t: Floats) -> Curve:
    age = np.maximum(t - shift, 0) / scale
    hazard = age**shape
    working = np.exp(-hazard)
    running = ((t > shift) | (shift == 0)) & (working > 0)
    density = np.where(running, shape / scale * age ** (shape - 1) * working, 0)
    return Curve(-np.expm1(-hazard), working, density)


def _log_normal(mu: Floats, sigma: Floats, t: Floats) -> Curve:
    from scipy.special import ndtr

    z = (np.log(t) - mu) / sigma
    density = np.where(t > 0, np.exp(-z * z / 2) / (t * sigma * math.sqrt(2 * math.pi)), 0)
    return Curve(ndtr(z), ndtr(-z), density)


def _uniform(low: Floats, high: Floats, t: Floats) -> Curve:
    width = _at_least(1e-308, high - low)
    inside = ((t > low) | (low == 0)) & (t <= high)
    return Curve(
        np.clip((t - low) / width, 0, 1), np.clip((high - t) / width, 0, 1), inside / width
    )


def _chance(chance: Floats, density: float) -> Curve:
    if not ((chance >= 0) & (chance <= 1)).all():
        raise InputError("a probability lies outside [0, 1]")
    return Curve(chance, 1 - chance, np.full_like(chance, density))


def _custom(lifetime: Custom, t: Floats) -> Curve:
    times, position = np.unique(t, return_inverse=True)
    rows = np.tile([1.0, 0.0, 0.0], (len(times), 1))
    for index, time in enumerate(times.tolist()):
        try:
            rows[index] = _custom_at(lifetime, time)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, OverflowError) and _has_long_failed(lifetime, time):
                break
            raise InputError(f"a custom lifetime fails at time {time:g}: {error}") from error
    return Curve(*rows[position.ravel()].T.reshape(3, *t.shape))


def _has_long_failed(lifetime: Custom, time: float) -> bool:
    """A user's formula may overflow far out, where its value no longer matters."""
    while time := time / 2:
        with suppress(ArithmeticError, ValueError):
            return _custom_at(lifetime, time)[1] <= _LONG_FAILED
    return False


def _custom_at(lifetime: Custom, time: float) -> tuple[float, float, float]:
    failed = float(lifetime.cdf(time)) if time else 0.0
    working = float(lifetime.sf(time)) if time and lifetime.sf else 1 - failed
    density = float(lifetime.pdf(max(math.nextafter(time, 0), 1e-300)))
    if not (abs(failed - 0.5) <= 0.5 + 1e-12 and density >= 0):
        raise ValueError("it needs a cdf within [0, 1] and a pdf of zero or more")
    return failed, working, density
