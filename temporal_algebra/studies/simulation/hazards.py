"""Each lifetime as its cumulative hazard, −log(survival), and the inverse of that.

The hazard that a unit has gathered when it fails is a standard exponential, whatever its law.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import (
    Custom,
    Erlang,
    Exponential,
    Lifetime,
    LogNormal,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.laws import law_at

_TABLE_ERROR = 1e-7
_MOST_TABLE_ROWS = 1_000_000
_LAST_AGE = 1e100
_ALMOST_ONE = 1 - 1e-15


class Hazard(NamedTuple):
    by_age: Callable[[Floats], Floats]
    age_at: Callable[[Floats], Floats]
    shortcut: Callable[[np.random.Generator, int], Floats] | None = None
    """Draws lives faster than `age_at` can."""

    def lives(self, rng: np.random.Generator, count: int) -> Floats:
        if self.shortcut:
            return self.shortcut(rng, count)
        return self.age_at(rng.standard_exponential(count))


def hazard_of(lifetime: Lifetime, oldest: float) -> Hazard:
    """`oldest` is the greatest age that can matter, and may be infinite."""
    value = {name: evaluate(q, {}) for name, q in quantities_of(lifetime).items()}
    match lifetime:
        case Exponential() | Erlang(phases=1):
            return _weibull(1 / value["rate"], 1, 0)
        case Erlang(phases=phases):
            return _erlang(value["rate"], phases)
        case Weibull():
            return _weibull(**value)
        case LogNormal():
            return _log_normal(**value)
        case Uniform():
            return _uniform(**value)
    assert isinstance(lifetime, Custom)
    return _tabulated(lifetime, oldest)


def _weibull(scale: float, shape: float, shift: float) -> Hazard:
    if shape == 1 and shift == 0:
        return Hazard(lambda age: age / scale, lambda hazard: hazard * scale)
    return Hazard(
        lambda age: (np.maximum(age - shift, 0) / scale) ** shape,
        lambda hazard: shift + scale * hazard ** (1 / shape),
    )


def _erlang(rate: float, phases: int) -> Hazard:
    from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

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


def _log_normal(mu: float, sigma: float) -> Hazard:
    from scipy.special import log_ndtr, ndtri_exp

    return Hazard(
        lambda age: -log_ndtr((mu - np.log(age)) / sigma),
        lambda hazard: np.exp(mu - sigma * ndtri_exp(-hazard)),
        lambda rng, count: rng.lognormal(mu, sigma, count),
    )


def _uniform(low: float, high: float) -> Hazard:
    return _interpolated(np.array([low, high]), np.array([0.0, 1.0]))


def _interpolated(ages: Floats, failed: Floats) -> Hazard:
    return Hazard(
        lambda age: -np.log1p(-np.interp(age, ages, failed)),
        lambda hazard: np.interp(-np.expm1(-hazard), failed, ages, right=math.inf),
    )


def _tabulated(lifetime: Custom, oldest: float) -> Hazard:
    """A user's function is too slow to invert at every draw, so a broken line stands for it."""

    def failed_by(ages: Floats) -> Floats:
        return np.asarray(law_at(lifetime, ages, Points()).failed[0])

    if not 0 < oldest < math.inf:
        oldest = 1e-30
        while oldest < _LAST_AGE and failed_by(np.array([oldest]))[0] < _ALMOST_ONE:
            oldest *= 2
    corners = [age for age in lifetime.breakpoints if 0 < age < oldest]
    ages = np.unique([0, *(oldest * 0.5 ** np.arange(500)), *corners])
    failed = failed_by(ages)
    rough = np.arange(len(ages) - 1)
    while len(rough):
        if len(ages) > _MOST_TABLE_ROWS:
            raise Unsupported("the cdf of a custom lifetime is too irregular to be sampled")
        middles = (ages[rough] + ages[rough + 1]) / 2
        exact = failed_by(middles)
        error = np.abs(exact - (failed[rough] + failed[rough + 1]) / 2)
        is_off = error > _TABLE_ERROR * (exact + 1e-6 * failed[-1]) + 4e-16 * (failed[-1] > 1e-6)
        is_off &= (ages[rough] < middles) & (middles < ages[rough + 1])
        ages, failed = np.insert(ages, rough + 1, middles), np.insert(failed, rough + 1, exact)
        left_halves = (rough + np.arange(len(rough)))[is_off]
        rough = np.sort(np.concatenate([left_halves, left_halves + 1]))
    if (np.diff(failed) < -1e-12).any():
        raise Unsupported("the cdf of a custom lifetime must not decrease")
    return _interpolated(ages, np.clip(np.maximum.accumulate(failed), 0, 1))
