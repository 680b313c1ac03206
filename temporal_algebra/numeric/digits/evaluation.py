"""Evaluates the parts of a plan to a given tolerance, on a grid where they need one.

A spare gate over independent inputs is a convolution, taken from corner to corner by tanh-sinh
quadrature (Takahasi and Mori, "Double exponential formulas for numerical integration").
"""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import count, pairwise

from temporal_algebra.bdd.diagram import diagram_outcomes
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import (
    Combination,
    Component,
    Leaf,
    Part,
    Standby,
    parts_read_by,
)
from temporal_algebra.integrals.calculus import Dual, Function, KnownLaw
from temporal_algebra.integrals.state_graphs import Choices, StateGraphIntegrals
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import PreciseCurve, Sample
from temporal_algebra.model.quantities import fraction
from temporal_algebra.numeric.digits.grid import Grid, Reals, finest_tolerance, on_fine_grid, reals
from temporal_algebra.numeric.digits.panels import PanelLayout, as_fraction
from temporal_algebra.precision import Real, mp, real

_MOST_HALVINGS = 12
# Halving the step about squares the error, so the last change overstates it by far.
_POWER_OF_LAST_CHANGE = 0.65


class Evaluation:
    """Gives each part's outcomes to `tolerance`. It is made anew for each working precision."""

    def __init__(
        self,
        parts: Sequence[Part],
        choose: Callable[[Component], Choices],
        layout: Callable[[int], PanelLayout],
        tolerance: Real,
        meter: Meter,
    ) -> None:
        self._parts, self._choose, self._tolerance, self._meter = parts, choose, tolerance, meter
        self._law = cache(lambda lifetime: cache(lifetime.precise_curve()))
        self.curve = cache(self._curve)
        self._layout = layout

    def at(self, number: int, time: Fraction) -> Sequence[Real]:
        """The probability of each outcome of an event, a standby or a component."""
        if not isinstance(self._parts[number], Component):
            return self.curve(number, time)(time)[:2]

        def at_end(grid: Grid) -> list[Real]:
            return [values[-1] for values in self._on(grid, number, False)]

        return on_fine_grid(at_end, self._layout(number), time, self._tolerance, self._meter)

    def area(self, number: int, end: Fraction) -> tuple[Real, Real]:
        """A part's mean life as far as it lies before some end, and how fast it grows there."""

        def integral(grid: Grid) -> tuple[Real, Real]:
            working = self._like_survival(grid, number)
            return grid.accumulate(working)[-1], working[-1]

        return on_fine_grid(integral, self._layout(number), end, self._tolerance, self._meter)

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

    def _curve(self, number: int, end: Fraction) -> PreciseCurve:
        """The law of a part with two outcomes, at any time up to some end."""
        part, tolerance = self._parts[number], finest_tolerance()
        if isinstance(part, Leaf):
            return part.lifetime.precise_curve()
        if isinstance(part, Standby):
            speed = fraction(part.dormancy)
            oldest = max(end * speed, end)
            primary, spare = (
                Side(self.curve(side, until), self._layout(side).corners)
                for side, until in ((part.primary, end), (part.spare, oldest))
            )
            depth = self._layout(number).depth(oldest, tolerance)
            return Convolution(primary, spare, speed, end, tolerance, depth, self._meter)

        def between_nodes(grid: Grid) -> PreciseCurve:
            return grid.curve(KnownLaw(*self._on(grid, number, True)))

        return on_fine_grid(between_nodes, self._layout(number), end, tolerance, self._meter)

    def _on(self, grid: Grid, wanted: int, with_density: bool) -> list[Reals]:
        """A part's outcomes on a grid, and then its density if that is asked for."""

        def reads(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            return () if isinstance(part, Standby) else parts_read_by(part)

        numbers = sorted(reachable([wanted], reads))
        sloped = {wanted} if with_density else set()
        for number in reversed(numbers):
            if number in sloped or isinstance(self._parts[number], Component):
                sloped.update(parts_read_by(self._parts[number]))
        known: dict[int, list[Dual]] = {}
        sampled = cache(grid.law)
        for number in numbers:
            part = self._parts[number]
            if isinstance(part, Leaf | Standby):
                end = grid.times[-1]
                law = sampled(
                    self._law(part.lifetime) if isinstance(part, Leaf) else self.curve(number, end)
                )
                known[number] = [Dual(law.working, -law.density), Dual(law.failed, law.density)]
            else:
                read = [known.pop(n) for n in parts_read_by(part)]
                known[number] = self._solved(grid, part, read, number in sloped)
        values = [outcome.value for outcome in known[wanted]]
        return [*values, known[wanted][1].slope] if with_density else values

    def _solved(
        self, grid: Grid, part: Combination | Component, read: list[list[Dual]], is_sloped: bool
    ) -> list[Dual]:
        outcomes: Sequence[Function]
        if isinstance(part, Component):
            clocks = [KnownLaw(alive.value, dead.value, dead.slope) for alive, dead in read]
            walk = StateGraphIntegrals(part, clocks, grid, self._meter, self._choose(part))
            outcomes = (
                walk.outcomes_with_density() if is_sloped else walk.outcomes(range(part.outcomes))
            )
        else:
            weights = read if is_sloped else [[each.value for each in source] for source in read]
            outcomes = diagram_outcomes(part.diagram, weights, self._meter)
        found = [each if isinstance(each, Dual) else Dual(each) for each in outcomes]
        return [Dual(grid.total([each.value]), grid.total([each.slope])) for each in found]


@dataclass(frozen=True)
class Side:
    """A primary or a spare."""

    at: PreciseCurve
    corners: Set[Fraction]


class Convolution:
    """A spare gate's `PreciseCurve`, with an error of about `tolerance` times its value at `end`.

    Nodes come as near to a corner as exp(−depth) of their interval.
    """

    def __init__(
        self,
        primary: Side,
        spare: Side,
        dormancy: Fraction,
        end: Fraction,
        tolerance: Real,
        depth: int,
        meter: Meter,
    ) -> None:
        self._primary, self._spare, self._dormancy = primary, spare, dormancy
        self._tolerance, self._meter = tolerance, meter
        # The step follows the tolerance, so that runs which check each other share no nodes.
        step = -24 / mp.log(tolerance)
        self._nodes = cache(lambda halvings: list(_half_of_the_nodes(step, depth, halvings)))
        self._negligible = mp.zero
        self._known = {end: self._integrated(end)}
        self._negligible = self._tolerance * self._known[end].failed

    def __call__(self, time: Fraction) -> Sample:
        if time not in self._known:
            self._known[time] = self._integrated(time)
        return self._known[time]

    def _integrated(self, time: Fraction) -> Sample:
        now = self._primary.at(time)
        at_most = now.failed * self._spare.at(max(self._dormancy * time, time)).failed
        if abs(at_most) <= self._negligible / 1000:
            return Sample(mp.one, mp.zero, mp.zero)
        working = failed = density = mp.zero
        for halvings in range(_MOST_HALVINGS):
            more = [mp.fdot(pairs) for pairs in self._terms(time, halvings)]
            changes = failed / 2 - more[1], (density / 2 - more[2]) * real(time)
            working, failed, density = (
                working / 2 + more[0],
                failed / 2 + more[1],
                density / 2 + more[2],
            )
            size = abs(failed) + abs(density) * real(time)
            wanted = max(self._tolerance, self._negligible / (size or 1)) ** _POWER_OF_LAST_CHANGE
            has_all_mass = abs(working + failed - now.failed) <= wanted * abs(now.failed)
            if halvings and has_all_mass and max(map(abs, changes)) <= wanted * size:
                break
        at_once = now.density * self._spare.at(self._dormancy * time).failed
        return Sample(working + now.working, failed, density + at_once)

    def _terms(self, time: Fraction, halvings: int) -> list[list[tuple[Real, Real]]]:
        """For each of the spare's three curves, its values and their weights at the new nodes."""
        saved = 1 - self._dormancy
        cuts = {
            *self._primary.corners,
            *((time - age) / saved for age in self._spare.corners if saved),
        }
        terms: list[list[tuple[Real, Real]]] = [[], [], []]
        for left, right in pairwise(sorted({time, *(cut for cut in cuts if 0 <= cut < time)})):
            width = real(right - left)
            for share, weight in self._nodes(halvings):
                self._meter.tick("integrating a spare gate")
                gap = (right - left) * share
                for failure in (left + gap, right - gap):
                    if density := self._primary.at(failure).density:
                        density *= weight * width
                        spare = self._spare.at(time - saved * failure)
                        for pairs, value in zip(terms, spare, strict=True):
                            pairs.append((value, density))
        return terms


def _half_of_the_nodes(
    first_step: Real, depth: int, halvings: int
) -> Iterator[tuple[Fraction, Real]]:
    """Each new node's distance from the nearer end of [0, 1], and its weight."""
    step = mp.ldexp(first_step, -halvings)
    for k in count(1, 2) if halvings else count():
        exponent = mp.pi * mp.sinh(k * step)
        if exponent > depth + 10:
            return
        share = 1 / (1 + mp.exp(exponent))
        weight = step * mp.pi * mp.cosh(k * step) * share * (1 - share)
        yield as_fraction(share), weight if k else weight / 2
