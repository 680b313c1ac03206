"""The parts of a plan to a given tolerance, on a grid where they need one."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.exponential_polynomials import Real, real
from temporal_algebra.decomposition.plan import (
    Combination,
    Island,
    Leaf,
    Part,
    Standby,
    parts_read_by,
)
from temporal_algebra.integrals.calculus import Function, KnownLaw, Sloped, diagram_outcomes
from temporal_algebra.integrals.state_graphs import Choices, IslandWalk
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.quantities import fraction
from temporal_algebra.quantitative.symbolic.digits.chebyshev import Reals, reals
from temporal_algebra.quantitative.symbolic.digits.convolution import Convolution, Side
from temporal_algebra.quantitative.symbolic.digits.grid import Grid, finest_tolerance, on_fine_grid
from temporal_algebra.quantitative.symbolic.digits.laws import Curve, curve_of
from temporal_algebra.quantitative.symbolic.digits.panels import Landscape


class Evaluation:
    """Made anew for each working precision."""

    def __init__(
        self,
        parts: Sequence[Part],
        choose: Callable[[Island], Choices],
        landscape: Callable[[int], Landscape],
        tolerance: Real,
        meter: Meter,
    ) -> None:
        self._parts, self._choose, self._tolerance, self._meter = parts, choose, tolerance, meter
        self._law = cache(lambda lifetime: cache(curve_of(lifetime)))
        self.curve = cache(self._curve)
        self._landscape = landscape

    def at(self, number: int, time: Fraction) -> Sequence[Real]:
        """The probability of each outcome of an event, a standby or an island."""
        if not isinstance(self._parts[number], Island):
            return self.curve(number, time)(time)[:2]

        def at_end(grid: Grid) -> list[Real]:
            return [values[-1] for values in self._on(grid, number, False)]

        return on_fine_grid(at_end, self._landscape(number), time, self._tolerance, self._meter)

    def area(self, number: int, end: Fraction) -> tuple[Real, Real]:
        """A part's mean life as far as it lies before some end, and how fast it grows there."""

        def integral(grid: Grid) -> tuple[Real, Real]:
            working = self._like_survival(grid, number)
            return grid.accumulate(working)[-1], working[-1]

        return on_fine_grid(integral, self._landscape(number), end, self._tolerance, self._meter)

    def _like_survival(self, grid: Grid, number: int) -> Reals:
        """A curve with the area of a part's survival. A spare adds the life it has left."""
        part = self._parts[number]
        if not isinstance(part, Standby):
            return self._on(grid, number, False)[0]
        if not (speed := fraction(part.dormancy)):
            return self._like_survival(grid, part.primary) + self._like_survival(grid, part.spare)
        working, failed = self._on(grid, part.primary, False)
        spare = self.curve(part.spare, grid.times[-1] * speed)
        left = reals(spare(time * speed).working for time in grid.times)
        return grid.total([working, failed * left * real(speed)])

    def _curve(self, number: int, end: Fraction) -> Curve:
        """The law of a part with two outcomes, at any time up to some end."""
        part, tolerance = self._parts[number], finest_tolerance()
        if isinstance(part, Leaf):
            return curve_of(part.lifetime)
        if isinstance(part, Standby):
            speed = fraction(part.dormancy)
            oldest = max(end * speed, end)
            primary, spare = (
                Side(self.curve(side, until), self._landscape(side).corners)
                for side, until in ((part.primary, end), (part.spare, oldest))
            )
            depth = self._landscape(number).depth(oldest, tolerance)
            return Convolution(primary, spare, speed, end, tolerance, depth, self._meter)

        def between_nodes(grid: Grid) -> Curve:
            return grid.curve(KnownLaw(*self._on(grid, number, True)))

        return on_fine_grid(between_nodes, self._landscape(number), end, tolerance, self._meter)

    def _on(self, grid: Grid, wanted: int, with_density: bool) -> list[Reals]:
        """A part's outcomes on a grid, and then its density if that is asked for."""

        def reads(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            return () if isinstance(part, Standby) else parts_read_by(part)

        numbers = sorted(reachable([wanted], reads))
        sloped = {wanted} if with_density else set()
        for number in reversed(numbers):
            if number in sloped or isinstance(self._parts[number], Island):
                sloped.update(parts_read_by(self._parts[number]))
        known: dict[int, list[Sloped]] = {}
        sampled = cache(grid.law)
        for number in numbers:
            part = self._parts[number]
            if isinstance(part, Leaf | Standby):
                end = grid.times[-1]
                law = sampled(
                    self._law(part.lifetime) if isinstance(part, Leaf) else self.curve(number, end)
                )
                known[number] = [Sloped(law.working, -law.density), Sloped(law.failed, law.density)]
            else:
                read = [known.pop(n) for n in parts_read_by(part)]
                known[number] = self._solved(grid, part, read, number in sloped)
        values = [outcome.value for outcome in known[wanted]]
        return [*values, known[wanted][1].slope] if with_density else values

    def _solved(
        self, grid: Grid, part: Combination | Island, read: list[list[Sloped]], is_sloped: bool
    ) -> list[Sloped]:
        outcomes: Sequence[Function]
        if isinstance(part, Island):
            clocks = [KnownLaw(alive.value, dead.value, dead.slope) for alive, dead in read]
            walk = IslandWalk(part, clocks, grid, self._meter, self._choose(part))
            outcomes = walk.sloped_outcomes() if is_sloped else walk.outcomes(range(part.outcomes))
        else:
            weights = read if is_sloped else [[each.value for each in source] for source in read]
            outcomes = diagram_outcomes(part.diagram, weights, self._meter)
        found = [each if isinstance(each, Sloped) else Sloped(each) for each in outcomes]
        return [Sloped(grid.total([each.value]), grid.total([each.slope])) for each in found]
