"""Derives any true identity from the catalogue, in few lines.

Both sides are rewritten to sums of products. Each term that only one side has is then split
into cases, until every case is impossible or included in a term of the other side. That always
ends: a term that orders all its events is included in a sum only if it is included in one term.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from temporal_algebra.algebra.nodes import (
    And,
    Before,
    InclusiveBefore,
    Or,
    TemporalEvent,
    events_of,
    operands,
)
from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError
from temporal_algebra.proof.catalogue import catalogue
from temporal_algebra.proof.derivation import Derivation, Step
from temporal_algebra.proof.matching import without
from temporal_algebra.proof.orderings import Ordering
from temporal_algebra.proof.replay import Theorem
from temporal_algebra.proof.rewriting import Rewriter, canonical_derivation, why_needless
from temporal_algebra.proof.rules import RuleSet, cheap_ways
from temporal_algebra.proof.shortening import shortened
from temporal_algebra.proof.wandering import Hop, wander

_EFFORT = 120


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
    = a * (a <= b)           by 2
    = a <= b                 by 5
    """
    names = tuple(event.name for event in events_of(left, right) if event.name in basic)
    theorems = (*catalogue(), *lemmas)
    found = _by_search(left, right, theorems, names, meter) if left is not right else None
    if found is None or len(found.steps) > 2:
        general = _through_sums(left, right, names, meter)
        found = min(filter(None, (found, general)), key=lambda each: len(each.steps))
    return shortened(replace(found, basic=names), theorems, meter)


def continued(derivation: Derivation, target: TemporalEvent, meter: Meter) -> Derivation:
    """The derivation, led on to an expression that equals its result."""
    further = derive(derivation.result, target, derivation.basic, meter)
    return replace(_joined(derivation, further), basic=derivation.basic)


def _by_search(
    left: TemporalEvent,
    right: TemporalEvent,
    theorems: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
) -> Derivation | None:
    """What a person would try first: a few single rewrites."""
    met = wander(left, right, RuleSet(cheap_ways(theorems), basic), _EFFORT, meter)
    if met is None:
        return None

    def derivation(start: TemporalEvent, way: list[Hop]) -> Derivation:
        steps = (Step(hop.after, (hop.redex.rule.theorem.name,)) for hop in way)
        return Derivation(start, tuple(steps))

    return _joined(derivation(left, met[0]), _backwards(derivation(right, met[1])))


def _through_sums(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> Derivation:
    first, last = (canonical_derivation(side, basic, meter) for side in (left, right))
    widening = _backwards(_absorbing(first.result, last.result, basic, meter))
    narrowing = _absorbing(last.result, first.result, basic, meter)
    return _joined(first, widening, narrowing, _backwards(last))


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
            if excuse := why_needless(ordering, orderings):
                needless[term] = excuse
            else:
                splits[term] = _split(ordering, orderings, bool(basic))
        in_place = (And(term, Or(*cases)) for term, (cases, _) in splits.items())
        cited = (name for _, names in splits.values() for name in names)
        rewriter.write(Or(kept, *needless, *in_place), cited)
        parts = Or(*(term * case for term, (cases, _) in splits.items() for case in cases))
        rewriter.write(Or(kept, *needless, parts), ["distributivity"])
        pending = without(operands(parts, Or), (*terms, *needless))
    rewriter.drop(needless)
    return rewriter.derivation()


def _split(
    term: Ordering, others: Sequence[Ordering], basic: bool
) -> tuple[tuple[TemporalEvent, TemporalEvent], tuple[str, ...]]:
    """Two cases, in one of which the term comes nearer to another, and the theorems for them."""
    gaps = [
        [factor for factor in other.factors if term.reason_for(factor) is None]
        for other in others
        if other.occurred <= term.occurred and not Ordering(term.term * other.term).contradiction
    ]
    if not gaps:
        raise InputError("the two sides are not equal, so there is no derivation")
    pair = min(gaps, key=len)[0]
    earlier, later = pair.args
    if isinstance(pair, InclusiveBefore):
        theorem, converse = "118", Before(later, earlier)
    elif basic:
        theorem, converse = "126", Before(later, earlier)
    else:
        theorem, converse = "117", InclusiveBefore(later, earlier)
    occurrence = term.reason_for(earlier)
    assert occurrence is not None
    return (pair, earlier * converse), (theorem, *occurrence.theorems)


def _backwards(derivation: Derivation) -> Derivation:
    lines = [derivation.start, *(step.expression for step in derivation.steps)]
    steps = [Step(line, step.cited) for line, step in zip(lines, derivation.steps, strict=False)]
    return Derivation(derivation.result, tuple(reversed(steps)))


def _joined(*parts: Derivation) -> Derivation:
    """One after the other, without the detours that return to an earlier line."""
    lines = {parts[0].start: Step(parts[0].start, ())}
    for step in (step for part in parts for step in part.steps):
        if step.expression in lines:
            while next(reversed(lines)) is not step.expression:
                lines.popitem()
        else:
            lines[step.expression] = step
    return Derivation(parts[0].start, tuple(lines.values())[1:])
