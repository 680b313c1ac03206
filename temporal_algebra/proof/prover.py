"""Derives any true identity from the catalogue, in few and short lines.

Several methods are tried, the plain ones first, until one gives a derivation that reads well:
bidirectional search, rewriting both sides, and reduction to easier identities. The last resort
always succeeds, within its budget: it joins the canonical forms of the two sides.
"""

import random
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from temporal_algebra.algebra.dates import date_of, timing
from temporal_algebra.algebra.nodes import (
    NEVER,
    And,
    Or,
    TemporalEvent,
    events_of,
    in_order,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.proof.absorption import between_sums
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.proof.elaboration import are_joinable, elaborate
from temporal_algebra.rewriting.canonical_form import Rewriter, canonical_derivation, outside_in
from temporal_algebra.rewriting.catalogue import catalogue, citation, named
from temporal_algebra.rewriting.derivation import (
    Derivation,
    Step,
    backwards,
    instantiated,
    joined,
    meeting,
    with_holes,
    within,
)
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.rewriting.rules import LATTICE, RuleSet, new_hole, without, without_factoring
from temporal_algebra.rewriting.strategies import SingleRewrite, bidirectional_search

_REWRITES_TRIED = 120
_DEEPEST = 3
_WORK_TO_FIND, _WORK_TO_IMPROVE = 32_000, 12_000
_WORK_TO_ELABORATE = 2_000
_SIGNS_FOR_A_LINE = 12
_Method = Callable[[Meter], Derivation | None]
# For finding easier identities:
_MOST_PARTS = 24
_SAMPLES = 32
_PARTNERS = 3
# For merging steps:
_READABLE_STEPS = 8
_MOST_CITED = 6
_LARGEST_LINE = 400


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
    """A goal of the prover; `depth` counts the goals that it is a subgoal of."""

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
        """Each method, and a length that is good enough after it, in lines like the claim's."""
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
        rules = RuleSet(without_factoring(self.theorems), self.basic, meter)
        met = bidirectional_search(self.left, self.right, rules, _REWRITES_TRIED, meter)
        return met and meeting(
            _as_derivation(self.left, met[0]), _as_derivation(self.right, met[1])
        )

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
        parts = [self._subgoal(*pair, meter) for pair in simpler.items()]
        first, last = (self._simplified(side, parts, meter) for side in (self.left, self.right))
        if not (first.steps or last.steps):
            return None
        return joined(first, self._subgoal(first.result, last.result, meter), backwards(last))

    def _simplified(self, side: TemporalEvent, parts: list[Derivation], meter: Meter) -> Derivation:
        """All parts at once if the checker can follow that, and else those for which it can."""
        if self._can_be_elaborated(together := within(side, parts), meter):
            return together
        done = Derivation(side, ())
        for part in parts:
            if self._can_be_elaborated(further := within(done.result, [part]), meter):
                done = joined(done, further)
        return done

    def _by_generalising(self, meter: Meter) -> Derivation | None:
        left, right, values = generalised(self.left, self.right, self.basic, meter)
        if not values:
            return None
        found = instantiated(self._subgoal(left, right, meter), values)
        return found if self._can_be_elaborated(found, meter) else None

    def _subgoal(self, left: TemporalEvent, right: TemporalEvent, meter: Meter) -> Derivation:
        return replace(self, left=left, right=right, depth=self.depth + 1).derivation(meter)

    def _can_be_elaborated(self, derivation: Derivation, meter: Meter) -> bool:
        """Whether the checker can follow each step; a part may merge with its surroundings."""
        for line, step in zip(derivation.lines, derivation.steps, strict=False):
            cited = named(step.cited, self.theorems)
            retrace = partial(elaborate, line, step.expression, cited, self.basic)
            if attempt(retrace, _WORK_TO_ELABORATE, meter) is None:
                return False
        return True


def _length(derivation: Derivation) -> int:
    return sum(step.expression.size + _SIGNS_FOR_A_LINE for step in derivation.steps)


def _as_derivation(start: TemporalEvent, path: list[SingleRewrite]) -> Derivation:
    return Derivation(
        start, tuple(Step(edge.after, (edge.redex.rule.theorem.name,)) for edge in path)
    )


def generalised(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> tuple[TemporalEvent, TemporalEvent, dict[TemporalEvent, TemporalEvent]]:
    """The identity with variables for the parts whose insides do not matter, and their values."""
    values = {}
    for part in islice(_repeated_parts(left, right), _MOST_PARTS):
        hole = new_hole()
        sides = with_holes(left, {part: hole}), with_holes(right, {part: hole})
        if sides != (left, right) and counterexample(*sides, basic, meter) is None:
            left, right = sides
            values[hole] = part
    return left, right, values


def simpler_parts(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> dict[TemporalEvent, TemporalEvent]:
    """The outermost parts that equal a shorter part, or the sum or product of their events."""
    nodes = [*subexpressions(left, right), *_unshared(left, right)]
    parts = [node for node in in_order(set(nodes) - {left, right}) if node.args]
    plain = (kind(*events_of(part)) for part in parts[: 8 * _MOST_PARTS] for kind in LATTICE)
    alike = _by_sampled_dates(in_order({NEVER, *nodes, *plain}))
    simpler: dict[TemporalEvent, TemporalEvent] = {}
    covered: set[TemporalEvent] = set()
    for part in reversed(parts):
        for other in alike[part][:_PARTNERS]:
            if part in covered or other is part:
                break
            if counterexample(part, other, basic, meter) is None:
                simpler[part] = other
                covered.update(subexpressions(part))
    return simpler


def _repeated_parts(left: TemporalEvent, right: TemporalEvent) -> Iterator[TemporalEvent]:
    """The largest first. A sum or a product may recur as some operands of a longer one."""
    nodes = [node for node in subexpressions(left, right) if node.args]
    uses = Counter(arg for node in nodes for arg in node.args) + Counter([left, right])
    shared = set(subexpressions(left)) & set(subexpressions(right))
    for node in reversed(in_order(nodes)):
        flat = type(node) in LATTICE and not any(arg.args for arg in node.args)
        if flat or uses[node] > 1 or node in shared:
            yield node


def _unshared(left: TemporalEvent, right: TemporalEvent) -> Iterator[TemporalEvent]:
    """What is left of each side without the terms, or the factors, that both have."""
    for kind in (Or, And):
        for side, other in ((left, right), (right, left)):
            yield kind(*without(operands(side, kind), operands(other, kind)))


def _by_sampled_dates(nodes: Sequence[TemporalEvent]) -> dict[TemporalEvent, list[TemporalEvent]]:
    """For each node, those that have its date in a few fixed orders of the events."""
    names = [event.name for event in events_of(*nodes)]
    orders = random.Random(0)
    dates: dict[TemporalEvent, list[float]] = {}
    for _ in range(_SAMPLES):
        orders.shuffle(names)
        for row in timing(nodes, {name: date for date, name in enumerate(names, start=1)}):
            dates.setdefault(row.expression, []).append(row.date)
    groups: dict[tuple[float, ...], list[TemporalEvent]] = {}
    keys = {node: tuple(dates.get(node) or [date_of(node, {})] * _SAMPLES) for node in nodes}
    for node, key in keys.items():
        groups.setdefault(key, []).append(node)
    return {node: groups[key] for node, key in keys.items()}


def shortened(derivation: Derivation, theorems: Sequence[Theorem], meter: Meter) -> Derivation:
    """The derivation with neighbouring steps merged, as far as the checker can follow them."""
    steps = [Step(derivation.start, ()), *derivation.steps]
    refused = set()
    while len(steps) - 1 > _READABLE_STEPS:
        options = [
            (len(step.cited), -steps[place].expression.size, place, step)
            for place in range(1, len(steps) - 1)
            if (step := _merged(*steps[place - 1 : place + 2]))
            and (steps[place - 1].expression, step) not in refused
        ]
        if not options:
            break
        *_, place, step = min(options, key=lambda option: option[:3])
        before, cited = steps[place - 1].expression, named(step.cited, theorems)
        if are_joinable(before, step.expression, cited, derivation.basic, meter):
            steps[place : place + 2] = [step]
        else:
            refused.add((before, step))
    return replace(derivation, steps=tuple(steps[1:]))


def _merged(before: Step, first: Step, second: Step) -> Step | None:
    cited = citation(first.cited + second.cited)
    largest = max(before.expression.size, second.expression.size)
    if len(cited) > _MOST_CITED or largest > _LARGEST_LINE:
        return None
    return Step(second.expression, cited)
