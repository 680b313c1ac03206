"""Finds the positions and bindings that a typed step leaves out. Nothing here is trusted."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Or,
    Simultaneous,
    TemporalEvent,
    in_order,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter
from temporal_algebra.proof.bidirectional_search import (
    LARGEST_SEARCHED,
    bidirectional_search,
    hops,
    undone,
)
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.rewriting.matcher import LATTICE, without
from temporal_algebra.rewriting.replay import Move, Theorem
from temporal_algebra.rewriting.rewriter import room_to_grow
from temporal_algebra.rewriting.rules import (
    ParallelRewrite,
    ParallelRewriter,
    Rule,
    RuleSet,
    both_ways,
    cheap_ways,
    new_hole,
    rule_of,
)

_DEEPEST = 40
_PARTNERS = 4
_REDEXES_PER_OPERAND = 300
_MOST_GUESSES = 12
_EFFORT = 3_000


@dataclass(frozen=True)
class _Way:
    start: TemporalEvent
    end: TemporalEvent
    moves: Sequence[Move]

    def back(self) -> "_Way":
        return _Way(self.end, self.start, undone(self.moves))


def elaborate(
    before: TemporalEvent,
    after: TemporalEvent,
    cited: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
    *,
    searches: int = 0,
) -> Sequence[Move] | None:
    """Moves by the cited theorems from one line to the next, if any are found.

    Where the direct methods fail, up to `searches` open searches of bounded length are made.
    """
    way = _Elaborator(cited, basic, meter, searches).way(before, after, 0)
    return None if way is None else way.moves


def sweeps_meet(
    before: TemporalEvent,
    after: TemporalEvent,
    cited: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
) -> bool:
    """Whether the first and quickest method of `elaborate` finds the moves."""
    return _Elaborator(cited, basic, meter, 0).by_sweeps(before, after) is not None


class _Elaborator:
    def __init__(
        self, cited: Sequence[Theorem], basic: Collection[str], meter: Meter, searches: int
    ) -> None:
        self._cited, self._basic, self._meter, self._searches = cited, basic, meter, searches
        self._rules = RuleSet(cheap_ways(cited), basic, meter, thorough=True)
        self._rewriters = [ParallelRewriter(rules, basic, meter) for rules in _readings(cited)]
        self._known: dict[tuple[TemporalEvent, TemporalEvent], _Way | None] = {}

    def way(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Way | None:
        if left is right:
            return _Way(left, right, ())
        if (left, right) not in self._known:
            self._known[left, right] = None
            self._known[left, right] = (
                self.by_sweeps(left, right)
                or (self._by_parts(left, right, depth + 1) if depth < _DEEPEST else None)
                or self._by_search(left, right)
            )
        return self._known[left, right]

    def _way_if_equal(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Way | None:
        if counterexample(left, right, self._basic, self._meter) is not None:
            return None
        return self.way(left, right, depth)

    def by_sweeps(self, left: TemporalEvent, right: TemporalEvent) -> _Way | None:
        """Rewrite both sides everywhere, until they meet."""
        largest = room_to_grow(max(left.size, right.size))
        for sweeper in self._rewriters:
            trails: list[dict[TemporalEvent, list[ParallelRewrite]]] = [{left: []}, {right: []}]
            sides = [sweeper.rounds(left, largest), sweeper.rounds(right, largest)]
            turns = deque(zip(trails, sides, strict=True))
            while turns:
                trail, rounds = turns.popleft()
                if sweep := next(rounds, None):
                    turns.append((trail, rounds))
                    trail[sweep.after] = [*trail[sweep.before], sweep]
                    if all(sweep.after in each for each in trails):
                        there, back = ([s.move() for s in each[sweep.after]] for each in trails)
                        return _Way(left, right, there + undone(back))
        return None

    def _by_parts(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Way | None:
        kind = type(left)
        if kind is type(right) and left.args and kind not in LATTICE:
            for args in (right.args, right.args[::-1])[: 2 if kind is Simultaneous else 1]:
                first = self._way_if_equal(left.args[0], args[0], depth)
                if first and (second := self._way_if_equal(left.args[1], args[1], depth)):
                    return _side_by_side(kind, [first, second])
        for lattice in (Or, And):
            fitting = isinstance(left, lattice) or isinstance(right, lattice)
            if fitting and (way := self._by_operands(lattice, left, right, depth)):
                return way
        for start, end in ((left, right), (right, left)):
            for way in self._single_rewrites(start):
                if way.end is end:
                    return way if start is left else way.back()
        return None

    def _by_operands(
        self, kind: type[TemporalEvent], left: TemporalEvent, right: TemporalEvent, depth: int
    ) -> _Way | None:
        """Cover all operands of both sides with ways between some of them; these may overlap."""
        shared = set(operands(left, kind)) & set(operands(right, kind))
        unexplained = set(operands(left, kind)) ^ set(operands(right, kind))
        ways = [_Way(operand, operand, ()) for operand in shared]
        for way in self._partial_ways(kind, left, right, unexplained, depth):
            explained = {*operands(way.start, kind), *operands(way.end, kind)}
            if not unexplained.isdisjoint(explained):
                unexplained -= explained
                ways.append(way)
                if not unexplained:
                    return _side_by_side(kind, ways)
        return None

    def _partial_ways(
        self,
        kind: type[TemporalEvent],
        left: TemporalEvent,
        right: TemporalEvent,
        unexplained: set[TemporalEvent],
        depth: int,
    ) -> Iterator[_Way]:
        """Ways from operands of `left` to operands of `right`; the caller shrinks `unexplained`."""
        for start, end in ((left, right), (right, left)):
            wanted = set(operands(end, kind))
            for way in self._rewrites_of_operands(kind, start, unexplained):
                if wanted.issuperset(operands(way.end, kind)):
                    yield way if start is left else way.back()
        for start, end in ((left, right), (right, left)):
            for operand in operands(start, kind):
                if operand in unexplained:
                    for partner in _most_alike(operand, operands(end, kind)):
                        if found := self._way_if_equal(operand, partner, depth):
                            yield found if start is left else found.back()
                            break
        rests = (unexplained.intersection(operands(side, kind)) for side in (left, right))
        left_rest, right_rest = (kind(*rest) for rest in rests)
        if found := self._way_if_equal(left_rest, right_rest, depth):
            yield found

    def _rewrites_of_operands(
        self, kind: type[TemporalEvent], whole: TemporalEvent, unexplained: set[TemporalEvent]
    ) -> Iterator[_Way]:
        """What one rewrite makes of several operands, and what rewriting makes of one."""
        limit = _REDEXES_PER_OPERAND * len(whole.args)
        for redex in islice(self._rules.redexes(whole), limit if isinstance(whole, kind) else 0):
            self._meter.tick("locating a step")
            if redex.taken:
                hole = new_hole()
                yield _Way(kind(*redex.taken), redex.result, [Move(hole, {hole: redex.rewrite})])
        for operand in operands(whole, kind):
            if operand in unexplained:
                yield from self._single_rewrites(operand)
            if operand in unexplained:
                moves: list[Move] = []
                for sweep in self._rewriters[0].rounds(operand, room_to_grow(operand.size)):
                    moves = [*moves, sweep.move()]
                    yield _Way(operand, sweep.after, moves)

    def _single_rewrites(self, start: TemporalEvent) -> Iterator[_Way]:
        if start.size <= LARGEST_SEARCHED:
            for hop in islice(hops(start, self._rules), _REDEXES_PER_OPERAND):
                self._meter.tick("locating a step")
                yield _Way(start, hop.after, [hop.move()])

    def _by_search(self, left: TemporalEvent, right: TemporalEvent) -> _Way | None:
        if not self._searches:
            return None
        self._searches -= 1
        parts = in_order(subexpressions(left, right))
        for guesses in ((), without(parts, (NEVER, ALWAYS))[:_MOST_GUESSES]):
            rules = RuleSet(
                both_ways(self._cited), self._basic, self._meter, thorough=True, guesses=guesses
            )
            if met := bidirectional_search(left, right, rules, _EFFORT, self._meter):
                there, back = ([hop.move() for hop in way] for way in met)
                return _Way(left, right, there + undone(back))
        return None


def _readings(cited: Sequence[Theorem]) -> Iterator[list[Rule]]:
    """The theorems as written; then with those that drop an implied factor adding it instead.

    Products that are equal by such theorems are the same once all implied factors are added.
    """
    yield [rule_of(theorem) for theorem in cited]
    if any(map(_drops_a_factor, cited)):
        yield [rule_of(theorem, _drops_a_factor(theorem)) for theorem in cited]


def _drops_a_factor(theorem: Theorem) -> bool:
    shorter, longer = set(operands(theorem.right, And)), set(operands(theorem.left, And))
    return shorter < longer and not rule_of(theorem, True).unbound


def _most_alike(node: TemporalEvent, others: Sequence[TemporalEvent]) -> list[TemporalEvent]:
    parts = set(subexpressions(node))
    ranked = sorted(
        others, key=lambda other: len(parts.symmetric_difference(subexpressions(other)))
    )
    return ranked[:_PARTNERS]


def _side_by_side(kind: type[TemporalEvent], ways: Sequence[_Way]) -> _Way:
    """The ways of all operands, walked at the same time."""
    moves = []
    for row in zip_longest(*(way.moves for way in ways)):
        parts = [move or Move(way.end, {}) for way, move in zip(ways, row, strict=True)]
        rewrites = {at: rewrite for part in parts for at, rewrite in part.rewrites.items()}
        moves.append(Move(kind(*(part.context for part in parts)), rewrites))
    return _Way(kind(*(way.start for way in ways)), kind(*(way.end for way in ways)), moves)
