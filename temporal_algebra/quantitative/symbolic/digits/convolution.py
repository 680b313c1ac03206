"""A standby pair at the working precision, by tanh-sinh quadrature from corner to corner."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import count, pairwise

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.exponential_polynomials import Real, real
from temporal_algebra.model.precision import mp
from temporal_algebra.quantitative.symbolic.digits.laws import Curve, Sample
from temporal_algebra.quantitative.symbolic.digits.panels import as_fraction

_MOST_HALVINGS = 12
# Halving the step about squares the error, so the last change overstates it by far.
_POWER_OF_LAST_CHANGE = 0.65


@dataclass(frozen=True)
class Side:
    """A primary or a spare."""

    at: Curve
    corners: Set[Fraction]


class Convolution:
    """A `Curve` whose error is about `tolerance` times its value at `end`.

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
        self._tolerance, self._depth, self._meter = tolerance, depth, meter
        # The step follows the tolerance, so that runs which check each other share no nodes.
        self._first_step = -24 / mp.log(self._tolerance)
        self._nodes = cache(self._new_nodes)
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
                        for pairs, value in zip(
                            terms, self._spare.at(time - saved * failure), strict=True
                        ):
                            pairs.append((value, density))
        return terms

    def _new_nodes(self, halvings: int) -> list[tuple[Fraction, Real]]:
        return list(
            _half_of_the_nodes(mp.ldexp(self._first_step, -halvings), halvings, self._depth)
        )


def _half_of_the_nodes(step: Real, halvings: int, depth: int) -> Iterator[tuple[Fraction, Real]]:
    """Each node's distance from the nearer end of [0, 1], and its weight."""
    for k in count(1, 2) if halvings else count():
        exponent = mp.pi * mp.sinh(k * step)
        if exponent > depth + 10:
            return
        share = 1 / (1 + mp.exp(exponent))
        weight = step * mp.pi * mp.cosh(k * step) * share * (1 - share)
        yield as_fraction(share), weight if k else weight / 2
