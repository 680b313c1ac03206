"""Grassmann, Taksar and Heyman's elimination of states, in blocks.

The diagonal is never stored: it is the sum of a state's other rates and of its leak, the rate at
which it leaves the states in hand. So nothing is subtracted, and stiffness costs no digits.
"""

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.numeric.flow import Numbers

_BLOCK = 96
_BLOCK_OF_DECIMALS = 4


def eliminated(rates: Numbers, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """The mean time spent in each state before leaking away, as [point, state].

    `rates` is [point, source, target], and is overwritten.
    """
    size = rates.shape[1]
    step = _BLOCK if rates.dtype == float else _BLOCK_OF_DECIMALS
    leak, time = leak[:, :, None].copy(), inflow[:, None, :].copy()
    blocks = [slice(max(0, end - step), end) for end in range(size, 0, -step)]
    for block in blocks:
        meter.tick("eliminating states", size - block.stop)
        rest = slice(0, block.start)
        leaving = leak[:, block] + rates[:, block, rest].sum(axis=2, keepdims=True)
        stay = _stay_times(rates[:, block, block], leaving)
        time[:, :, block] = time[:, :, block] @ stay
        # States are numbered breadth first, so early ones seldom touch a late block.
        rows, columns = _occupied(rates[:, rest, block], 2), _occupied(rates[:, block, rest], 1)
        rates[:, rows, block] = rates[:, rows, block] @ stay
        time[:, :, columns] += time[:, :, block] @ rates[:, block, columns]
        leak[:, rows] += rates[:, rows, block] @ leak[:, block]
        rates[:, rows, columns] += rates[:, rows, block] @ rates[:, block, columns]
    for block in reversed(blocks):
        time[:, :, block] += time[:, :, : block.start] @ rates[:, : block.start, block]
    return time[:, 0]


def _occupied(strip: Numbers, across: int) -> slice:
    used = (strip != 0).any(axis=(0, across))
    return slice(int(used.argmax()) if used.any() else len(used), len(used))


def _stay_times(rates: Numbers, leak: Numbers) -> Numbers:
    """[point, i, j]: the mean time spent in j after a start in i. Gauss and Jordan's scheme."""
    size = rates.shape[1]
    identity = np.broadcast_to(np.eye(size, dtype=rates.dtype), rates.shape)
    table = np.concatenate([rates, leak, identity], axis=2)
    for state in range(size):
        # Only these columns can be filled in the pivot's row.
        active = slice(state + 1, size + state + 2)
        row = table[:, state, active]
        row /= row[:, : size - state].sum(axis=1, keepdims=True)
        table[:, state, state] = 0
        table[:, :, active] += table[:, :, state, None] * row[:, None, :]
    return table[:, :, size + 1 :]
