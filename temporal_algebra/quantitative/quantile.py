"""The time at which a given unreliability is reached."""

import math

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.quantitative.solving import AnySolver

_LOG_TIMES = [2.0**power for power in range(1, 9)]
"""How far from time 1 the search looks, step by step; the last is beyond 1e100."""


def time_to_reach(level: float, solver: AnySolver) -> float:
    """The first time with this unreliability, open races going the worst way; infinite if none."""
    from scipy.optimize import brentq

    if not 0 < level < 1:
        raise InputError(f"an unreliability to reach must lie between 0 and 1, not {level:g}")

    def excess(log_time: float) -> float:
        times = [math.exp(log_time)]
        if level < 0.5:
            return float(solver.unreliability(times).item() / level - 1)
        return float(1 - solver.reliability(times).item() / (1 - level))

    if excess(-math.inf) >= 0:
        return 0.0
    near, reached = 0.0, excess(0.0) >= 0
    for distance in _LOG_TIMES:
        far = -distance if reached else distance
        if (excess(far) > 0) != reached:
            # The logarithm tames a curve that spans hundreds of decades.
            return math.exp(brentq(lambda x: math.asinh(excess(x)), near, far, xtol=1e-12))
        near = far
    if reached:
        return 0.0
    late, last = solver.unreliability([math.exp(near / 2), math.exp(near)])[0]
    if not math.isclose(late, last, rel_tol=1e-8):
        cause = f"the unreliability is below {level:g} at time 1e100, and still rising"
        raise Unsupported(cause, hint="check the rates and their unit")
    return math.inf
