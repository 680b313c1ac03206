"""What sympy's `simplify`, `expand`, `factor` and `equals` do with an expression.

Each keeps the date. Only the events in `basic` are taken to be distinct basic events.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache, partial, reduce
from itertools import compress, product

from temporal_algebra.algebra.dates import date_of
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    Simultaneous,
    TemporalEvent,
    events_of,
    fold,
    in_order,
    operands,
    substitute,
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
_OPERATORS = (Or, And, Before, InclusiveBefore, Simultaneous)
_MOST_LEAVES = {1: 2, 2: 5, 3: 5, 4: 4}
"""By the number of events, how long the expressions are that `_Shortest` goes through."""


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

    No part over three events equals a shorter one that names five or fewer, nor one over four
    events one that names four. Both the expression and its sum of products are shortened, and the
    shorter result is taken. If the work runs out first, a warning says so.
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
        for part in _smaller_parts(node, basic):
            meter.tick("simplifying")
            other = around(part)
            if other.size < expression.size and all(date_of(other, d) == at for d, at in known):
                if (dates := counterexample(expression, other, basic, meter)) is None:
                    return other
                seen.append(dates)
                known.insert(0, (dates, date_of(expression, dates)))
    return None


def _smaller_parts(node: TemporalEvent, basic: Collection[str]) -> Iterator[TemporalEvent]:
    """What might stand for a node: a constant, some of its operands, or its shortest equal."""
    events = events_of(node)
    yield from (NEVER, ALWAYS, *events, *node.args)
    if type(node) in LATTICE:
        yield from (type(node)(*without(node.args, [arg])) for arg in reversed(node.args))
    if node.size > 3 and len(events) in _MOST_LEAVES:
        yield _shortest(tuple(event.name in basic for event in events)).equal_to(node)


class _Shortest:
    """The shortest expression for each function of a few events, found by listing all short ones.

    A function is an integer, with a bit for each date and each arrangement of the events' dates:
    whether it has occurred by then. A shift by the number of arrangements delays it by one date.
    """

    def __init__(self, are_basic: tuple[bool, ...]) -> None:
        never = len(are_basic) + 1
        rows = []
        for dates in product(range(never + 1), repeat=len(are_basic)):
            apart = [0, *(date for date in compress(dates, are_basic) if date < never)]
            if len({*apart}) == len(apart) and all(d - 1 in dates for d in dates if 1 < d < never):
                rows.append(dates)
        self._delay, self._always = len(rows), (1 << never * len(rows)) - 1
        self._ever_after = sum(1 << date * len(rows) for date in range(never))
        self._variables = [Event(f"x{place}") for place in range(len(are_basic))]
        self._leaves = {NEVER: 0, ALWAYS: self._always}
        for variable, dates in zip(self._variables, zip(*rows, strict=True), strict=True):
            moments = sum(1 << date * len(rows) + row for row, date in enumerate(dates))
            self._leaves[variable] = moments * self._ever_after & self._always
        self._best = {function: leaf for leaf, function in self._leaves.items()}
        by_leaves = [list(self._best)]
        while len(by_leaves) < _MOST_LEAVES[len(are_basic)]:
            known = len(self._best)
            for firsts, seconds in zip(by_leaves, reversed(by_leaves), strict=True):
                for kind, first, second in product(_OPERATORS, firsts, seconds):
                    self._offer(kind, first, second)
            by_leaves.append(list(self._best)[known:])

    def equal_to(self, expression: TemporalEvent) -> TemporalEvent:
        """The listed expression that has the same date; if there is none, the expression itself."""
        names = dict(zip(self._variables, events_of(expression), strict=True))
        leaves = {names.get(leaf, leaf): function for leaf, function in self._leaves.items()}

        def function(node: TemporalEvent, args: list[int]) -> int:
            return reduce(partial(self._applied, type(node)), args) if args else leaves[node]

        found = self._best.get(fold(expression, function))
        return expression if found is None else substitute(found, names)

    def _offer(self, kind: type[TemporalEvent], first: int, second: int) -> None:
        left, right = self._best[first], self._best[second]
        known = self._best.get(function := self._applied(kind, first, second))
        merged = (type(left) is kind) + (type(right) is kind) if kind in LATTICE else 0
        if known is None or 1 + left.size + right.size - merged < known.size:
            self._best[function] = kind(left, right)

    def _applied(self, kind: type[TemporalEvent], left: int, right: int) -> int:
        if kind in LATTICE:
            return left | right if kind is Or else left & right
        moments = left & ~(left << self._delay) & ~(right << self._delay)
        moments &= {Before: ~right, Simultaneous: right}.get(kind, moments)
        return moments * self._ever_after & self._always


_shortest = cache(_Shortest)
