"""The cumulative hazard of any lifetime and its inverse, from which simulation draws lives."""

import math

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import Hazard, Lifetime, corners, interpolated_hazard, law_at
from temporal_algebra.model.points import Points

_TABLE_ERROR = 1e-7
_MOST_TABLE_ROWS = 1_000_000
_LAST_AGE = 1e100
_ALMOST_ONE = 1 - 1e-15


def hazard_of(lifetime: Lifetime, oldest: float) -> Hazard:
    """The law's own hazard, or else a table up to `oldest`, the greatest age that can matter."""
    return lifetime.hazard() or _tabulated(lifetime, oldest)


def _tabulated(lifetime: Lifetime, oldest: float) -> Hazard:
    """A broken line stands for the cdf, which would be too slow to invert at every draw."""

    def failed_by(ages: Floats) -> Floats:
        return np.asarray(law_at(lifetime, ages, Points()).failed[0])

    if not 0 < oldest < math.inf:
        oldest = 1e-30
        while oldest < _LAST_AGE and failed_by(np.array([oldest]))[0] < _ALMOST_ONE:
            oldest *= 2
    kinks = [age for age in corners(lifetime, Points()) if age < oldest]
    ages = np.unique([0, *(oldest * 0.5 ** np.arange(500)), *kinks])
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
    return interpolated_hazard(ages, np.clip(np.maximum.accumulate(failed), 0, 1))
