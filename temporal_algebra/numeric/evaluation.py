"""Evaluates the parts of a plan in double precision, on a grid or at given times.

A spare gate over independent inputs is a convolution. It is taken by tanh-sinh quadrature, which
copes with poles at both ends (Takahasi and Mori, "Double exponential formulas for numerical
integration").
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import (
    Combination,
    Component,
    Leaf,
    Part,
    Plan,
    Standby,
    parts_read_by,
)
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Curve, Exponential, Lifetime, Probability, law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.numeric.component_curves import Outcomes, choice_bound, component_on_grid
from temporal_algebra.numeric.flows import Flows, uniformised
from temporal_algebra.numeric.grid import USUAL_HINT, Grid, refined
from temporal_algebra.numeric.mesh import corners_by_part, first_grid, law_on_grid

_REACH = 5.5
_COARSEST_STEP = 1 / 8
_FINEST_STEP = 1 / 1024
_MASS_TOLERANCE = 1e-10
_CELLS_AT_ONCE = 1 << 16
_PANELS_AT_A_KINK = 8


@dataclass
class GridValues:
    """The outcomes of some parts, and the grid that they ended up on."""

    grid: Grid
    outcomes: dict[int, Outcomes] = field(default_factory=dict)
    choices_are_steady: bool = True


class Evaluator:
    """Evaluates one plan at any times and points, and keeps what depends on its structure alone."""

    def __init__(self, plan: Plan, meter: Meter) -> None:
        self.plan, self.meter = plan, meter
        self._flows: dict[int, Flows] = {}

    def flows(self, component: Component) -> Flows:
        """The component's edges as arrays, which components of one shape share."""
        if (shape := id(component.source)) not in self._flows:
            self._flows[shape] = Flows(component)
        return self._flows[shape]

    def parts_under(self, numbers: Iterable[int]) -> dict[int, Part]:
        """These parts and all that they read, by number, each after its inputs."""
        parts = self.plan.parts
        return {n: parts[n] for n in sorted(reachable(numbers, lambda n: parts_read_by(parts[n])))}

    def leaves(self, numbers: Iterable[int], times: Floats, points: Points) -> dict[int, Outcomes]:
        """The outcomes of the leaves among the parts.

        Fixed rates, and fixed probabilities, are evaluated together as points of one parameter.
        """
        found: dict[int, Outcomes] = {}
        fixed: dict[Callable[[Parameter], Lifetime], dict[int, float]] = defaultdict(dict)
        for number in numbers:
            match self.plan.parts[number]:
                case Leaf(lifetime=Exponential(rate=value) | Probability(value=value) as law) if (
                    isinstance(value, Fraction) and type(law) in (Exponential, Probability)
                ):
                    fixed[type(law)][number] = value.numerator / value.denominator
                case Leaf(lifetime=other):
                    found[number] = Outcomes.of(law_at(other, times, points))
        for kind, values in fixed.items():
            curve = law_at(kind(Parameter("x")), times, Points({"x": list(values.values())}))
            by_leaf = (array.swapaxes(0, 1)[:, :, None] for array in Outcomes.of(curve))
            found.update(zip(values, map(Outcomes, *by_leaf), strict=True))
        return found

    def without_grid(
        self, numbers: Iterable[int], times: Floats, points: Points
    ) -> dict[int, Floats]:
        """The outcomes of those components among the parts that uniformisation can do."""
        found: dict[int, Floats] = {}
        for group, flows, weights in self._constant_rate_components(numbers, points):
            if (solved := uniformised(flows, weights, times, self.meter)) is not None:
                found.update(zip(group, np.split(solved, len(group), axis=1), strict=True))
        return found

    def integrated(
        self,
        numbers: list[int],
        times: Floats,
        points: Points,
        worst: bool,
        measure: Callable[[dict[int, Outcomes]], Floats],
        hint: str = USUAL_HINT,
    ) -> Floats:
        """A measure of the parts' outcomes, to full accuracy. The times are all zero, or none."""

        def on(grid: Grid, refinement: int) -> tuple[Grid, Floats]:
            values = self.on_grid(numbers, grid, points, worst, refinement, earliest=times.min())
            at_times = partial(values.grid.interpolate, times=times)
            found = {n: Outcomes(*map(at_times, values.outcomes[n])) for n in numbers}
            return values.grid, measure(found)

        if not times.any():
            with np.errstate(invalid="ignore"):
                return on(Grid(np.zeros(2)), 0)[1]
        return refined(first_grid(self.parts_under(numbers), times, points, self.meter), on, hint)

    def on_grid(
        self,
        wanted: Iterable[int],
        grid: Grid,
        points: Points,
        worst: bool = True,
        refinement: int = 0,
        as_clocks: bool = False,
        earliest: float = 0.0,
    ) -> GridValues:
        """The wanted parts' outcomes, as [outcome, point, panel, node], at the bound `worst`.

        A static part has its slope only if it is a clock, or is wanted as one. Times before
        `earliest` matter only through what they add to later ones.
        """
        wanted = set(wanted)
        parts = self.parts_under(wanted)
        values = self._with_choices(parts, grid, points, worst)
        known, grid = values.outcomes, values.grid
        for group, flows, weights in self._constant_rate_components(parts, points):
            solved = component_on_grid(flows, weights, [], grid, self.meter)
            shares = (np.split(array, len(group), axis=1) for array in solved)
            known.update(zip(group, map(Outcomes, *shares), strict=True))
        is_convolved = self.plan.ageing or any(isinstance(part, Standby) for part in parts.values())
        corners = corners_by_part(parts, points, self.meter) if is_convolved else {}
        clocks = {
            n for p in parts.values() if not isinstance(p, Combination) for n in parts_read_by(p)
        } | (wanted if as_clocks else set())
        for number, part in parts.items():
            self.meter.tick("evaluating parts", number)
            if number in known:
                continue
            read = [(known[n] if n in wanted else known.pop(n)) for n in parts_read_by(part)]
            match part:
                case Leaf():
                    known[number] = Outcomes.of(law_on_grid(part.lifetime, grid, points))
                case Combination():
                    known[number] = combined(part, read, with_slope=number in clocks)
                case Component() if part.ageing:
                    known[number] = self._ageing(
                        part, read, corners, grid, points, refinement, earliest
                    )
                case Component():
                    weights, curves = points.table(part.weights), [clock.curve for clock in read]
                    known[number] = component_on_grid(
                        self.flows(part), weights, curves, grid, self.meter
                    )
                case Standby():
                    known[number] = self._standby(part, read, corners, grid, points, refinement)
        return values

    def _constant_rate_components(
        self, numbers: Iterable[int], points: Points
    ) -> Iterator[tuple[list[int], Flows, Floats]]:
        """Components of one shape are solved together, as if they were further points."""
        groups: dict[int, dict[int, Component]] = defaultdict(dict)
        for number in numbers:
            part = self.plan.parts[number]
            if isinstance(part, Component) and not part.clocks and not part.races:
                groups[id(part.source)][number] = part
        for group in groups.values():
            weights = np.hstack([points.table(component.weights) for component in group.values()])
            yield list(group), self.flows(next(iter(group.values()))), weights

    def _with_choices(
        self, parts: dict[int, Part], grid: Grid, points: Points, worst: bool
    ) -> GridValues:
        """Solve the components with open choices first, since they may call for a finer grid."""
        components = {
            n: part for n, part in parts.items() if isinstance(part, Component) and part.races
        }
        while True:
            values = GridValues(grid)
            rough = np.zeros(grid.panels, bool)
            for number, component in components.items():
                weights = points.table(component.weights)
                bound = choice_bound(self.flows(component), weights, grid, worst, self.meter)
                values.outcomes[number] = bound.outcomes
                values.choices_are_steady &= bound.is_steady
                rough |= bound.rough & (grid.widths > 1e-9 * grid.edges[1:])
            if not rough.any():
                return values
            grid = grid.split(_PANELS_AT_A_KINK, rough)

    def _standby(
        self,
        part: Standby,
        read: list[Outcomes],
        corners: dict[int, list[float]],
        grid: Grid,
        points: Points,
        refinement: int,
    ) -> Outcomes:
        curves = []
        for index, point in enumerate(points.chunks(1)):
            primary, spare = (
                self._side(number, outcomes.curve, corners[number], grid, index, point)
                for number, outcomes in zip(parts_read_by(part), read, strict=True)
            )
            dormancy = point.table((part.dormancy,)).item()
            curves.append(
                standby_curve(primary, spare, dormancy, grid.times, refinement, self.meter)
            )
        return Outcomes.of(Curve(*map(np.array, zip(*curves, strict=True))))

    def _ageing(
        self,
        part: Component,
        read: list[Outcomes],
        corners: dict[int, list[float]],
        grid: Grid,
        points: Points,
        refinement: int,
        earliest: float,
    ) -> Outcomes:
        from temporal_algebra.numeric.ageing import AgeingCurves, integrals_of

        solved, found = integrals_of(part, self.parts_under(part.clocks), self.meter), []
        for index, point in enumerate(points.chunks(1)):
            laws = [
                self._side(number, outcomes.curve, corners[number], grid, index, point).at
                for number, outcomes in zip(part.clocks, read, strict=True)
            ]
            curves = AgeingCurves(solved, [corners[number] for number in part.clocks], point)
            found.append(curves.on_grid(laws, grid, refinement, earliest, self.meter))
        return Outcomes(*(np.stack(arrays, axis=1) for arrays in zip(*found, strict=True)))

    def _side(
        self, number: int, curve: Curve, corners: list[float], grid: Grid, index: int, point: Points
    ) -> "Side":
        part = self.plan.parts[number]
        if isinstance(part, Leaf):
            law = part.lifetime
            return Side(lambda t: Curve(*(row[0] for row in law_at(law, t, point))), corners)
        sampled = np.array([rows[min(index, len(rows) - 1)] for rows in curve])
        error = np.abs(grid.cumulative(sampled[2]) - sampled[0]).max()
        return Side(lambda t: Curve(*grid.interpolate(sampled, t)), corners, error)


def combined(part: Combination, inputs: list[Outcomes], with_slope: bool) -> Outcomes:
    """A static function of its inputs; its slope is zero unless asked for."""
    shape = np.broadcast_shapes(*{read.probability.shape[1:] for read in inputs}, (1, 1))

    def flat(array: Floats) -> Floats:
        full = array if array.shape[1:] == shape else np.broadcast_to(array, (len(array), *shape))
        return full.reshape(len(array), -1)

    weights = [flat(read.probability) for read in inputs]
    probability = np.array(part.diagram.probability(weights)).reshape(2, *shape)
    if not with_slope:
        return Outcomes(probability, np.zeros_like(probability))
    density = part.diagram.slope(weights, [flat(read.slope) for read in inputs]).reshape(shape)
    return Outcomes(probability, np.array([-density, density]))


class Side(NamedTuple):
    """A primary or a spare, at one parameter point."""

    at: Callable[[Floats], Curve]
    corners: Sequence[float]
    mass_error: float = 0.0
    """How far the density is from adding up to the distribution, where both come from a grid."""


def standby_curve(
    primary: Side, spare: Side, dormancy: float, times: Floats, refinement: int, meter: Meter
) -> Curve:
    """The curve of a spare gate, whose spare ages at `dormancy` until the primary fails.

    Each increase of `refinement` halves the step. Where the two probabilities do not add up to 1,
    the nodes have missed some of the primary's mass, and the step is halved further.
    """
    flat = times.ravel()
    now = primary.at(flat)
    sums = np.zeros((3, len(flat)))
    unsettled = np.flatnonzero(flat > 0)
    step = max(_COARSEST_STEP / 2**refinement, _FINEST_STEP)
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
    from temporal_algebra.numeric.ageing import tanh_sinh

    cuts = [0 * t, t, *(np.minimum(corner, t) for corner in primary.corners)]
    if dormancy != 1:
        cuts.extend(np.clip((t - age) / (1 - dormancy), 0, t) for age in spare.corners)
    bounds = np.sort(cuts, axis=0)[..., None]
    from_left, from_right, weights = tanh_sinh(step, _REACH)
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
