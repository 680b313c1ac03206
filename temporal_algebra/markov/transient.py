"""Whether a chain is up or down at given times, and how fast it goes down.

Small chains use scaling and squaring of the matrix exponential, whose cost stiffness hardly changes
(Moler and Van Loan, "Nineteen Dubious Ways to Compute the Exponential of a Matrix"). Large ones use
uniformisation (Jensen, "Markoff Chains as an Aid in the Study of Markoff Processes"), which stops
once the distribution keeps its shape. The *pace* is the uniformisation rate.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags
from temporal_algebra.budget import Meter
from temporal_algebra.markov.generator import Flow, Numbers

_NEGLIGIBLE = 1e-280
_SAME_SHAPE = 1e-11
_SAME_LIMIT = 1e-9
_FIRST_LOOK = 16
ACTIVITY = "following the chain"
_FEW_STATES = 100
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
    """A chain's measures at any times, by squaring or uniformisation, whichever is less work."""

    def __init__(self, flow: Flow, failed: Flags, meter: Meter) -> None:
        self._flow, self._rewards, self._meter = flow, rewards_of(flow, failed), meter
        is_large = flow.size > _ALWAYS_DENSE
        self._uniformised = [
            _Uniformised(flow.at([point]), self._rewards[point], meter)
            for point in range(flow.points if is_large else 0)
        ]

    def at(self, times: Numbers) -> Numbers:
        """[point, time, measure], with the measures of `rewards_of`."""
        flow = self._flow
        if not len(times):
            return np.zeros((flow.points, 0, 3))
        if self._uniformised and all(
            chain.reaches(times.max(), self._patience) for chain in self._uniformised
        ):
            return np.array([[chain.at(time) for time in times] for chain in self._uniformised])
        return np.asarray(_by_squaring(flow, times, self._meter) @ self._rewards)

    @property
    def _patience(self) -> float:
        """How many jumps cost about as much as squaring."""
        flow = self._flow
        if flow.size > _NEVER_DENSE:
            return math.inf
        return flow.size**3 / (len(flow.source) + 10_000)


def _by_squaring(flow: Flow, times: Numbers, meter: Meter) -> Numbers:
    """[point, time, state]. Each time is a short remainder and a sum of doubled steps."""
    from scipy.sparse import csr_array

    jump, pace = with_even_pace(flow)
    step = 2.0 ** -math.ceil(math.log2(4 * pace.max() or 1))
    factor = csr_array(jump[0]) if flow.points == 1 and flow.size > _FEW_STATES else None

    def once(rows: Numbers) -> Numbers:
        return np.asarray(rows @ jump if factor is None else (rows[0] @ factor)[None])

    rest = np.fmod(times, step)[:, None]
    start = np.repeat(flow.start[:, None, :], len(times), axis=1)
    mass = exponential_series(start, lambda rows: once(rows) * rest, 1e-17, meter)
    if step <= times.max():
        identity = np.broadcast_to(np.eye(flow.size), jump.shape)
        power = exponential_series(identity, lambda rows: once(rows) * step, 1e-17, meter)
    while step <= times.max():
        meter.tick(ACTIVITY)
        due = np.fmod(times, 2 * step) >= step
        mass[:, due] = mass[:, due] @ power
        step *= 2
        if step <= times.max():
            power = squared(power)
    return mass


def with_even_pace(flow: Flow) -> tuple[Numbers, Numbers]:
    """The rates with loops that make each row sum to the same pace, and that pace per point."""
    jump, leaving = flow.dense(), flow.rate_into()
    pace, states = leaving.max(axis=1), np.arange(flow.size)
    jump[:, states, states] = pace[:, None] - leaving
    return jump, pace


def exponential_series(
    rows: Numbers, advance: Callable[[Numbers], Numbers], tolerance: Any, meter: Meter
) -> Numbers:
    """Distributions times the exponential of `advance`, scaled back to sum to one."""
    total, term, order = rows.copy(), rows, 0
    while (term > tolerance * total).any():
        order += 1
        meter.tick(ACTIVITY, order)
        term = advance(term) / order
        total += term
    return _normalised(total)


def matrix_exponential(jump: Numbers, halvings: int, tolerance: Any, meter: Meter) -> Numbers:
    """The chances to move over a time, from the `with_even_pace` rates times that time."""
    step, identity = jump / 2**halvings, np.eye(jump.shape[-1], dtype=jump.dtype) + 0 * jump
    power = exponential_series(identity, lambda rows: rows @ step, tolerance, meter)
    for _ in range(halvings):
        meter.tick(ACTIVITY)
        power = squared(power)
    return power


def squared(power: Numbers) -> Numbers:
    """Rounding would double with every squaring, if the rows were not scaled back to one."""
    return _normalised(power @ power)


def _normalised(rows: Numbers) -> Numbers:
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))


class _Uniformised:
    """Uniformisation at one point. It keeps each jump's measures, so more times cost little."""

    def __init__(self, flow: Flow, rewards: Numbers, meter: Meter) -> None:
        leaving = flow.rate_into()[0]
        self._pace = _LAZINESS * leaving.max() or 1.0
        moving = leaving > 0
        inner, leak = flow.within(moving, flow.start)
        self._chain = JumpChain(inner.sparse(), leak[0], self._pace, inner.start[0], meter)
        # What reaches a state that is never left is counted as it arrives.
        arriving = (flow.sparse() @ (rewards * ~moving[:, None]))[moving] / self._pace
        self._reading = np.vstack([rewards[moving].T, arriving.T])
        self._at_rest = flow.start[0, ~moving] @ rewards[~moving]
        self._readings = [self._reading @ self._chain.mass]
        self._tabulate()

    def reaches(self, time: float, patience: float) -> bool:
        """Whether `time` is covered, or the distribution has settled, within `patience` jumps."""
        chain, needed = self._chain, _window(self._jumps_by(time))[1]
        while not chain.is_settled and chain.jumps < min(needed, patience):
            chain.step()
            self._readings.append(self._reading @ chain.mass)
        self._tabulate()
        return chain.is_settled or chain.jumps >= needed

    def at(self, time: float) -> Numbers:
        mean, known, decay = self._jumps_by(time), self._chain.jumps, self._decay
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
        self._table, self._decay = moving + resting, self._chain.decay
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
    """Poisson's probabilities, built outwards from the mode to keep their digits.

    As in Fox and Glynn, "Computing Poisson Probabilities".
    """
    mode = int(mean) - jumps[0]
    falling = np.cumprod(jumps[mode:0:-1] / mean)[::-1]
    weights = np.concatenate([falling, [1.0], np.cumprod(mean / jumps[mode + 1 :])])
    return np.asarray(weights / weights.sum())


class JumpChain:
    """A distribution that follows the uniformised chain, one jump at a time.

    `pace` is above every rate of leaving, and each state may have its own. `rates` is sparse, and
    `leak` leads out of its states.
    """

    def __init__(
        self, rates: Any, leak: Numbers, pace: Numbers | float, mass: Numbers, meter: Meter
    ) -> None:
        from scipy.sparse import diags_array

        scale = np.broadcast_to(1 / pace, leak.shape)
        staying = 1 - (rates.sum(axis=1) + leak) * scale
        self._jump = (diags_array(scale) @ rates + diags_array(staying)).T.tocsr()
        self._leak, self._meter = leak * scale, meter
        self.mass = self._earlier = mass
        self.jumps, self._next_look = 0, _FIRST_LOOK
        self._next_trial = 0
        self.is_settled = False
        """Whether every further jump just scales the mass, by 1 − `decay`."""

    @property
    def decay(self) -> float:
        total = self.mass.sum()
        return float(self.mass @ self._leak / total) if total else 0.0

    def step(self) -> None:
        self.mass = self._jump @ self.mass
        self.jumps += 1
        self._meter.tick(ACTIVITY, self.jumps)
        if self.jumps == self._next_look:
            self._next_look += max(_FIRST_LOOK, self.jumps // 8)
            self.mass[self.mass < _NEGLIGIBLE**1.05] = 0
            if self.jumps >= self._next_trial and _alike(self.mass, self._earlier, _SAME_SHAPE):
                self.is_settled, self._next_trial = self._is_the_limit(), 4 * self.jumps
            self._earlier = self.mass

    def _is_the_limit(self) -> bool:
        """Two regions that hardly communicate look settled too, but not from inside one of them."""
        if not self.mass.any():
            return True
        trial = np.zeros_like(self.mass)
        trial[self.mass.argmax()] = 1
        for jumps in range(1, 3 * self.jumps):
            self._meter.tick(ACTIVITY, self.jumps + jumps)
            trial = self._jump @ trial
            if jumps % _FIRST_LOOK == 0 and _alike(self.mass, trial, _SAME_LIMIT):
                return True
        return False


def _alike(mass: Numbers, other: Numbers, tolerance: float) -> bool:
    """Whether one is a multiple of the other in every state, however improbable."""
    counted = mass > _NEGLIGIBLE
    ratio = other[counted] / mass[counted]
    return not len(ratio) or bool(0 < ratio.max() <= ratio.min() * (1 + tolerance))
