"""Chooses the first grid for a plan: fine where rates are fast or a density is rough."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from temporal_algebra.arrays import Floats, distinct
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import TIMED, Component, Leaf, Part, Standby, parts_read_by
from temporal_algebra.errors import InputError
from temporal_algebra.model.lifetimes import (
    Curve,
    Custom,
    Erlang,
    Exponential,
    Lifetime,
    Probability,
    corners,
    law_at,
)
from temporal_algebra.model.points import Points
from temporal_algebra.numeric.grid import Grid

_FAILURES_IN_FIRST_PANEL = 12.0
_EDGES_FOR_A_COARSE_START = 10_000
_MOST_TIMES_AS_EDGES = 8
_INTEGRATIONS_PER_PANEL = 12
_MOST_EVEN_PANELS = 32
_MOST_CORNERS = 200
_PANELS_AFTER_A_CORNER = 6
_MASS_TOLERANCE = 1e-12
_MOST_ROUGH_PANELS = 2000


def rates_of(parts: Iterable[Part], points: Points) -> Floats:
    """The constant rates in some parts, as [rate, point]."""
    rows = [np.empty((0, points.count))]
    for part in parts:
        if isinstance(part, Leaf) and isinstance(part.lifetime, Exponential | Erlang):
            rows.append(points.table((part.lifetime.rate,)))
        elif isinstance(part, Component):
            timed = np.flatnonzero(np.bincount(part.label[part.kind[part.source] == TIMED]))
            rows.append(points.table(part.weights)[timed[timed < len(part.weights)]])
    return np.concatenate(rows)


def laws_with_memory(parts: Iterable[Part]) -> list[Lifetime]:
    """The distinct laws of the leaves whose hazard rate is not constant."""
    leaves = dict.fromkeys(part.lifetime for part in parts if isinstance(part, Leaf))
    return [law for law in leaves if not isinstance(law, Exponential | Probability)]


def corners_by_part(parts: dict[int, Part], points: Points, meter: Meter) -> dict[int, list[float]]:
    """The times at which each part's density may not be smooth."""
    found: dict[int, list[float]] = {}
    for number, part in parts.items():
        times = {time for read in parts_read_by(part) for time in found[read]}
        if isinstance(part, Leaf):
            times.update(corners(part.lifetime, points))
        elif isinstance(part, Component) and part.ageing and times:
            from temporal_algebra.numeric.ageing import AgeingCurves, integrals_of

            solved, own = integrals_of(part, parts, meter), [found[n] for n in part.clocks]
            times.update(*(AgeingCurves(solved, own, p).corners() for p in points.chunks(1)))
        elif isinstance(part, Standby):
            for speed in set(points.of(part.dormancy).tolist()):
                for age in (0.0, *found[part.spare]):
                    times.update(age + (1 - speed) * start for start in found[part.primary])
                    times.add(age / speed if speed else 0.0)
        found[number] = sorted(time for time in times if time > 0)[:_MOST_CORNERS]
    return found


def first_grid(parts: dict[int, Part], times: Floats, points: Points, meter: Meter) -> Grid:
    """A grid that reaches the given positive times."""
    standbys = [part for part in parts.values() if isinstance(part, Standby)]
    # A spare that ages faster asleep is looked up beyond the mission time.
    end = times.max() * math.prod(max(1.0, points.of(s.dormancy).max()) for s in standbys)
    fastest = rates_of(parts.values(), points).sum(axis=0).max()
    # With many edges, a round of refinement more costs less than a panel too many.
    sizes = [len(part.source) for part in parts.values() if isinstance(part, Component)]
    coarseness = 3 if sum(sizes) >= _EDGES_FOR_A_COARSE_START else 1
    span = coarseness * _FAILURES_IN_FIRST_PANEL / fastest if fastest else math.inf
    start = min(times.min(), span)
    doublings = math.ceil(math.log2(end) - math.log2(start))
    edges = [0.0, times.max(), *np.ldexp(end, -np.arange(doublings + 1))]
    if len(times) <= _MOST_TIMES_AS_EDGES:
        edges.extend(times)
    even_panels = min(_MOST_EVEN_PANELS, _nesting(parts) // _INTEGRATIONS_PER_PANEL // coarseness)
    edges.extend(np.linspace(0, end, even_panels, endpoint=False))
    known = {time for found in corners_by_part(parts, points, meter).values() for time in found}
    if any(isinstance(part, Component) and part.ageing for part in parts.values()) and any(
        law.poles != "none" for law in laws_with_memory(parts.values())
    ):
        # Ageing from a date moves a law's pole at zero to the corners of the others.
        known |= {time * (1 + 4.0**-k) for time in known for k in range(1, _PANELS_AFTER_A_CORNER)}
    grid = Grid(distinct([*edges, *(time for time in known if time < end)]))
    for law in laws_with_memory(parts.values()):
        grid = _resolving(law, grid, np.sort(times), points, meter)
    return grid


def grid_for_leaves(leaves: Sequence[Leaf], time: float, nesting: int, meter: Meter) -> Grid:
    """A grid up to a positive time, for integrals over these leaves that are `nesting` deep."""
    edges = np.linspace(0, time, 2 + nesting // _INTEGRATIONS_PER_PANEL)
    if not leaves:
        return Grid(edges)
    fitted = first_grid(dict(enumerate(leaves)), np.array([time]), Points(), meter)
    return Grid(distinct(edges, fitted.edges))


def law_on_grid(lifetime: Lifetime, grid: Grid, points: Points) -> Curve:
    """A law at the nodes. Next to a pole, its density is scaled to the mass that the nodes miss."""
    curve = law_at(lifetime, grid.times, points)
    if isinstance(lifetime, Exponential | Probability) or not grid.widths.any():
        return curve
    exact, found = _masses(curve), grid.panel_integrals(curve.density)
    off = (np.abs(found - exact) > 1e-9 * curve.failed[..., -1]) & (found > 0)
    scale = np.divide(exact, found, out=np.ones_like(found), where=off)
    return curve._replace(density=curve.density * scale[..., None])


def _masses(curve: Curve) -> Floats:
    return np.diff(curve.failed[..., -1], prepend=0.0, axis=-1)


def _resolving(law: Lifetime, grid: Grid, times: Floats, points: Points, meter: Meter) -> Grid:
    """Split panels until the density integrates to the distribution on each of them."""
    at_times = law_at(law, times, points).failed
    starts_of_poles = [0.0, *corners(law, points)]
    while True:
        meter.tick("fitting the time grid", grid.panels)
        curve = law_at(law, grid.times, points)
        next_time = np.minimum(np.searchsorted(times, grid.edges[1:]), len(times) - 1)
        scale = np.maximum(at_times[:, next_time], curve.failed[..., -1])
        error = np.abs(grid.panel_integrals(curve.density) - _masses(curve))
        rough = (error > _MASS_TOLERANCE * scale + _rounding(law, grid, curve)).any(axis=0)
        rough &= grid.widths > np.maximum(1e-12 * grid.edges[1:], 1e-280)
        if not rough.any():
            return grid
        if rough.sum() > _MOST_ROUGH_PANELS:
            raise InputError(
                f"the density of a {type(law).__name__} law does not add up to its cdf"
            )
        at_pole = rough & np.isin(grid.edges[:-1], starts_of_poles)
        graded = grid.edges[:-1][at_pole, None] + grid.widths[at_pole, None] / 2 ** np.arange(1, 7)
        grid = Grid(distinct(grid.split(2, rough).edges, graded))


def _rounding(law: Lifetime, grid: Grid, curve: Curve) -> Floats:
    """The error that no split can mend: times are rounded, and a user's cdf may be 1 − sf."""
    floor = 4e-16 if isinstance(law, Custom) else 1e-300
    rounding: Floats = floor + 1e-15 * grid.edges[1:] * curve.density.max(axis=-1)
    return rounding


def _nesting(parts: dict[int, Part]) -> int:
    """How many integrals deep the deepest part is."""
    depth: dict[int, int] = {}
    for number, part in parts.items():
        own = len(part.level_starts) - 2 if isinstance(part, Component) else 0
        depth[number] = own + max((depth[read] for read in parts_read_by(part)), default=0)
    return max(depth.values())
