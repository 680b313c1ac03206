"""The curve of a standby pair, by tanh-sinh quadrature, which takes poles at both ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.quantitative.laws import Curve

_REACH = 5.5
_COARSEST_STEP = 1 / 8
_FINEST_STEP = 1 / 1024
_MASS_TOLERANCE = 1e-10
_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Side:
    """A primary or a spare, at one parameter point."""

    at: Callable[[Floats], Curve]
    corners: Sequence[float]
    mass_error: float = 0.0
    """How far the density is from adding up to the distribution, where both come from a grid."""


def standby_curve(
    primary: Side, spare: Side, dormancy: float, times: Floats, finesse: int, meter: Meter
) -> Curve:
    """The spare waits at `dormancy` times its speed of ageing until the primary fails.

    Each increase of `finesse` halves the step. Where the two probabilities do not add up to 1,
    the nodes have missed some of the primary's mass, and the step is halved further.
    """
    flat = times.ravel()
    now = primary.at(flat)
    sums = np.zeros((3, len(flat)))
    unsettled = np.flatnonzero(flat > 0)
    step = max(_COARSEST_STEP / 2**finesse, _FINEST_STEP)
    while len(unsettled):
        if step < _FINEST_STEP:
            cause = "the integral for a spare gate did not reach its accuracy"
            raise BudgetExceeded(cause, hint="try --digits 12, or simulate")
        rows = max(1, int(_CELLS_AT_ONCE * step / _REACH))
        for first in range(0, len(unsettled), rows):
            meter.tick("integrating a spare gate")
            chosen = unsettled[first : first + rows]
            sums[:, chosen] = _integrals(primary, spare, dormancy, flat[chosen], step)
        missing = np.abs(sums[0] + sums[1] - now.failed)[unsettled]
        unsettled, step = unsettled[missing > _MASS_TOLERANCE + 10 * primary.mass_error], step / 2
    density = sums[2] + now.density * spare.at(dormancy * flat).failed
    return Curve(*(part.reshape(times.shape) for part in (sums[0], sums[1] + now.working, density)))


def _integrals(primary: Side, spare: Side, dormancy: float, t: Floats, step: float) -> Floats:
    """Integrate the spare's curve against the primary's density, corner to corner."""
    cuts = [0 * t, t, *(np.minimum(corner, t) for corner in primary.corners)]
    if dormancy != 1:
        cuts.extend(np.clip((t - age) / (1 - dormancy), 0, t) for age in spare.corners)
    bounds = np.sort(cuts, axis=0)[..., None]
    steps = np.arange(-_REACH, _REACH + step / 2, step)
    growth = np.exp(math.pi * np.sinh(steps))
    from_left, from_right = growth / (1 + growth), 1 / (1 + growth)
    weights = step * math.pi * np.cosh(steps) * from_left * from_right
    total = np.zeros((3, len(t)))
    for left, right in pairwise(bounds):
        rows = np.flatnonzero(right[:, 0] > left[:, 0])
        width = (right - left)[rows]
        failure = left[rows] + width * from_left
        # Measured from the right end, the time in use keeps its digits next to the spare's pole.
        in_use = (t[:, None] - right)[rows] + width * from_right
        with np.errstate(all="ignore"):
            terms = np.array(spare.at(dormancy * failure + in_use)) * primary.at(failure).density
            total[:, rows] += np.nan_to_num(terms * width, posinf=0) @ weights
    return total
