"""Cuts the time up to some end into panels, on each of which a curve is one Chebyshev series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import count, pairwise, takewhile

from temporal_algebra.decomposition.plan import TIMED, Component, Leaf, Part, Standby, parts_read_by
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import fraction
from temporal_algebra.precision import Real, mp, real

_FAILURES_IN_FIRST_PANEL = 4
_DEEPEST = 1 << 17


def as_fraction(value: Real) -> Fraction:
    """The exact value of an mpmath number that is not negative."""
    mantissa, exponent = value.man_exp
    return Fraction(int(mantissa) << max(exponent, 0), 1 << max(-exponent, 0))


@dataclass(frozen=True)
class Panel:
    """The times anchor + s·reach for s from `low` to `high`, or with exp(s) in the place of s.

    The second kind closes in on a pole at its anchor: any power of the distance is smooth in s.
    """

    anchor: Fraction
    reach: Fraction
    low: Fraction = Fraction(0)
    high: Fraction = Fraction(1)
    is_graded: bool = False

    def times(self, positions: Iterable[Real]) -> list[Fraction]:
        """The times at some positions in [−1, 1]."""
        low, span = real(self.low), real(self.high - self.low)
        steps = (low + span * (x + 1) / 2 for x in positions)
        shares = map(mp.exp, steps) if self.is_graded else steps
        return [self.anchor + self.reach * as_fraction(share) for share in shares]

    def position(self, time: Fraction) -> Real:
        """The position in [−1, 1] of a time."""
        s = real((time - self.anchor) / self.reach)
        s = mp.log(s) if self.is_graded else s
        return (s - real(self.low)) / real((self.high - self.low) / 2) - 1

    def pace(self, time: Fraction) -> Real:
        """How fast time passes with the position."""
        scale = time - self.anchor if self.is_graded else self.reach
        return real(scale * (self.high - self.low) / 2)

    def halves(self) -> tuple["Panel", "Panel"]:
        middle = (self.low + self.high) / 2
        return replace(self, high=middle), replace(self, low=middle)


class PanelLayout:
    """Places panels where the curves of some parts, given in a plan's order, are steep or rough."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.corners: set[Fraction] = {Fraction(0)}
        self.too_wide: set[Panel] = set()
        """What an earlier run has learnt spares the later ones their first rounds."""
        self._fastest = Fraction(0)
        self._has_poles_before = False
        laws = {part.lifetime for part in parts if isinstance(part, Leaf)}
        self._rough = [law for law in laws if law.poles != "none"]
        for law in laws:
            self.corners.update(map(fraction, law.corners()))
            self._has_poles_before |= law.poles == "around" and bool(law.corners())
            if isinstance(law, Exponential | Erlang):
                self._fastest += fraction(law.rate)
        for part in parts:
            if isinstance(part, Component):
                self._fastest += _fastest_decay(part)

    def add(self, other: "PanelLayout") -> None:
        """Serve the parts of another layout too."""
        self.corners |= other.corners
        self._fastest += other._fastest
        self._has_poles_before |= other._has_poles_before
        self._rough += [law for law in other._rough if law not in self._rough]

    def add_standby(self, part: Standby, primary: "PanelLayout", spare: "PanelLayout") -> None:
        """Add the corners that a spare gate makes of those of its inputs."""
        speed = fraction(part.dormancy)
        self.corners |= {a + (1 - speed) * b for a in spare.corners for b in primary.corners}
        self.corners |= {age / speed for age in spare.corners if speed}
        self._has_poles_before |= speed > 1 and len(self.corners) > 1

    def depth(self, end: Fraction, tolerance: Real) -> int:
        """A d such that nothing of weight happens within end·exp(−d) of a corner."""
        depth = int(-mp.log(tolerance)) + 1 + int(mp.log(1 + real(end * self._fastest)))
        for law in self._rough:
            curve = law.precise_curve()
            negligible = tolerance * curve(end).failed
            for corner in {Fraction(0), *map(fraction, law.corners())}:
                while corner < end and depth < _DEEPEST:
                    gap = end * as_fraction(mp.exp(-depth))
                    mass = curve(corner + gap).failed - curve(max(corner - gap, 0 * gap)).failed
                    if mass <= negligible:
                        break
                    depth += depth // 4
        return depth

    def panels(self, end: Fraction, tolerance: Real) -> list[Panel]:
        """The panels from zero to `end`, in order."""
        depth = self.depth(end, tolerance)
        edges = sorted({corner for corner in self.corners if 0 <= corner < end} | {end})
        waiting = [panel for pair in pairwise(edges) for panel in self._between(*pair, depth)]
        panels = []
        while waiting:
            if (panel := waiting.pop()) in self.too_wide:
                waiting.extend(panel.halves())
            else:
                panels.append(panel)
        return panels[::-1]

    def _between(self, start: Fraction, stop: Fraction, depth: int) -> Iterator[Panel]:
        width = first = stop - start
        while first * self._fastest > _FAILURES_IN_FIRST_PANEL or self._outgrows_a_law(
            start, first
        ):
            first /= 2
        last = Fraction(0)
        if self._rough and self._has_poles_before:
            first = last = first / 2
        inner = takewhile(lambda step: 3 * step < 2 * depth, (3**k for k in count()))
        steps = [Fraction(-step) for step in (depth, *reversed(list(inner)), 0)]
        if self._rough:
            yield from (Panel(start, first, *pair, True) for pair in pairwise(steps))
        else:
            yield Panel(start, first)
        while first < width - last:
            yield Panel(start + first, min(first, width - last - first))
            first *= 2
        if last:
            yield from (Panel(stop, -last, *pair, True) for pair in pairwise(steps[::-1]))

    def _outgrows_a_law(self, start: Fraction, width: Fraction) -> bool:
        """Whether most of some lifetime would be over within a first panel of this width."""
        curves = (law.precise_curve() for law in self._rough)
        return any(curve(start + width).failed - curve(start).failed > 0.7 for curve in curves)


def _fastest_decay(component: Component) -> Fraction:
    """A bound on the total rate at which any state is left."""
    leaving = [0.0] * len(component.kind)
    rates = [float(fraction(weight)) for weight in component.weights]
    for source, label in zip(component.source.tolist(), component.label.tolist(), strict=True):
        if component.kind[source] == TIMED and label < len(rates):
            leaving[source] += rates[label]
    return Fraction(max(leaving))


def panel_layouts(parts: Sequence[Part]) -> Callable[[int], PanelLayout]:
    """For a part's number, the layout of all that it reads."""

    @cache
    def under(number: int) -> PanelLayout:
        below = [parts[n] for n in sorted(reachable([number], lambda n: parts_read_by(parts[n])))]
        layout = PanelLayout(below)
        for part in below:
            if isinstance(part, Standby):
                layout.add_standby(part, under(part.primary), under(part.spare))
        return layout

    return under
