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
from itertools import islice, permutations

from temporal_algebra.algebra.dates import date_of, timing
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    InclusiveBefore,
    Or,
    TemporalEvent,
    events_of,
    in_order,
    operands,
    subexpressions,
    substitute_parts,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.errors import InputError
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
    within,
    written_out,
)
from temporal_algebra.rewriting.implication import Ordering, Reason, are_basic, why_needless
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.rewriting.rules import (
    LATTICE,
    Nodes,
    RuleSet,
    new_hole,
    without,
    without_factoring,
)
from temporal_algebra.rewriting.strategies import bidirectional_search

_REWRITES_TRIED = 120
_DEEPEST = 3
_WORK_TO_FIND, _WORK_TO_IMPROVE = 32_000, 12_000
_WORK_TO_ELABORATE = 2_000
_SIGNS_FOR_A_LINE = 12
_LAST_OF_THE_PAPER = 20
_FOR_INVENTING = 3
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
    return _shortened(replace(found, basic=names), theorems, meter)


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
            best = min(filter(None, (best, found)), key=_cost, default=None)
            if best and _cost(best) <= good_enough * self._line:
                break
        return best or self._by_sums(canonical_derivation, meter)

    def _methods(self) -> Iterator[tuple[_Method, float]]:
        """Each method, and a length that is good enough after it, in lines like the claim's."""
        yield self._by_search, 2
        yield partial(self._by_sums, outside_in), 4
        yield partial(self._by_rewriting, Rewriter.unfold), 4
        yield partial(self._by_rewriting, partial(Rewriter.unfold, right_first=True)), 8
        yield partial(self._by_rewriting, Rewriter.split_ties), 8
        if self.depth < _DEEPEST:
            yield self._by_simpler_parts, 8
            yield self._by_generalising, 8

    @property
    def _line(self) -> int:
        return max(self.left.size, self.right.size) + _SIGNS_FOR_A_LINE

    def _by_search(self, meter: Meter) -> Derivation | None:
        """What a person would try first: a few single rewrites."""
        rules = RuleSet(without_factoring(self.theorems), self.basic, meter, plain=True)
        return searched(self.left, self.right, rules, _REWRITES_TRIED, meter)

    def _by_rewriting(self, move: Callable[[Rewriter], None], meter: Meter) -> Derivation | None:
        rewriters = [Rewriter(side, self.basic, meter) for side in (self.left, self.right)]
        for rewriter in rewriters:
            move(rewriter)
        return meeting(*(rewriter.derivation() for rewriter in rewriters))

    def _by_sums(
        self, to_sum: Callable[[TemporalEvent, Collection[str], Meter], Derivation], meter: Meter
    ) -> Derivation:
        first, last = (to_sum(side, self.basic, meter) for side in (self.left, self.right))
        return meeting(first, last) or joined(
            first, between_sums(first.result, last.result, self.basic, meter), backwards(last)
        )

    def _by_simpler_parts(self, meter: Meter) -> Derivation | None:
        simpler = _simpler_parts(self.left, self.right, self.basic, meter)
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
        left, right, values = _generalised(self.left, self.right, self.basic, meter)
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


def _cost(derivation: Derivation) -> int:
    """The length in signs. It costs more to leave the paper's theorems, or to invent terms."""
    length = sum(step.expression.size + _SIGNS_FOR_A_LINE for step in derivation.steps)
    further = sum(name.isdecimal() and int(name) > _LAST_OF_THE_PAPER for name in derivation.cited)
    invents = any(inventions(derivation))
    return (length + further * _SIGNS_FOR_A_LINE // 2) * (_FOR_INVENTING if invents else 1)


def inventions(derivation: Derivation) -> list[bool]:
    """For each step but the last, whether it brings in terms by absorption."""
    pairs = zip(derivation.lines, derivation.steps[:-1], strict=False)
    return ["absorption" in step.cited and step.expression.size > line.size for line, step in pairs]


def searched(
    left: TemporalEvent, right: TemporalEvent, rules: RuleSet, effort: int, meter: Meter
) -> Derivation | None:
    """A derivation by single rewrites, if a bidirectional search of this effort finds one."""
    path = bidirectional_search(left, right, rules, effort, meter)
    return None if path is None else written_out(left, path)


def between_sums(
    first: TemporalEvent, last: TemporalEvent, basic: Collection[str], meter: Meter
) -> Derivation:
    """A derivation from `first` to `last`, two equal sums of products, by way of their sum.

    Each term that only one sum has is split into cases, until every case is impossible or included
    in a term of the other sum. That always ends: a term that orders all its events is included in a
    sum only if it is included in one term. This is why every true identity has a derivation.
    """
    widening = backwards(_absorbing(first, last, basic, meter))
    return joined(widening, _absorbing(last, first, basic, meter))


def _absorbing(
    kept: TemporalEvent, included: TemporalEvent, basic: Collection[str], meter: Meter
) -> Derivation:
    """A derivation from `kept + included` to `kept`."""
    terms = operands(kept, Or)
    orderings = [Ordering(term) for term in terms]
    rewriter = Rewriter(kept + included, basic, meter)
    needless = {}
    pending = without(operands(included, Or), terms)
    while pending:
        splits = {}
        for term in pending:
            meter.tick("splitting terms into cases")
            ordering = Ordering(term)
            if proof := why_needless(ordering, orderings) or _at_date_zero(ordering, basic):
                needless[term] = proof
            else:
                splits[term] = _split(ordering, _open_pair(ordering, orderings, basic), basic)
        in_place = (And(term, Or(*cases)) for term, (cases, _) in splits.items())
        cited = (name for _, names in splits.values() for name in names)
        rewriter.write(Or(kept, *needless, *in_place), cited)
        parts = Or(*(term * case for term, (cases, _) in splits.items() for case in cases))
        rewriter.write(Or(kept, *needless, parts), ["distributivity"])
        pending = without(operands(parts, Or), (*terms, *needless))
    rewriter.drop(needless)
    return rewriter.derivation()


def _at_date_zero(term: Ordering, basic: Collection[str]) -> tuple[Reason, str] | None:
    for event in _basic_events(term, basic):
        if reason := term.reason_for(InclusiveBefore(event, ALWAYS)):
            return reason, "127"
    return None


def _open_pair(term: Ordering, others: Sequence[Ordering], basic: Collection[str]) -> TemporalEvent:
    """A pair that brings the term nearer to another; or else two basic events that it ties."""
    gaps = [
        [factor for factor in other.factors if term.reason_for(factor) is None]
        for other in others
        if other.occurred <= term.occurred and not Ordering(term.term * other.term).contradiction
    ]
    if gaps:
        return min(gaps, key=len)[0]
    for pair in permutations(_basic_events(term, basic), 2):
        if term.reason_for_all([InclusiveBefore(*pair), InclusiveBefore(*pair[::-1])]):
            return Before(*pair)
    raise InputError("the two sides are not equal, so there is no derivation")


def _split(
    term: Ordering, pair: TemporalEvent, basic: Collection[str]
) -> tuple[Nodes, tuple[str, ...]]:
    """The cases that the pair holds and that it does not, and the theorems for them."""
    earlier, later = pair.args
    if isinstance(pair, InclusiveBefore):
        theorem, converse = "118", Before(later, earlier)
    elif are_basic(pair.args, basic):
        theorem, converse = "126", Before(later, earlier)
    else:
        theorem, converse = "117", InclusiveBefore(later, earlier)
    occurrence = term.reason_for(earlier)
    assert occurrence is not None
    return (pair, earlier * converse), (theorem, *occurrence.theorems)


def _basic_events(term: Ordering, basic: Collection[str]) -> Iterator[TemporalEvent]:
    return (event for event in in_order(term.occurred) if are_basic([event], basic))


def _generalised(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> tuple[TemporalEvent, TemporalEvent, dict[TemporalEvent, TemporalEvent]]:
    """The identity with variables for the parts whose insides do not matter, and their values."""
    values = {}
    for part in islice(_repeated_parts(left, right), _MOST_PARTS):
        hole = new_hole()
        sides = substitute_parts(left, {part: hole}), substitute_parts(right, {part: hole})
        if sides != (left, right) and counterexample(*sides, basic, meter) is None:
            left, right = sides
            values[hole] = part
    return left, right, values


def _simpler_parts(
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


def _shortened(derivation: Derivation, theorems: Sequence[Theorem], meter: Meter) -> Derivation:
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
