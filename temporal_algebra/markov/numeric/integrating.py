"""Integrals over time of measures that change at very different speeds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from temporal_algebra.budget import Meter
from temporal_algebra.markov.numeric.flow import Numbers

_GROWTH = 3
_COARSE, _FINE = leggauss(12), leggauss(20)
_TOLERANCE = 1e-11


def integrals(
    measures: Callable[[Numbers], Numbers], ends: Numbers, pace: float, meter: Meter
) -> Numbers:
    """From zero to each end, of `measures` that give [point, time, measure].

    Panels grow geometrically from 1 / `pace`, and are halved where two of Gauss's rules differ.
    """
    last = ends.max(initial=0)
    count = math.ceil((math.log(last) + math.log(pace)) / math.log(_GROWTH)) if last * pace else 0
    edges = np.unique([0, *ends, *(last * (1 / _GROWTH) ** np.arange(1, count + 1))])
    low, high = edges[:-1], edges[1:]
    done: Numbers | float = 0.0
    while True:
        meter.tick("integrating over time")
        half = (high - low)[:, None] / 2
        nodes = low[:, None] + half * (1 + np.append(_COARSE[0], _FINE[0]))
        values = measures(nodes.ravel()).transpose(0, 2, 1)
        values = values.reshape(*values.shape[:2], *nodes.shape) * half
        coarse, fine = (
            values[..., : len(_COARSE[0])] @ _COARSE[1],
            values[..., len(_COARSE[0]) :] @ _FINE[1],
        )
        counts = high[:, None] <= ends
        estimate = done + fine @ counts
        scale = np.where(counts, estimate[:, :, None, :], math.inf).min(axis=3, initial=math.inf)
        is_rough = (np.abs(fine - coarse) > _TOLERANCE * scale + 1e-290).any(axis=(0, 1))
        if not is_rough.any():
            return np.asarray(estimate.transpose(0, 2, 1))
        done = done + fine[..., ~is_rough] @ counts[~is_rough]
        low, high = low[is_rough], high[is_rough]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
