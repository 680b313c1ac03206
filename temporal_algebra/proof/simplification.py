"""What sympy's `simplify`, `expand`, `factor` and `equals` do with an expression.

Each keeps the date. Only the events in `basic` are taken to be distinct basic events.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    InclusiveBefore,
    Or,
    Simultaneous,
    TemporalEvent,
    fold,
    in_order,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.errors import BudgetExceeded, warn
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.rewriting.canonical_form import canonical_derivation
from temporal_algebra.rewriting.catalogue import catalogue
from temporal_algebra.rewriting.rules import LATTICE, RuleSet, both_directions, without
from temporal_algebra.rewriting.strategies import LARGEST_SEARCHED, positions, single_rewrites

_WORK_TO_SHORTEN = 300_000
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
    for start in dict.fromkeys(starts):
        found[start], is_minimal[start] = start, False
        share = meter.allowance(_WORK_TO_SHORTEN)
        try:
            while (shorter := _shortened(found[start], basic, share)) is not None:
                found[start] = shorter
        except BudgetExceeded:
            continue
        is_minimal[start] = True
    best = min(found, key=lambda start: (found[start].size, not is_minimal[start]))
    if not is_minimal[best]:
        warn("the expression is too large to simplify fully: the result is equal, but not minimal")
    return found[best]


def _shortened(
    expression: TemporalEvent, basic: Collection[str], meter: Meter
) -> TemporalEvent | None:
    """A smaller expression of the same date that differs in one place, if there is one."""
    if expression.size > LARGEST_SEARCHED:
        raise BudgetExceeded("the expression is too large to search")
    for node, around in positions(expression):
        for part in _smaller_parts(node):
            other = around(part)
            if other.size < expression.size and not _differ(expression, other, basic, meter):
                return other
    rules = RuleSet(both_directions(catalogue()), basic, meter)
    others = [factored(expression), *(edge.after for edge in single_rewrites(expression, rules))]
    shortest = in_order(others)[0]
    return shortest if shortest.size < expression.size else None


def _differ(one: TemporalEvent, other: TemporalEvent, basic: Collection[str], meter: Meter) -> bool:
    return counterexample(one, other, basic, meter) is not None


def _smaller_parts(node: TemporalEvent) -> Iterator[TemporalEvent]:
    """What might stand for a node: a constant, its events in a pair, or some of its operands."""
    yield from (NEVER, ALWAYS)
    atoms = in_order(part for part in subexpressions(node) if not part.args)
    yield from atoms
    if node.size > 3 and len(atoms) <= _MOST_ATOMS_PAIRED:
        for kind in (Or, And, Before, InclusiveBefore, Simultaneous):
            yield from (kind(x, y) for x in atoms for y in atoms if x is not y)
    yield from node.args
    if type(node) in LATTICE:
        yield from (type(node)(*without(node.args, [arg])) for arg in reversed(node.args))
