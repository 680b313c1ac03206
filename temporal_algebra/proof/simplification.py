"""What sympy's `simplify`, `expand`, `factor` and `equals` do with an expression.

Each keeps the date. Only the events in `basic` are taken to be distinct basic events.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from itertools import product

from temporal_algebra.algebra.dates import date_of
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    InclusiveBefore,
    Or,
    Simultaneous,
    TemporalEvent,
    events_of,
    fold,
    in_order,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.errors import BudgetExceeded, warn
from temporal_algebra.proof.decision import Counterexample, counterexample
from temporal_algebra.rewriting.canonical_form import canonical_derivation
from temporal_algebra.rewriting.catalogue import catalogue
from temporal_algebra.rewriting.rules import LATTICE, RuleSet, both_directions, without
from temporal_algebra.rewriting.strategies import LARGEST_SEARCHED, positions, single_rewrites

_WORK_TO_SHORTEN = 300_000
"""Fewer ticks are allowed with more events, since each then takes longer."""
_WORK_TO_EXPAND = 100_000
_MOST_ATOMS_PAIRED = 4


def are_equal(left: TemporalEvent, right: TemporalEvent, basic: Collection[str]) -> bool:
    return counterexample(left, right, basic, Meter()) is None


def expanded(expression: TemporalEvent, basic: Collection[str]) -> TemporalEvent:
    """A sum of products of events and pairs."""
    return canonical_derivation(expression, basic, Meter()).result


def factored(expression: TemporalEvent) -> TemporalEvent:
    """The expression with the common factors taken out of each sum."""

    def rebuilt(node: TemporalEvent, args: list[TemporalEvent]) -> TemporalEvent:
        if isinstance(node, Or):
            return _factored_sum({frozenset(operands(t, And)) for t in operands(Or(*args), Or)})
        return type(node)(*args) if args else node

    return fold(expression, rebuilt)


def _factored_sum(terms: set[frozenset[TemporalEvent]]) -> TemporalEvent:
    """By weak division: Brayton and McMullen, "The Decomposition and Factorization of Boolean
    Expressions".
    """
    done = []
    while uses := Counter(factor for term in terms for factor in term):
        common = max(in_order(uses), key=uses.__getitem__)
        if uses[common] < 2:
            break
        quotient = {term - {common} for term in terms if common in term}
        divisor = set.intersection(*({t - part for t in terms if part <= t} for part in quotient))
        done.append(_factored_sum(divisor) * _factored_sum(quotient))
        terms = terms - {first | second for first in divisor for second in quotient}
    return Or(*done, *(And(*term) for term in terms))


def simplified(expression: TemporalEvent, basic: Collection[str]) -> TemporalEvent:
    """An equal expression from which nothing can be left out, and which no theorem shortens.

    Both the expression and its sum of products are shortened, and the shorter result is taken.
    If the work runs out first, a warning says so.
    """
    meter = Meter()
    total = attempt(partial(canonical_derivation, expression, basic), _WORK_TO_EXPAND, meter)
    starts = [total.result, factored(total.result), expression] if total else [expression]
    found, is_minimal = {}, {}
    seen: list[Counterexample] = []
    for start in dict.fromkeys(starts):
        found[start], is_minimal[start] = start, False
        share = meter.allowance(_WORK_TO_SHORTEN // (1 + len(events_of(expression))) ** 1.5)
        try:
            while (shorter := _shortened(found[start], basic, seen, share)) is not None:
                found[start] = shorter
        except BudgetExceeded:
            continue
        is_minimal[start] = True
    best = min(found, key=lambda start: (found[start].size, not is_minimal[start]))
    if not is_minimal[best]:
        warn("the expression is too large to simplify fully; a shorter one may exist")
    return found[best]


def _shortened(
    expression: TemporalEvent, basic: Collection[str], seen: list[Counterexample], meter: Meter
) -> TemporalEvent | None:
    """A smaller expression of the same date that differs in one place, if there is one.

    The counterexamples that are `seen` refute most candidates at once; new ones join them.
    """
    if expression.size > LARGEST_SEARCHED:
        raise BudgetExceeded("the expression is too large to search")
    rules = RuleSet(both_directions(catalogue()), basic, meter)
    others = [factored(expression), *(edge.after for edge in single_rewrites(expression, rules))]
    shortest = in_order(others)[0]
    if shortest.size < expression.size:
        return shortest
    never = dict.fromkeys(event.name for event in events_of(expression))
    known = [(never | dates, date_of(expression, never | dates)) for dates in seen]
    for node, around in positions(expression):
        for part in _smaller_parts(node):
            meter.tick("simplifying")
            other = around(part)
            if other.size < expression.size and all(date_of(other, d) == at for d, at in known):
                if (dates := counterexample(expression, other, basic, meter)) is None:
                    return other
                seen.append(dates)
                known.insert(0, (dates, date_of(expression, dates)))
    return None


def _smaller_parts(node: TemporalEvent) -> Iterator[TemporalEvent]:
    """What might stand for a node: a constant, some of its operands, or a pair of its parts."""
    yield from (NEVER, ALWAYS)
    parts = in_order(subexpressions(node))
    atoms = [part for part in parts if not part.args]
    yield from (*atoms, *node.args)
    if type(node) in LATTICE:
        yield from (type(node)(*without(node.args, [arg])) for arg in reversed(node.args))
    if len(atoms) <= _MOST_ATOMS_PAIRED:
        for part, atom in product((p for p in parts if p.size + 2 < node.size), atoms):
            for kind in (Or, And, Before, InclusiveBefore, Simultaneous):
                yield from (kind(part, atom), kind(atom, part))
