"""Whether a chain is up or down at given times, and how fast it goes down."""

import math

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Flags
from temporal_algebra.markov.numeric.flow import Flow, Numbers
from temporal_algebra.markov.numeric.squaring import by_squaring
from temporal_algebra.markov.numeric.walking import Walk

_ALWAYS_DENSE = 64
_NEVER_DENSE = 6000
_LAZINESS = 1.1
_DEVIATIONS = 38
"""Beyond so many standard deviations, Poisson's probabilities are below the range of floats."""


def rewards_of(flow: Flow, failed: Flags) -> Numbers:
    """[point, state, measure]; the measures are down, up, and the rate of going down."""
    sides = np.array([failed, ~failed], int).astype(flow.rates.dtype)
    return np.stack(np.broadcast_arrays(*sides, flow.rate_into(failed) * sides[1]), axis=-1)


class Transient:
    """Small chains are squared. Large ones are followed jump by jump, unless that takes longer."""

    def __init__(self, flow: Flow, failed: Flags, meter: Meter) -> None:
        self._flow, self._rewards, self._meter = flow, rewards_of(flow, failed), meter
        is_large = flow.size > _ALWAYS_DENSE
        self._walks = [
            _Uniformised(flow.at([point]), self._rewards[point], meter)
            for point in range(flow.points if is_large else 0)
        ]

    def at(self, times: Numbers) -> Numbers:
        """[point, time, measure], with the measures of `rewards_of`."""
        flow = self._flow
        if not len(times):
            return np.zeros((flow.points, 0, 3))
        if self._walks and all(walk.reaches(times.max(), self._patience) for walk in self._walks):
            return np.array([[walk.at(time) for time in times] for walk in self._walks])
        return np.asarray(by_squaring(flow, times, self._meter) @ self._rewards)

    @property
    def _patience(self) -> float:
        """How many jumps cost about as much as squaring."""
        flow = self._flow
        if flow.size > _NEVER_DENSE:
            return math.inf
        return flow.size**3 / (len(flow.source) + 10_000)


class _Uniformised:
    """The measures after each jump are kept, so that further times cost next to nothing."""

    def __init__(self, flow: Flow, rewards: Numbers, meter: Meter) -> None:
        leaving = flow.rate_into()[0]
        self._pace = _LAZINESS * leaving.max() or 1.0
        moving = leaving > 0
        inner, leak = flow.within(moving, flow.start)
        self._walk = Walk(inner.sparse(), leak[0], self._pace, inner.start[0], meter)
        # What reaches a state that is never left is counted as it arrives.
        arriving = (flow.sparse() @ (rewards * ~moving[:, None]))[moving] / self._pace
        self._reading = np.vstack([rewards[moving].T, arriving.T])
        self._at_rest = flow.start[0, ~moving] @ rewards[~moving]
        self._readings = [self._reading @ self._walk.mass]
        self._tabulate()

    def reaches(self, time: float, patience: float) -> bool:
        """Go on until `time` is covered, or the walk has settled, or patience has run out."""
        walk, needed = self._walk, _window(self._jumps_by(time))[1]
        while not walk.is_settled and walk.jumps < min(needed, patience):
            walk.step()
            self._readings.append(self._reading @ walk.mass)
        self._tabulate()
        return walk.is_settled or walk.jumps >= needed

    def at(self, time: float) -> Numbers:
        mean, known, decay = self._jumps_by(time), self._walk.jumps, self._decay
        if _window(mean * (1 - decay))[0] > known:
            return self._beyond(np.array([-mean * decay - known * math.log1p(-decay)])).ravel()
        low, high = _window(mean)
        jumps = np.arange(int(low), int(high) + 1)
        weights = _poisson(mean, jumps)
        inside = jumps <= known
        later = self._beyond((jumps[~inside] - known) * math.log1p(-decay))
        return np.asarray(weights[inside] @ self._table[jumps[inside]] + weights[~inside] @ later)

    def _jumps_by(self, time: float) -> float:
        return min(float(self._pace) * float(time), 1e300)

    def _tabulate(self) -> None:
        moving, arriving = np.hsplit(np.array(self._readings), 2)
        resting = np.cumsum(np.vstack([self._at_rest, arriving[:-1]]), axis=0)
        self._table, self._decay = moving + resting, self._walk.decay
        self._last = moving[-1], arriving[-1], resting[-1]

    def _beyond(self, log_share: Numbers) -> Numbers:
        """The measures once the settled mass has shrunk to a share of what it was."""
        moving, arriving, resting = self._last
        gone = -np.expm1(log_share) / (self._decay or 1)
        return np.asarray(resting + np.outer(np.exp(log_share), moving) + np.outer(gone, arriving))


def _window(mean: float) -> tuple[float, float]:
    spread = _DEVIATIONS * math.sqrt(mean)
    return max(0.0, mean - spread), mean + spread + 200 * (mean > 0)


def _poisson(mean: float, jumps: Numbers) -> Numbers:
    """Built outwards from the mode, where the closed form would lose digits."""
    mode = int(mean) - jumps[0]
    falling = np.cumprod(jumps[mode:0:-1] / mean)[::-1]
    weights = np.concatenate([falling, [1.0], np.cumprod(mean / jumps[mode + 1 :])])
    return np.asarray(weights / weights.sum())
