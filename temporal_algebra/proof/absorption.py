"""Joins two equal sums of products. This is why every true identity has a derivation.

Each term that only one sum has is split into cases, until every case is impossible or included
in a term of the other sum. That always ends: a term that orders all its events is included in a
sum only if it is included in one term.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import permutations

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    And,
    Before,
    InclusiveBefore,
    Or,
    TemporalEvent,
    operands,
)
from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError
from temporal_algebra.rewriting.canonical_form import Rewriter
from temporal_algebra.rewriting.derivation import Derivation, backwards, joined
from temporal_algebra.rewriting.implication import Ordering, Reason, are_basic, why_needless
from temporal_algebra.rewriting.rules import without

_Split = tuple[tuple[TemporalEvent, TemporalEvent], tuple[str, ...]]


def between_sums(
    first: TemporalEvent, last: TemporalEvent, basic: Collection[str], meter: Meter
) -> Derivation:
    """A derivation from `first` to `last`, two equal sums of products, by way of their sum."""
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


def _split(term: Ordering, pair: TemporalEvent, basic: Collection[str]) -> _Split:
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
    occurred = sorted(term.occurred, key=lambda event: event.order)
    return (event for event in occurred if are_basic([event], basic))
