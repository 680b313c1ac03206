"""The distribution at any time from repeated squaring, at a cost that stiffness hardly changes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.numeric.flow import Flow, Numbers

ACTIVITY = "following the chain"
_FEW_STATES = 100


def by_squaring(flow: Flow, times: Numbers, meter: Meter) -> Numbers:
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


def squared(power: Numbers) -> Numbers:
    """Rounding would double with every squaring, if the rows were not scaled back to one."""
    return _normalised(power @ power)


def _normalised(rows: Numbers) -> Numbers:
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
