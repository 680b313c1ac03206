"""The mean time to failure as the area under the top's survival curve."""

import math

import numpy as np

from temporal_algebra.errors import InputError
from temporal_algebra.model.lifetimes import Custom, Lifetime
from temporal_algebra.model.points import Points
from temporal_algebra.quantitative.accuracy import AGREEMENT, refined
from temporal_algebra.quantitative.evaluation import Evaluator
from temporal_algebra.quantitative.grid import Floats, Grid
from temporal_algebra.quantitative.laws import corners, law_at
from temporal_algebra.quantitative.meshing import first_grid, laws_with_memory, rates_of

_MEAN_LIVES_TO_HORIZON = 48
_NEGLIGIBLE_TAIL = 1e-12
_LAST_TIME = 1e140
_LADDER = np.logspace(-100, 140, 481)


class UnsteadyRace(Exception):
    """The best decision of a race depends on the time left, so no one curve belongs to it."""


def area_under_survival(evaluator: Evaluator, points: Points, worst: bool) -> Floats:
    """Infinite where the survival curve has not died out by the end of time."""
    top = len(evaluator.plan.parts) - 1
    parts = evaluator.parts_under([top])
    horizon = time_scale(evaluator, points)
    laws = laws_with_memory(parts.values())
    start = min([horizon, *(_median(law, points) for law in laws)])

    def areas(grid: Grid, finesse: int) -> tuple[Grid, Floats, Floats]:
        values = evaluator.on_grid([top], grid, points, worst, finesse)
        if not values.races_are_steady:
            raise UnsteadyRace
        # A constant top has one value, not one for each point and time.
        shape = (points.count, *values.grid.times.shape)
        working = np.broadcast_to(values.outcomes[top].probability[0], shape)
        area = values.grid.panel_integrals(working).sum(axis=-1)
        if not (working[..., -1, -1] > _NEGLIGIBLE_TAIL).all():
            _check_tails(laws, working, values.grid, area.min(), points)
        return values.grid, area, np.abs(working[..., -1, -1]) * horizon > _NEGLIGIBLE_TAIL * area

    while True:
        grid = first_grid(parts, np.array([start, horizon]), points, evaluator.meter)
        grid, coarse, endless = areas(grid, 0)
        if not endless.any() or horizon >= _LAST_TIME:
            break
        horizon = min(_LAST_TIME, horizon * max(4, horizon / start) ** 0.5)

    def finite_areas(finer: Grid, finesse: int) -> tuple[Grid, Floats]:
        used, area, _ = areas(finer, finesse) if finesse else (grid, coarse, endless)
        return used, np.where(endless, 0, area)

    return np.where(endless, math.inf, refined(grid, finite_areas))


def _check_tails(
    laws: list[Lifetime], working: Floats, grid: Grid, area: float, points: Points
) -> None:
    """Refuse where the mean rests on a tail that ``1 - cdf`` has rounded away."""
    for law in laws:
        if isinstance(law, Custom) and law.sf is None:
            end = _time_to(0, law, points)
            at_stake = (working * grid.times)[..., grid.times > end / 1e3].max(initial=0)
            if min(at_stake, end * 1e-16) > AGREEMENT * area:
                cause = "the mean time to failure rests on the long tail of a custom lifetime"
                raise InputError(cause, hint="give its sf as well")


def time_scale(evaluator: Evaluator, points: Points) -> float:
    """A time by which all that can fail almost surely has."""
    rates = rates_of(evaluator.plan.parts, points)
    times = [_MEAN_LIVES_TO_HORIZON / rates[rates > 0].min()] if rates.any() else []
    for law in laws_with_memory(evaluator.plan.parts):
        times.extend([_time_to(1e-18, law, points), *corners(law, points)])
    return min(max(times, default=1.0), _LAST_TIME)


def _median(law: Lifetime, points: Points) -> float:
    return _time_to(0.5, law, points)


def _time_to(survival: float, law: Lifetime, points: Points) -> float:
    """About when a law's survival falls to some level."""
    # A user's functions may overflow far out, so they are followed only as far as needed.
    for times in np.array_split(_LADDER, len(_LADDER) if isinstance(law, Custom) else 1):
        reached = (law_at(law, times, points).working <= survival).all(axis=0)
        if reached.any():
            return float(times[reached.argmax()])
    return _LAST_TIME
