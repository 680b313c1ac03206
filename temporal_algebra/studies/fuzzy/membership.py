"""The membership function of a result, drawn as straight lines between its cuts."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from temporal_algebra.numeric.grid import Floats


def membership(value: float, cuts: Sequence[tuple[float, float, float]]) -> float:
    """`cuts` are (level, low, high), by rising level. Outside the widest the degree is 0."""
    if not cuts[0][1] <= value <= cuts[0][2]:
        return 0.0
    for (level, low, high), (next_level, next_low, next_high) in pairwise(cuts):
        if not next_low <= value <= next_high:
            outer, inner = (low, next_low) if value < next_low else (high, next_high)
            if math.isinf(outer):
                return level
            return level + (next_level - level) * (value - outer) / (inner - outer)
    return cuts[-1][0]


def centroid(levels: Sequence[float], low: Floats, high: Floats) -> tuple[float, ...]:
    """The centre of the area under the membership function; the ends are [level, time]."""
    return tuple(_centroid(np.diff(levels), *ends) for ends in zip(low.T, high.T, strict=True))


def _centroid(steps: Floats, low: Floats, high: Floats) -> float:
    if not high[0] > low[0] or math.isinf(high[0]):
        return float(high[0])
    width, middle = (high - low) / (high[0] - low[0]), (high + low) / 2
    # Both are straight between levels, so Simpson's rule is exact for their product.
    moment = width * middle
    halfway = (width[1:] + width[:-1]) * (middle[1:] + middle[:-1])
    area = steps @ (width[1:] + width[:-1]) / 2
    return float(steps @ (moment[1:] + halfway + moment[:-1]) / 6 / area)
