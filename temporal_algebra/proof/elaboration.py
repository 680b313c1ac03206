"""Elaboration: finds the positions and bindings that a typed step leaves out.

It tries parallel-outermost rewriting of both lines, then their operands one by one, and last a
bidirectional search. Nothing here is trusted: `rewriting.replay` confirms what is found.
"""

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
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.rewriting.replay import Application, Theorem
from temporal_algebra.rewriting.rules import (
    LATTICE,
    Rule,
    RuleSet,
    both_directions,
    new_hole,
    rule_of,
    without,
    without_factoring,
)
from temporal_algebra.rewriting.strategies import (
    LARGEST_SEARCHED,
    ParallelRewrite,
    ParallelRewriter,
    bidirectional_search,
    inverted,
    room_to_grow,
    single_rewrites,
)

_DEEPEST = 40
_PARTNERS = 4
_REDEXES_PER_OPERAND = 300
_MOST_GUESSES = 12
_EFFORT = 3_000


@dataclass(frozen=True)
class _Path:
    """Applications of theorems, in either direction, that lead from `start` to `end`."""

    start: TemporalEvent
    end: TemporalEvent
    applications: Sequence[Application]

    def back(self) -> "_Path":
        return _Path(self.end, self.start, inverted(self.applications))


def elaborate(
    before: TemporalEvent,
    after: TemporalEvent,
    cited: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
    *,
    searches: int = 0,
) -> Sequence[Application] | None:
    """Applications of the cited theorems that lead from one line to the next, if any are found.

    Where the direct methods fail, up to `searches` bidirectional searches are made.
    """
    path = _Elaborator(cited, basic, meter, searches).path(before, after, 0)
    return None if path is None else path.applications


def are_joinable(
    before: TemporalEvent,
    after: TemporalEvent,
    cited: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
) -> bool:
    """Whether parallel-outermost rewriting alone, the quickest method, makes the lines meet."""
    return _Elaborator(cited, basic, meter, 0).by_joining(before, after) is not None


class _Elaborator:
    def __init__(
        self, cited: Sequence[Theorem], basic: Collection[str], meter: Meter, searches: int
    ) -> None:
        self._cited, self._basic, self._meter, self._searches = cited, basic, meter, searches
        self._rules = RuleSet(without_factoring(cited), basic, meter, thorough=True)
        self._rewriters = [ParallelRewriter(rules, basic, meter) for rules in _readings(cited)]
        self._known: dict[tuple[TemporalEvent, TemporalEvent], _Path | None] = {}

    def path(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Path | None:
        if left is right:
            return _Path(left, right, ())
        if (left, right) not in self._known:
            self._known[left, right] = None
            self._known[left, right] = (
                self.by_joining(left, right)
                or (self._by_parts(left, right, depth + 1) if depth < _DEEPEST else None)
                or self._by_search(left, right)
            )
        return self._known[left, right]

    def _if_equal(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Path | None:
        if counterexample(left, right, self._basic, self._meter) is not None:
            return None
        return self.path(left, right, depth)

    def by_joining(self, left: TemporalEvent, right: TemporalEvent) -> _Path | None:
        """Rewrite both sides everywhere, until they meet."""
        largest = room_to_grow(max(left.size, right.size))
        for rewriter in self._rewriters:
            trails: list[dict[TemporalEvent, list[ParallelRewrite]]] = [{left: []}, {right: []}]
            sides = [rewriter.rounds(left, largest), rewriter.rounds(right, largest)]
            turns = deque(zip(trails, sides, strict=True))
            while turns:
                trail, rounds = turns.popleft()
                if parallel := next(rounds, None):
                    turns.append((trail, rounds))
                    trail[parallel.after] = [*trail[parallel.before], parallel]
                    if all(parallel.after in each for each in trails):
                        there, back = (
                            [s.application() for s in each[parallel.after]] for each in trails
                        )
                        return _Path(left, right, there + inverted(back))
        return None

    def _by_parts(self, left: TemporalEvent, right: TemporalEvent, depth: int) -> _Path | None:
        kind = type(left)
        if kind is type(right) and left.args and kind not in LATTICE:
            for args in (right.args, right.args[::-1])[: 2 if kind is Simultaneous else 1]:
                first = self._if_equal(left.args[0], args[0], depth)
                if first and (second := self._if_equal(left.args[1], args[1], depth)):
                    return _side_by_side(kind, [first, second])
        for lattice in (Or, And):
            fitting = isinstance(left, lattice) or isinstance(right, lattice)
            if fitting and (path := self._by_operands(lattice, left, right, depth)):
                return path
        for start, end in ((left, right), (right, left)):
            for path in self._single_rewrites(start):
                if path.end is end:
                    return path if start is left else path.back()
        return None

    def _by_operands(
        self, kind: type[TemporalEvent], left: TemporalEvent, right: TemporalEvent, depth: int
    ) -> _Path | None:
        """Cover the operands of both sides with paths between some; these may overlap."""
        shared = set(operands(left, kind)) & set(operands(right, kind))
        unexplained = set(operands(left, kind)) ^ set(operands(right, kind))
        paths = [_Path(operand, operand, ()) for operand in shared]
        for path in self._partial_paths(kind, left, right, unexplained, depth):
            explained = {*operands(path.start, kind), *operands(path.end, kind)}
            if not unexplained.isdisjoint(explained):
                unexplained -= explained
                paths.append(path)
                if not unexplained:
                    return _side_by_side(kind, paths)
        return None

    def _partial_paths(
        self,
        kind: type[TemporalEvent],
        left: TemporalEvent,
        right: TemporalEvent,
        unexplained: set[TemporalEvent],
        depth: int,
    ) -> Iterator[_Path]:
        """Paths between operands of the two sides; the caller shrinks `unexplained`."""
        for start, end in ((left, right), (right, left)):
            wanted = set(operands(end, kind))
            for path in self._rewrites_of_operands(kind, start, unexplained):
                if wanted.issuperset(operands(path.end, kind)):
                    yield path if start is left else path.back()
        for start, end in ((left, right), (right, left)):
            for operand in operands(start, kind):
                if operand in unexplained:
                    for partner in _most_alike(operand, operands(end, kind)):
                        if found := self._if_equal(operand, partner, depth):
                            yield found if start is left else found.back()
                            break
        rests = (unexplained.intersection(operands(side, kind)) for side in (left, right))
        left_rest, right_rest = (kind(*rest) for rest in rests)
        if found := self._if_equal(left_rest, right_rest, depth):
            yield found

    def _rewrites_of_operands(
        self, kind: type[TemporalEvent], whole: TemporalEvent, unexplained: set[TemporalEvent]
    ) -> Iterator[_Path]:
        """What one rewrite makes of several operands, and what rewriting makes of one."""
        limit = _REDEXES_PER_OPERAND * len(whole.args)
        for redex in islice(self._rules.redexes(whole), limit if isinstance(whole, kind) else 0):
            self._meter.tick("elaborating a step")
            if redex.taken:
                hole = new_hole()
                yield _Path(
                    kind(*redex.taken), redex.result, [Application(hole, {hole: redex.rewrite})]
                )
        for operand in operands(whole, kind):
            if operand in unexplained:
                yield from self._single_rewrites(operand)
            if operand in unexplained:
                applications: list[Application] = []
                for parallel in self._rewriters[0].rounds(operand, room_to_grow(operand.size)):
                    applications = [*applications, parallel.application()]
                    yield _Path(operand, parallel.after, applications)

    def _single_rewrites(self, start: TemporalEvent) -> Iterator[_Path]:
        if start.size <= LARGEST_SEARCHED:
            for edge in islice(single_rewrites(start, self._rules), _REDEXES_PER_OPERAND):
                self._meter.tick("elaborating a step")
                yield _Path(start, edge.after, [edge.application()])

    def _by_search(self, left: TemporalEvent, right: TemporalEvent) -> _Path | None:
        if not self._searches:
            return None
        self._searches -= 1
        parts = in_order(subexpressions(left, right))
        readings = both_directions(self._cited)
        for guesses in ((), without(parts, (NEVER, ALWAYS))[:_MOST_GUESSES]):
            rules = RuleSet(readings, self._basic, self._meter, thorough=True, guesses=guesses)
            if path := bidirectional_search(left, right, rules, _EFFORT, self._meter):
                return _Path(left, right, path)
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
    return sorted(others, key=lambda other: len(parts ^ set(subexpressions(other))))[:_PARTNERS]


def _side_by_side(kind: type[TemporalEvent], paths: Sequence[_Path]) -> _Path:
    """One path for a node from those of its operands, applied at the same time."""
    applications = []
    for row in zip_longest(*(path.applications for path in paths)):
        parts = [
            application or Application(path.end, {})
            for path, application in zip(paths, row, strict=True)
        ]
        rewrites = {at: rewrite for part in parts for at, rewrite in part.rewrites.items()}
        applications.append(Application(kind(*(part.context for part in parts)), rewrites))
    start, end = kind(*(path.start for path in paths)), kind(*(path.end for path in paths))
    return _Path(start, end, applications)
