"""Derives any true identity from the catalogue, in few and short lines.

Several methods are tried, the plain ones first, until one gives a derivation that reads well.
The last one always succeeds, within its budget: it rewrites both sides to sums of products.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from temporal_algebra.algebra.nodes import TemporalEvent, events_of
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.proof.absorbing import between_sums
from temporal_algebra.proof.locating import locate
from temporal_algebra.proof.reducing import generalised, simpler_parts
from temporal_algebra.proof.shortening import shortened
from temporal_algebra.proof.wandering import Hop, wander
from temporal_algebra.rewriting.canonical_form import canonical_derivation, outside_in
from temporal_algebra.rewriting.catalogue import catalogue, named
from temporal_algebra.rewriting.derivation import (
    Derivation,
    Step,
    backwards,
    instantiated,
    joined,
    meeting,
    within,
)
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.rewriting.rewriter import Rewriter
from temporal_algebra.rewriting.rules import RuleSet, cheap_ways

_REWRITES_TRIED = 120
_DEEPEST = 3
_WORK_TO_FIND, _WORK_TO_IMPROVE = 32_000, 12_000
_WORK_TO_FOLLOW = 2_000
_SIGNS_FOR_A_LINE = 12
_Method = Callable[[Meter], Derivation | None]


def derive(
    left: TemporalEvent,
    right: TemporalEvent,
    basic: Collection[str],
    meter: Meter,
    lemmas: Sequence[Theorem] = (),
) -> Derivation:
    """A derivation from `left` to `right`, which must be equal.

    >>> from temporal_algebra.algebra.parser import parse
    >>> print(derive(parse("a <= (a + b)"), parse("a <= b"), (), Meter()))
    a <= (a + b)
    = (a <= a) * (a <= b)    by 6
    = a <= b                 by 2, 5
    """
    names = tuple(event.name for event in events_of(left, right) if event.name in basic)
    theorems = (*catalogue(), *lemmas)
    found = _Identity(left, right, names, theorems).derivation(meter)
    return shortened(replace(found, basic=names), theorems, meter)


def continued(derivation: Derivation, target: TemporalEvent, meter: Meter) -> Derivation:
    """The derivation, led on to an expression that equals its result."""
    return joined(derivation, derive(derivation.result, target, derivation.basic, meter))


@dataclass(frozen=True)
class _Identity:
    left: TemporalEvent
    right: TemporalEvent
    basic: Collection[str]
    theorems: Sequence[Theorem]
    depth: int = 0

    def derivation(self, meter: Meter) -> Derivation:
        if self.left is self.right:
            return Derivation(self.left, ())
        best = None
        for method, good_enough in self._methods():
            work = _WORK_TO_IMPROVE if best else _WORK_TO_FIND
            found = attempt(method, work >> self.depth, meter)
            best = min(filter(None, (best, found)), key=_length, default=None)
            if best and _length(best) <= good_enough * self._line:
                break
        return best or self._by_sums(canonical_derivation, meter)

    def _methods(self) -> Iterator[tuple[_Method, float]]:
        """Each with the length, in lines like the claim's own, at which to look no further."""
        yield self._by_search, 2
        yield partial(self._by_sums, outside_in), 4
        yield partial(self._by_unfolding, False), 4
        yield partial(self._by_unfolding, True), 8
        if self.depth < _DEEPEST:
            yield self._by_simpler_parts, 8
            yield self._by_generalising, 8

    @property
    def _line(self) -> int:
        return max(self.left.size, self.right.size) + _SIGNS_FOR_A_LINE

    def _by_search(self, meter: Meter) -> Derivation | None:
        """What a person would try first: a few single rewrites."""
        rules = RuleSet(cheap_ways(self.theorems), self.basic, meter)
        met = wander(self.left, self.right, rules, _REWRITES_TRIED, meter)
        return met and meeting(_walked(self.left, met[0]), _walked(self.right, met[1]))

    def _by_unfolding(self, right_first: bool, meter: Meter) -> Derivation | None:
        rewriters = [Rewriter(side, self.basic, meter) for side in (self.left, self.right)]
        for rewriter in rewriters:
            rewriter.unfold(right_first)
        return meeting(*(rewriter.derivation() for rewriter in rewriters))

    def _by_sums(
        self, to_sum: Callable[[TemporalEvent, Collection[str], Meter], Derivation], meter: Meter
    ) -> Derivation:
        first, last = (to_sum(side, self.basic, meter) for side in (self.left, self.right))
        return meeting(first, last) or joined(
            first, between_sums(first.result, last.result, self.basic, meter), backwards(last)
        )

    def _by_simpler_parts(self, meter: Meter) -> Derivation | None:
        simpler = simpler_parts(self.left, self.right, self.basic, meter)
        parts = [self._lesser(*pair, meter) for pair in simpler.items()]
        first, last = (self._simplified(side, parts, meter) for side in (self.left, self.right))
        if not (first.steps or last.steps):
            return None
        return joined(first, self._lesser(first.result, last.result, meter), backwards(last))

    def _simplified(self, side: TemporalEvent, parts: list[Derivation], meter: Meter) -> Derivation:
        """All parts at once if the checker can follow that, and else those for which it can."""
        if self._can_be_followed(together := within(side, parts), meter):
            return together
        done = Derivation(side, ())
        for part in parts:
            if self._can_be_followed(further := within(done.result, [part]), meter):
                done = joined(done, further)
        return done

    def _by_generalising(self, meter: Meter) -> Derivation | None:
        left, right, values = generalised(self.left, self.right, self.basic, meter)
        if not values:
            return None
        found = instantiated(self._lesser(left, right, meter), values)
        return found if self._can_be_followed(found, meter) else None

    def _lesser(self, left: TemporalEvent, right: TemporalEvent, meter: Meter) -> Derivation:
        return replace(self, left=left, right=right, depth=self.depth + 1).derivation(meter)

    def _can_be_followed(self, derivation: Derivation, meter: Meter) -> bool:
        """A part may merge with what stands around it, so that the checker loses the thread."""
        for line, step in zip(derivation.lines, derivation.steps, strict=False):
            cited = named(step.cited, self.theorems)
            retrace = partial(locate, line, step.expression, cited, self.basic)
            if attempt(retrace, _WORK_TO_FOLLOW, meter) is None:
                return False
        return True


def _length(derivation: Derivation) -> int:
    return sum(step.expression.size + _SIGNS_FOR_A_LINE for step in derivation.steps)


def _walked(start: TemporalEvent, way: list[Hop]) -> Derivation:
    return Derivation(start, tuple(Step(hop.after, (hop.redex.rule.theorem.name,)) for hop in way))
